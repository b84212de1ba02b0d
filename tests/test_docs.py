"""The manual's code and the examples run, and the manual names all that is public."""

import inspect
import re
import runpy
import shlex
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import skmaxent
from skmaxent._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The Monte Carlo run takes minutes, and has tests of its own.
EXAMPLES = sorted(set(ROOT.glob("examples/*.py")) - {ROOT / "examples/anderson_qmc.py"})


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs_and_its_links_lead_somewhere(page):
    text, namespace = page.read_text(encoding="utf-8"), {}
    if page.name == "choosing.md":  # Its grids reach to candidates that lose, which warn.
        warnings.filterwarnings("ignore", ".*regularisation is too strong")
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        for line in re.findall(r"^skmaxent (.*)", code, re.MULTILINE):
            assert main(shlex.split(line)) == 0
    for target in re.findall(r"\]\(([^)#:]+)[#)]", text):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example_draws_its_picture(example, tmp_path):
    runpy.run_path(str(example), run_name="__main__")
    assert list(tmp_path.glob("*.png"))


def test_api_page_is_complete():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    modules = [getattr(skmaxent, name) for name in skmaxent.__all__]
    names = [*skmaxent.__all__, *(name for m in modules for name in getattr(m, "__all__", []))]
    names += list(skmaxent.MaxEntContinuation().get_params())
    assert [name for name in names if not re.search(rf"[`.]{name}`", text)] == []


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
