"""`make docs`. The pages are plain Markdown, and tools/ makes a site of them."""

import sys
import tomllib
from pathlib import Path

DOCS = Path(__file__).resolve().parent
sys.path[:0] = [str(DOCS / "tools"), str(DOCS.parent)]

project = "fisheries-mse"
release = tomllib.loads((DOCS.parent / "pyproject.toml").read_text("utf-8"))["project"]["version"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "pages", "reference"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "literal"
highlight_language = "none"
smartquotes = False  # it would turn --flag into a dash

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # reference.py puts each beside its description
napoleon_google_docstring = False
napoleon_attr_annotations = False
napoleon_custom_sections = [("Attributes", "params_style")]  # it takes several names on a line
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_title = f"{project} {release}"
html_theme = "pydata_sphinx_theme"
html_theme_options = {
    "navbar_align": "left",
    "header_links_before_dropdown": 7,
    "footer_start": [],
    "footer_end": [],
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
}
html_sidebars = {"index": []}
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
html_show_search_summary = False  # a page opened from disk may not fetch another
