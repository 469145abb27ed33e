"""Our own parts of scripts/check. CI runs the whole of it."""

import importlib
import re

import pytest
from grimp import ImportGraph

from tests.support import ROOT


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module


def test_errors_name_the_real_files(script):
    text = "cars_mip/models/point.py:12: error\ncars_mip/result.py:3: error\n"
    assert script("static_checks").with_real_paths(text) == text.removeprefix("cars_mip/")


def test_no_regular_expression_has_a_possessive_group():
    """Python before 3.11.5, such as Debian 12's, mishandles them."""
    possessive = re.compile(r"(?<!\\)\)([*+?]|\{+[\d,]+\}+)\+")
    folders = ("cars_mip", "heuristics", "instances", "models")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    assert files and not [file for file in files if possessive.search(file.read_text(encoding="utf-8"))]


def test_a_cycle_across_folders_is_found(script):
    contract = script("import_contracts").NoCycles("cycles", {}, {"package": "p"})
    graph = ImportGraph()
    for module in ("p", "p.a", "p.b"):
        graph.add_module(module)
    for importer, imported in (("p", "p.a.x"), ("p.a.x", "p.b.y"), ("p.b.y", "p.a.z"), ("p.a.z", "p")):
        graph.add_import(importer=importer, imported=imported)
    assert contract.check(graph, verbose=False).kept
    graph.add_import(importer="p.a.z", imported="p.a.x")
    assert set(contract.check(graph, verbose=False).metadata["cycle"]) == {"p.a.x", "p.b.y", "p.a.z"}
