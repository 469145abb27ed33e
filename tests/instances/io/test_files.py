import os

import pytest

from cars_mip.instances import InputError, read, write
from cars_mip.instances.io.files import check_writable, same_file, write_atomically
from cars_mip.instances.io.folders import instance_files
from cars_mip.instances.io.locks import reserved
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
    tables = {f"iberia-{name}.csv" for name in ("cities", "cars", "days")}
    assert {file for file, _ in EXAMPLES.values()} | tables == set(os.listdir(ROOT / "instances/examples"))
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


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    (tmp_path / "~").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(tmp_path)
    write(read("towns10"), "~/trip.json")
    assert read("~/trip.json").num_cities == 10 and same_file("~/trip.json", home / "trip.json")
    assert instance_files("~") == [home / "trip.json"] and not os.listdir(tmp_path / "~")
    # An instance from somebody else must not reach it.
    (home / "km.csv").write_text("0,1\n1,0")
    (tmp_path / "fleet.json").write_text('{"cars": [{"travel": "~/km.csv", "fee": 0}]}')
    with pytest.raises(InputError, match="no such file"):
        read("fleet.json")


def test_a_descriptor_must_be_open_for_writing(tmp_path):
    with open(tmp_path / "log", "a") as log, open(tmp_path / "log") as reader:
        check_writable(path := f"/dev/fd/{log.fileno()}")
        assert not same_file(path, path)
        for descriptor in (reader.fileno(), 10**6, 10**30):
            with pytest.raises(InputError, match="not open for writing"):
                check_writable(f"/dev/fd/{descriptor}")


def test_a_lock_follows_links(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "run")
    held, again = (reserved(tmp_path / name, "taken") for name in ("run", "link"))
    with held, pytest.raises(InputError, match="taken"), again:
        pass
    assert os.listdir(tmp_path) == ["link"]
