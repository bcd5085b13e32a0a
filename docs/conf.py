"""Sphinx settings. The build needs no network: `sphinx-build -W docs docs/_build/html`."""

import re
import sys
from pathlib import Path

from sphinx.application import Sphinx

import skemd

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parent / "_extensions")]

project = "skemd"
release = skemd.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
    "links",
    "mathml",
    "plain_pages",
]
exclude_patterns = ["_build", "_templates", "sg_execution_times.rst"]
templates_path = ["_templates"]
# Docstrings put names of parameters and objects in single backticks.
default_role = "py:obj"
myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
# Quoted option values must stay as they are typed.
smartquotes = False

autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "abort_on_example_error": True,
    # Show what an example prints, but neither the Axes that a plot returns nor its running time.
    "capture_repr": (),
    "min_reported_time": 3600,
    "download_all_examples": False,
    "notebook_extensions": set(),
    "within_subsection_order": "ExampleTitleSortKey",
    "write_computation_times": False,
}

html_math_renderer = "mathml"
html_theme = "furo"
html_title = f"skemd {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["skemd.css"]


def _hide_private_fields(*event: object) -> tuple[str, str | None] | None:
    """Leave a dataclass's private fields out of its signature."""
    *_, signature, returns = event
    return (re.sub(r", _\w+=<factory>", "", signature), returns) if signature else None


def setup(app: Sphinx) -> None:
    """Register the hook."""
    app.connect("autodoc-process-signature", _hide_private_fields)
