"""The manual as a site: ``make docs``.

The source folder is the repository, so a link between pages and notebooks is the same in both.
"""

import sys
from pathlib import Path

import csicodebook

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "csicodebook"
copyright = "The csicodebook authors"
release = csicodebook.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "api_pages",
    "api_links",
    "contents",
    "search_terms",
]
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "docs/api/*.rst",
    "notebooks/*.ipynb",
]
exclude_patterns = [".*", "site", "target"]
nitpicky = True

# The sidebar. A page belongs to the first chapter that matches it, and "*" takes new ones too.
chapters = {
    "Start here": ["docs/getting-started", "notebooks/0-*", "notebooks/1-*", "docs/glossary"],
    "Guides": [
        f"docs/{page}"
        for page in (
            *("your-idea", "selection", "codebooks", "type2", "feedback", "nr-reports", "layers"),
            *("channels", "simulation", "throughput", "conformance", "design", "patents"),
            *("plots", "files", "commands", "testing", "recipes"),
        )
    ],
    "Notebooks": ["notebooks/*"],
    "Reference": ["docs/api", "docs/performance", "docs/scoring", "docs/*"],
    "Project": ["CHANGELOG", "CONTRIBUTING"],
}

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_merge_streams = True
highlight_language = "none"

add_module_names = False
autodoc_member_order = "groupwise"
# NumPy's aliases expand to several lines each, and the docstrings give shapes in their place.
autodoc_typehints = "none"
autosummary_generate = False
napoleon_attr_annotations = False
napoleon_custom_sections = [("Attributes", "params_style"), "Returns"]
napoleon_use_param = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"csicodebook {release}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_copy_source = False
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True
