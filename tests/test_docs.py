"""The manual's code and the examples run, its links hold, and all that is public is described."""

import inspect
import re
import runpy
import shlex
import warnings
from pathlib import Path
from urllib.parse import unquote

import matplotlib.pyplot as plt
import pytest

import skmaxent
from skmaxent._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The Monte Carlo programs draw nothing, and have tests of their own.
EXAMPLES = sorted(set(ROOT.glob("examples/*.py")) - set(ROOT.glob("examples/*_qmc.py")))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs(page):
    text, namespace = page.read_text(encoding="utf-8"), {}
    if page.name == "choosing.md":  # Its grids reach to candidates that lose, which warn.
        warnings.filterwarnings("ignore", ".*regularisation is too strong")
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        for line in re.findall(r"^skmaxent (.*)", code, re.MULTILINE):
            assert main(shlex.split(line)) == 0


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_its_heading(page):
    for link in re.findall(r"\]\(([^):\s]+)\)", prose(page)):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_pages_that_the_source_names_exist():
    for source in ROOT.glob("skmaxent/**/*.py"):
        for page in re.findall(r"docs/[\w-]+\.md", source.read_text(encoding="utf-8")):
            assert (ROOT / page).exists(), f"{source.name} names {page}"


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example_draws_its_picture(example, tmp_path):
    runpy.run_path(str(example), run_name="__main__")
    assert list(tmp_path.glob("*.png"))


def test_reference_covers_every_public_module():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    public = [skmaxent, *(getattr(skmaxent, name) for name in skmaxent.__all__)]
    modules = {thing.__name__ for thing in public if inspect.ismodule(thing)}
    assert set(re.findall(r"^ +(skmaxent\S*)$", text, re.MULTILINE)) == modules


def public_objects():
    top = [getattr(skmaxent, name) for name in skmaxent.__all__]
    inner = [getattr(m, name) for m in top if inspect.ismodule(m) for name in m.__all__]
    return [thing for thing in (*top, *inner) if callable(thing)]


def check_sections(doc, signature, returns):
    names = [name for name in signature.parameters if name not in ("self", "cls")]
    section = re.search(r"Parameters\n-+\n(.*?)(\n\n|\Z)", doc, re.DOTALL)
    listed = re.findall(r"^\**([\w, ]+?)(?: :|$)", section[1], re.MULTILINE) if section else []
    assert sorted(", ".join(listed).split(", ") if listed else []) == sorted(names), doc
    assert not returns or "Returns\n-------" in doc, doc


@pytest.mark.parametrize("thing", public_objects(), ids=lambda thing: thing.__name__)
def test_public_names_document_parameters_and_results_and_have_an_example(thing):
    doc = inspect.getdoc(thing)
    assert "Examples\n--------" in doc and ">>> " in doc
    if inspect.isclass(thing) and issubclass(thing, Warning):
        return
    check_sections(doc, inspect.signature(thing), inspect.isfunction(thing))
    for name, method in inspect.getmembers(thing, inspect.isroutine):
        ours = (getattr(method, "__module__", None) or "").startswith("skmaxent")
        if ours and not name.startswith("_"):
            check_sections(inspect.getdoc(method), inspect.signature(method), returns=True)
