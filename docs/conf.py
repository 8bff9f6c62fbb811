"""Sphinx settings."""

project = "skbreaks"
copyright = "the skbreaks developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_title = "skbreaks"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "imported-members": True}
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False


def skip_request_methods(app, what, name, obj, skip, options):
    """Leave out the ``set_fit_request`` and its kin that scikit-learn adds to each estimator."""
    return True if name.startswith("set_") and name.endswith("_request") else None


def setup(app):
    app.connect("autodoc-skip-member", skip_request_methods)
