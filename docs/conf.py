"""Settings of the manual's site: ``sphinx-build -W docs site``.

Add ``-D plot_gallery=0`` to build without running the examples.
"""

import inspect
import re
from pathlib import Path

import skmaxent

project = "skmaxent"
author = copyright = "The skmaxent developers"
release = skmaxent.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "literal"
smartquotes = False  # Quoted values in docstrings are code.
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
autosummary_ignore_module_all = False
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "ignore_pattern": r"_qmc\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "remove_config_comments": True,
    "capture_repr": (),
}

html_theme = "pydata_sphinx_theme"
html_title = f"skmaxent {release}"
html_show_sourcelink = False
html_sidebars = {"index": [], "tutorial": [], "benchmarks": []}
html_theme_options = {"header_links_before_dropdown": 6}


def link_examples_to_gallery(app, docname, source):
    """Make a link to an example's script lead to its page in the gallery."""

    def link(match):
        page = f"gallery/{match[1]}.rst"
        return f"]({page})" if Path(app.srcdir, page).exists() else match[0]

    source[0] = re.sub(r"\]\(\.\./examples/(\w+)\.py\)", link, source[0])
    source[0] = re.sub(r"\]\(\.\./examples/?\)", "](gallery/index.rst)", source[0])


def skip_foreign_members(app, what, name, member, skip, options):
    """Leave out inherited methods, whose docstrings refer to scikit-learn's own manual."""
    function = member.fget if isinstance(member, property) else member
    if what == "class" and inspect.isroutine(function):
        return skip or not (getattr(function, "__module__", None) or "").startswith("skmaxent")
    return None


def setup(app):
    app.connect("source-read", link_examples_to_gallery)
    app.connect("autodoc-skip-member", skip_foreign_members)
