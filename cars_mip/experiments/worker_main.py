"""The program of a worker process: answer pickled requests until the parent goes away."""

import os
import pickle
import queue
import shutil
import sys
import threading
from contextlib import suppress
from typing import Any, BinaryIO

from cars_mip.experiments.inputs import unpack
from cars_mip.experiments.jobs import perform, warm_up
from cars_mip.experiments.programs import SCRATCH
from cars_mip.runtime.processes import kill_tree


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A heuristic that prints or reads must disturb neither these pipes nor the report on stdout.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    while True:
        reply = None
        match inbox.get():
            case ("warm up", contender):
                with suppress(Exception, SystemExit):
                    warm_up(contender)
            case ("load", packed):
                cargo = unpack(packed)
            case ("run", job):
                reply = perform(job, cargo)
        with suppress(OSError, ValueError):
            sys.stdout.flush()
        pickle.dump(reply, replies)
        replies.flush()


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[Any]") -> None:
    """The pipe closes when the parent dies, however it dies. Then stop, also in the middle of a run."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        shutil.rmtree(os.environ.get(SCRATCH, ""), ignore_errors=True)
        kill_tree(os.getpid())
        os._exit(1)
