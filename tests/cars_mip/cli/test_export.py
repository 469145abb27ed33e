import pytest
from typer.testing import CliRunner

from cars_mip.cli import app
from cars_mip.instances import InputError

MATRIX_FILE = "2 1\n0 3\n4 0\n0 0\n0 0\n"


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.txt").write_text(MATRIX_FILE)
    return lambda *words: CliRunner().invoke(app, ["export", "two.txt", *words], catch_exceptions=False)


@pytest.mark.parametrize(
    ("words", "mark"),
    [(["m.lp"], "\\"), (["m.MPS"], "*"), (["-o", "m.mps"], "*"), (["--format", "mps", "model"], "*")],
)
def test_writes_the_format_that_was_asked_for(export, tmp_path, words, mark):
    result = export(*words)
    assert (result.exit_code, result.stdout) == (0, "")
    assert (tmp_path / words[-1]).read_text().startswith(f"{mark} format: cars-model/1\n")


def test_writes_to_stdout_with_another_contract(export):
    text = export("-", "--contract", "repeat").stdout
    assert text.startswith("\\ format: cars-model/1\n")
    assert "tag_arrives" in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name one file"),
        (["a.lp", "-o", "b.lp"], "name one file"),
        (["m.xyz"], "cannot tell the format"),
        (["m.lp", "--format", "nl"], "unknown format"),
        (["m.lp", "--format", "mps"], "contradicts"),
        (["missing/m.lp"], "folder does not exist"),
        (["two.txt", "--format", "lp"], "overwrite the instance"),
    ],
)
def test_bad_usage_writes_nothing(export, tmp_path, words, message):
    with pytest.raises(InputError, match=message):
        export(*words)
    assert [path.read_text() for path in tmp_path.iterdir()] == [MATRIX_FILE]


def test_cuts_are_added_on_request(export):
    assert "root_cuts" in export("-", "--cuts").stdout
    assert "root_cuts" not in export("-").stdout
