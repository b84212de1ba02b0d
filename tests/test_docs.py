"""The manual's code and the examples run, and the manual names all that is public."""

import re
import runpy
import shlex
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
