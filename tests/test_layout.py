"""Imports run one way, modules keep out of each other's private names, and the map is complete."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = sorted(set(ROOT.glob("skmaxent/**/*.py")) - {ROOT / "skmaxent/conftest.py"})
# Each may import only those before it.
STAGES = [
    "exceptions",
    "_utils",
    "_kernels",
    "_data",
    "_solver",
    "_likelihood",
    "_bounds",
    "_selection",
    "_default_model",
    "_fit",
    "_estimators",
    "_uncertainty",
    "_lattice",
    "datasets",
    "preprocessing",
    "io",
    "plotting",
    "__init__",
    "_cli",
    "__main__",
]
NUMERICAL = STAGES[: STAGES.index("_fit")]
NAMED_TUPLE = {"_replace", "_asdict", "_fields"}


def parts(path):
    return path.relative_to(ROOT).with_suffix("").parts


def nodes(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports(path):
    """Yield each imported module's full name, and the names taken from it."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from ((alias.name, []) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            name = resolve_name("." * node.level + (node.module or ""), ".".join(parts(path)[:-1]))
            yield name, [alias.name for alias in node.names]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: ".".join(parts(path)[1:]))
def test_module_keeps_to_its_stage(path):
    stage = parts(path)[1]
    for module, names in imports(path):
        package, *inner = module.split(".")
        assert not any(map(is_private, names)), module
        if package == "skmaxent":
            other = inner[0] if inner else "__init__"
            assert STAGES.index(other) <= STAGES.index(stage), module
            assert other == stage or not any(map(is_private, inner[1:])), module
        elif stage in NUMERICAL:
            assert package not in ("sklearn", "pandas", "matplotlib"), module
    attributes = [n for n in nodes(path) if isinstance(n, ast.Attribute) and is_private(n.attr)]
    own = {node.attr for node in attributes if getattr(node.value, "id", None) == "self"}
    assert {node.attr for node in attributes} <= own | NAMED_TUPLE


def test_the_manual_shows_every_module_and_each_package_has_tests():
    rows = (ROOT / "docs/development.md").read_text(encoding="utf-8").splitlines()
    for path in SOURCES:
        _, stage, *inner = parts(path)
        row = next(row for row in rows if re.match(rf"\| (`\w+`, )*`{stage}`", row))
        assert all(f"`{name}`" in row for name in inner if name != "__init__"), path
        assert not inner or list(ROOT.glob(f"tests/{stage.lstrip('_')}/test_*.py")), path
