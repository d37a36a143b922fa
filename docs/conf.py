"""The manual as a site: python -m sphinx -W docs build/site"""

import thresholdcov

project, release = "thresholdcov", thresholdcov.__version__
author = copyright = "thresholdcov contributors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
html_theme = "furo"


def _link_to_the_included_page(app, name, source):
    source[0] = source[0].replace("](../benchmarks/README.md", "](benchmarks.md")


def setup(app):
    app.connect("source-read", _link_to_the_included_page)
