"""Everything that ``cars-mip solve`` writes: checked before the run, and delivered whatever happens in it."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from cars_mip.cli import exits
from cars_mip.cli.options import OutputOptions
from cars_mip.cli.terminal import Terminal, to_json
from cars_mip.instances import CarsError, InputError
from cars_mip.instances.io.files import pieces_of
from cars_mip.instances.io.kinds import Kind, holds_tour
from cars_mip.instances.io.outputs import STDOUT, Output, check_outputs, saved_head, write_output
from cars_mip.result import Result, SolveError, write_result
from cars_mip.runtime.heartbeat import doing
from cars_mip.runtime.signals import stops_ignored
from cars_mip.runtime.spool import Pieces
from cars_mip.solving.files import check_files, check_suffix
from cars_mip.solving.trouble import SurroundingsError
from cars_mip.text.legs import itinerary_file


class Outputs(OutputOptions):
    def check(self, instance: str, start: str | None) -> None:
        printed = self._printed()
        if self.json and self.output != STDOUT:
            printed.append("--json")
        if len(printed) > 1:
            raise InputError(f"{' and '.join(printed)} cannot share stdout: name a file")
        files = [output for output in self._all() if output.option not in printed]
        check_outputs(files, [instance], [] if start is None else [("the start solution", start)])
        check_files(None if self.proof == STDOUT else self.proof, self.checkpoint)
        if self.output is not None:
            advice = "end its name in .json; --itinerary writes a table or a map, and --plot a picture"
            check_suffix(self.output, "JSON", (".json", ".jsonl"), advice)
        if self.plot is not None:
            from cars_mip.plots import check_plot_path

            check_plot_path(self.plot)

    @doing("saving")
    def deliver(
        self, terminal: Terminal, result: Result, proof: Pieces | None, failure: SolveError | None
    ) -> int:
        """Save and print the result, and return the exit status. A failed write does not stop the rest."""
        errors: list[CarsError] = []
        with stops_ignored():
            skipped = self._not_to_save(result, failure)
            content = to_json(result.to_dict())
            legs = None
            if self.itinerary is not None:
                legs = itinerary_file(self.itinerary, result.instance, result.solution, result.cost)
            for path, kind, data in (
                (self.output, Kind.SOLUTION, content),
                (self.proof, Kind.PROOF, proof),
                (self.itinerary, Kind.ITINERARY, legs),
            ):
                if path is None or data is None or path in skipped:
                    continue
                with _collecting(errors):
                    if path == STDOUT:
                        for piece in pieces_of(data):
                            terminal.result(piece)
                    else:
                        write_output(path, data, kind)
            with _collecting(errors):
                page = terminal.page()
                write_result(page, result)
                if not self._printed():
                    terminal.result(content if self.json else str(page))
                elif not self.json:
                    terminal.clear_progress()
                    terminal.log(str(page))
        if self.plot is not None and self.plot not in skipped:
            from cars_mip.plots import save_plot

            with _collecting(errors):
                save_plot(result, self.plot)

        if kept := [path for path in skipped if _earlier(path)]:
            terminal.message(f"note: this run found no tour, so it did not replace {', '.join(kept)}")
        if isinstance(failure, SurroundingsError):
            errors, failure = [failure, *errors], None
        if self.proof is not None and proof is None:
            terminal.message(f"warning: {self.proof} was not written: the run ended before it had a proof")
        for error in errors:
            terminal.message(f"error: {error}")
        if failure is not None:
            _report_failure(terminal, failure)
            return exits.SOLVER_FAILED
        if result.interrupted:
            return exits.INTERRUPTED
        if errors:
            return exits.BAD_INPUT
        return exits.NEGATIVE if result.solution is None else exits.OK

    def _all(self) -> list[Output]:
        options = (
            ("--checkpoint", self.checkpoint, Kind.CHECKPOINT),
            ("--itinerary", self.itinerary, Kind.ITINERARY),
            ("--output", self.output, Kind.SOLUTION),
            ("--plot", self.plot, Kind.PLOT),
            ("--proof", self.proof, Kind.PROOF),
        )
        return [Output(option, path, kind) for option, path, kind in options if path is not None]

    def _printed(self) -> list[str]:
        """The options that write to stdout. A plot needs a suffix, and a checkpoint is read again."""
        printable_kinds = (Kind.SOLUTION, Kind.ITINERARY, Kind.PROOF)
        return [it.option for it in self._all() if it.path == STDOUT and it.kind in printable_kinds]

    def _not_to_save(self, result: Result, failure: SolveError | None) -> list[str]:
        """The files that are left as they are, because this run has less to say than an earlier one."""
        if result.solution is not None:
            return []
        paths = (self.output, self.itinerary, self.plot, self.proof)
        files = [path for path in paths if path is not None and path != STDOUT]
        cut_short = result.interrupted or failure is not None
        if cut_short and result.status == "unknown" and result.lower_bound is None:
            return files
        kept = [path for path in files if holds_tour(_earlier(path))]
        if self.output in kept and self.proof in files and _earlier(self.proof):
            kept.append(self.proof)  # It belongs to the saved result.
        return kept


def _earlier(path: str) -> bytes:
    """What the file holds now. If it cannot be read, writing it will name the cause."""
    try:
        return saved_head(path)
    except InputError:
        return b""


def _report_failure(terminal: Terminal, failure: SolveError) -> None:
    # Anything but a lack of memory is a bug, and the traceback is what a bug report needs.
    if failure.__cause__ is not None and not isinstance(failure.__cause__, MemoryError):
        for line in "".join(traceback.format_exception(failure.__cause__)).splitlines():
            terminal.message(line)
    terminal.message(f"error: {failure}")


@contextmanager
def _collecting(errors: list[CarsError]) -> Iterator[None]:
    try:
        yield
    except CarsError as error:
        errors.append(error)
