"""The file of ``--checkpoint``: read before the work, and written during it and after it."""

import os
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from cars_mip.instances import CarsError, InputError
from cars_mip.instances.io.files import FilePath, expanded, write_atomically
from cars_mip.instances.text import printable
from cars_mip.models.proof.checkpoint import write_checkpoint
from cars_mip.models.proof.errors import ProofError
from cars_mip.models.proof.format import read_proof_bytes
from cars_mip.models.proof.resume import resume
from cars_mip.models.solvers.branch_and_cut.tree import Tree
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.trouble import RunWarning

#: The pause between two saves grows from the first to the last, so that short runs are saved too.
FIRST_PAUSE, _LAST_PAUSE = 2.0, 60.0
#: On a slow disk, the pause is at least this many times as long as a save.
_PAUSES_A_SAVE = 30


class CheckpointFile:
    def __init__(self, path: FilePath) -> None:
        self._path = path
        self.exists = os.path.exists(expanded(path))
        #: Why the last save failed, if it did.
        self.failure: str | None = None

    def load(self, tracker: Tracker, memory: float) -> Tree | None:
        """None if the run was stopped first. A limit shorter than the check would allow no progress."""
        try:
            with tracker.limit_paused():
                if not (data := read_proof_bytes(self._path)):
                    raise ProofError("it is empty")
                return resume(tracker, data, memory)
        except ProofError as error:
            cause = str(error).removeprefix("line 1: ")
            message = f"cannot resume from {os.fspath(self._path)}: {cause}. To start afresh, name a new file"
            raise InputError(printable(message)) from None

    @contextmanager
    def saving(self, tree: Tree) -> Iterator[None]:
        """Save now and then, beside the threads that work, and at the end, however that comes."""
        ended = threading.Event()
        saver = threading.Thread(target=self._keep_saving, args=(tree, ended), name="cars-mip-checkpoint")
        saver.start()
        try:
            yield
        finally:
            ended.set()
            saver.join()
            self._save(tree)

    def _keep_saving(self, tree: Tree, ended: threading.Event) -> None:
        pause, took = FIRST_PAUSE, 0.0
        while not ended.wait(max(pause, _PAUSES_A_SAVE * took)):
            began = time.monotonic()
            self._save(tree)
            pause, took = min(1.5 * pause, _LAST_PAUSE), time.monotonic() - began
            if self.failure:
                warnings.warn(f"{self.failure}. The run goes on, and will try again", RunWarning, 1)

    def _save(self, tree: Tree) -> None:
        try:
            write_atomically(self._path, write_checkpoint(tree.tracker, tree.cases))
            self.failure = None
        except CarsError as error:
            self.failure = str(error)
