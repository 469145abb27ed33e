"""What can go wrong around a long run, through no fault of the solver."""

from cars_mip.result import Result, SolveError
from cars_mip.runtime.spool import Pieces


class RunWarning(UserWarning):
    """The run goes on."""


class SurroundingsError(SolveError):
    """The cluster or the checkpoint's disk has failed. The result and its proof are as good as ever."""

    def __init__(self, message: str, result: Result, proof: Pieces | None) -> None:
        super().__init__(message, result)
        self.proof = proof
