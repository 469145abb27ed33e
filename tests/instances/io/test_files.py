import os

import pytest

from cars_mip.instances import InputError, read
from cars_mip.instances.io.files import check_writable, write_atomically
from cars_mip.instances.io.reading import EXAMPLES
from cars_mip.instances.text import printable
from tests.instances.samples import MATRIX
from tests.support import ROOT


def test_a_write_keeps_links_and_modes_and_leaves_nothing_else(tmp_path):
    (real := tmp_path / "real").write_text("old")
    real.chmod(0o600)
    (link := tmp_path / "link").symlink_to(real)
    check_writable(link)
    write_atomically(link, "São")
    assert real.read_bytes() == "São".encode() and real.stat().st_mode & 0o777 == 0o600
    assert link.is_symlink() and sorted(os.listdir(tmp_path)) == ["link", "real"]


def test_a_failed_write_leaves_the_old_content(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "x").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="no space left"):
        write_atomically(path, b"new")
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["x"]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(pipe, "text")
    assert os.read(reader, 10) == b"text"
    os.close(reader)


@pytest.mark.parametrize(
    ("name", "cause"), [("", "is a folder"), ("no/x", "does not exist"), ("a\0", "null")]
)
def test_an_unwritable_path_is_found_beforehand(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)


def test_every_bundled_file_is_an_example():
    assert {file for file, _ in EXAMPLES.values()} == set(os.listdir(ROOT / "instances/examples"))
    assert [read(name).name for name in EXAMPLES] == list(EXAMPLES)


def test_a_file_wins_over_an_example_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "towns10").write_text(MATRIX)
    (tmp_path / "towns30").mkdir()
    assert (read("towns10").num_cities, read("towns30").num_cities) == (3, 30)


@pytest.mark.parametrize(
    ("path", "cause"),
    [("nordest", "did you mean 'nordeste'"), ("no/x.car", "no such file"), (".", "directory"), (3, "path")],
)
def test_what_cannot_be_read(path, cause):
    with pytest.raises(InputError, match=cause):
        read(path)


def test_printable_spells_out_controls_and_keeps_letters():
    assert printable("São\x1b[2J\n\u202e東") == "São\\x1b[2J\\n\\u202e東"
