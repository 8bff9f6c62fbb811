"""Sphinx settings."""

import inspect

project = "skbreaks"
copyright = "the skbreaks developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
html_theme = "furo"
html_title = "skbreaks"
html_copy_source = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
toc_object_entries = False
napoleon_use_ivar = True
napoleon_use_rtype = False


def skip_foreign_members(app, what, name, obj, skip, options):
    """Show our own methods only: not those inherited from scikit-learn or sktime, nor fields."""
    function = obj.fget if isinstance(obj, property) else obj
    is_ours = inspect.isroutine(function) and str(getattr(function, "__module__", "")).startswith(
        project
    )
    return None if is_ours else True


def shallow_sidebar(app, page, template, context, doctree):
    """Keep the reference's pages out of the sidebar, which is built anew for every page."""
    toctree = context["toctree"]
    context["toctree"] = lambda **options: toctree(**options | {"maxdepth": 1})


def setup(app):
    app.connect("html-page-context", shallow_sidebar, priority=400)
    app.connect("autodoc-skip-member", skip_foreign_members)
