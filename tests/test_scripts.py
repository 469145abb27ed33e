"""When scripts/cars-mip and scripts/test install. CI runs them for real; here venv and pip are stand-ins."""

import importlib.util

import pytest

from tests.support import ROOT


@pytest.fixture
def scripts(tmp_path, monkeypatch):
    monkeypatch.setenv("CARS_MIP_VENV", str(tmp_path / "venv"))
    spec = importlib.util.spec_from_file_location("environment", ROOT / "scripts" / "environment.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ROOT = tmp_path
    (tmp_path / "pyproject.toml").write_text("first")

    def launch(dev=False, pip=lambda: 0):
        """The steps that one call takes."""
        steps = []

        def call(command, **options):
            if command[1:3] == ["-m", "venv"]:
                steps.append("venv")
                module.BIN.mkdir()
                module.PYTHON.touch()
            elif command[1:3] == ["-m", "pip"]:
                steps.append(command[-1])
                return pip()
            return 0

        monkeypatch.setattr(module.subprocess, "call", call)
        monkeypatch.setattr(module.os, "execv", lambda path, command: steps.append("run"))
        try:
            module.run("program", [], dev=dev)
        except SystemExit as ended:
            steps.append(ended.code)
        return steps

    module.launch = launch
    return module


def test_it_installs_only_what_is_missing_or_out_of_date(scripts):
    assert scripts.launch() == ["venv", ".", "run"]
    assert scripts.launch() == ["run"]
    assert scripts.launch(dev=True) == [".[dev]", "run"]
    assert scripts.launch() == scripts.launch(dev=True) == ["run"]
    (scripts.ROOT / "pyproject.toml").write_text("second")
    assert scripts.launch() == [".", "run"]


def test_an_interrupted_install_starts_afresh(scripts):
    def ctrl_c():
        raise KeyboardInterrupt

    assert scripts.launch(pip=ctrl_c) == ["venv", ".", 130]
    assert scripts.launch() == ["venv", ".", "run"]


def test_a_failed_update_leaves_what_worked(scripts):
    scripts.launch()
    assert scripts.launch(dev=True, pip=lambda: 1) == [".[dev]", 2]
    assert scripts.launch() == ["run"]


def test_somebody_elses_folder_is_never_emptied(scripts):
    scripts.BIN.mkdir(parents=True)
    (scripts.VENV / "thesis.tex").touch()
    assert scripts.launch() == [2]
    scripts.PYTHON.touch()
    assert scripts.launch() == [".", "run"]
    assert (scripts.VENV / "thesis.tex").exists()
