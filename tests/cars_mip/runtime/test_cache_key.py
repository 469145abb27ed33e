"""A kernel is compiled afresh when a source that it can reach changes, in whatever folder."""

import importlib
import sys

import pytest

import cars_mip
from cars_mip.runtime import jit

SOURCES = {
    "upper/kernels": "from cars_mip.middle.helpers import helper\n",
    "middle/helpers": "from cars_mip.lower import (\n    constants,\n)\n\nhelper = constants.LIMIT\n",
    "lower/constants": "LIMIT = 1\n",
    "upper/unrelated": "",
}


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    """Adds three folders to the package, and tells where a new process would cache the top one's kernels."""
    monkeypatch.setenv("CARS_MIP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cars_mip, "__path__", [*cars_mip.__path__, str(tmp_path)])
    for name, text in SOURCES.items():
        (path := tmp_path / f"{name}.py").parent.mkdir(exist_ok=True)
        path.write_text(text)
        path.with_name("__init__.py").touch()
    for name in SOURCES:
        importlib.import_module("cars_mip." + name.replace("/", "."))

    def forget():
        for function in vars(jit).values():
            if hasattr(function, "cache_clear"):
                function.cache_clear()

    def folder():
        forget()
        return jit._cache_folder("cars_mip.upper.kernels")

    yield folder
    forget()
    for name in SOURCES:
        package, module = name.split("/")
        del sys.modules[f"cars_mip.{package}.{module}"]
        sys.modules.pop(f"cars_mip.{package}", None)
        vars(cars_mip).pop(package, None)


@pytest.mark.parametrize("changed", SOURCES)
def test_the_key_covers_what_the_module_reaches_and_nothing_else(cache_folder, tmp_path, changed):
    before = cache_folder()
    (tmp_path / f"{changed}.py").write_text(SOURCES[changed] + "OTHER = 2\n")
    assert (cache_folder() == before) == (changed == "upper/unrelated")
