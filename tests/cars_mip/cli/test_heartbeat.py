"""A command that is silent for a while says on a terminal what it is doing."""

import io
import sys
import threading
import time

import pytest

from cars_mip.cli.terminal import Terminal
from cars_mip.runtime import heartbeat
from cars_mip.runtime.heartbeat import CLEAR_LINE, doing, speaking


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty, self.written = lambda: is_terminal, threading.Event()

    def flush(self):
        self.written.set()


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(heartbeat, "SILENT_SECONDS", 0)
    monkeypatch.setattr(heartbeat, "_TICK_SECONDS", 0.001)


def test_the_line_makes_way_for_other_output(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen(is_terminal=True))
    with doing("reading"), heartbeat.heartbeat():
        assert screen.written.wait(10)
        Terminal(screen, screen).message("hello")
        with speaking():
            before = screen.getvalue()
            time.sleep(0.02)
            assert screen.getvalue() == before
            screen.written.clear()
        assert screen.written.wait(10)
    assert f" s   reading{CLEAR_LINE}hello\n" in screen.getvalue()
    assert screen.getvalue().endswith(f" s   reading{CLEAR_LINE}")


def test_a_log_gets_no_line(monkeypatch):
    monkeypatch.setattr(sys, "stderr", log := Screen(is_terminal=False))
    with heartbeat.heartbeat():
        time.sleep(0.02)
    assert not log.getvalue()
