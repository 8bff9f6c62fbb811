"""The reference lists every public name, and its cross-references lead somewhere."""

import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

import skbreaks

pytest.importorskip("sktime")

DOCS = Path(__file__).parents[1] / "docs"
PACKAGES = ["skbreaks"] + [
    f"skbreaks.{module.name}"
    for module in pkgutil.iter_modules(skbreaks.__path__)
    if not module.name.startswith("_")
]


def listed():
    """The full name of each entry in the summary tables."""
    text = (DOCS / "api.md").read_text(encoding="utf-8")
    parts = re.split(r"^\.\. (?:current)?module:: (\S+)$", text, flags=re.MULTILINE)
    for module, tables in zip(parts[1::2], parts[2::2], strict=True):
        yield from (f"{module}.{name}" for name in re.findall(r"^   (\w+)$", tables, re.MULTILINE))


def section(name, title):
    text = inspect.cleandoc(pkgutil.resolve_name(name).__doc__)
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^[\w ]+\n-+$|\Z)", text, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def test_every_public_object_is_listed_once():
    objects = [pkgutil.resolve_name(name) for name in listed()]
    modules = [import_module(package) for package in PACKAGES]
    public = {getattr(module, name) for module in modules for name in module.__all__}
    assert set(objects) == public
    assert len(objects) == len(public)


def test_see_also_names_entries_of_the_reference():
    names = set(listed())
    for name in names:
        lines = re.findall(r"^\w[\w., ]*", section(name, "See Also"), re.MULTILINE)
        assert lines, f"{name} has no See Also"
        for other in re.findall(r"[\w.]+", " ".join(lines)):
            assert {other, f"{name.rpartition('.')[0]}.{other}"} & names, (name, other)


def test_references_are_in_the_bibliography():
    bibliography = " ".join((DOCS / "bibliography.md").read_text(encoding="utf-8").split())
    for name in listed():
        for entry in section(name, "References").strip().split("\n\n"):
            assert " ".join(entry.split()).partition(". ")[0] in bibliography, (name, entry)
