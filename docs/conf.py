"""The manual as a site, which scripts/site builds. Nothing in it is fetched from a network."""

import sys
from pathlib import Path

import pyrsurvimp

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "pyrsurvimp"
release = pyrsurvimp.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    # These three are in the folder site.
    "equations",
    "public_names",
    "root_pages",
]

# A page that only the site has ends in .myst, so that GitHub does not show it as one.
source_suffix = {".md": "markdown", ".myst": "markdown", ".rst": "restructuredtext"}
myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
highlight_language = "none"  # of indented blocks, which are commands or output
smartquotes = False  # it would turn the two hyphens of a flag into a dash

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_domain_indices = False
copybutton_exclude = ".gp, .go"  # an example's prompts and its output
