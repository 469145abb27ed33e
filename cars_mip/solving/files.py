"""The proof and the checkpoint of a run: checked before it, held during it, and saved whatever happens."""

import os
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from cars_mip.instances import CarsError, InputError
from cars_mip.instances.io.files import FilePath, expanded, is_stream, same_file
from cars_mip.instances.io.kinds import Kind
from cars_mip.instances.io.locks import reserved
from cars_mip.instances.io.outputs import check_output, write_output
from cars_mip.instances.text import printable
from cars_mip.result import Result, SolveError
from cars_mip.runtime.signals import death_postponed
from cars_mip.runtime.spool import Pieces
from cars_mip.solving.trouble import SurroundingsError

#: Suffixes that promise a format. Any other, such as .txt, .out or .run, may hold anything.
_FORMATS = (
    *(".json", ".jsonl", ".proof", ".checkpoint", ".car", ".pcar", ".tsp", ".atsp", ".tour", ".lp", ".mps"),
    *(".csv", ".tsv", ".xls", ".xlsx", ".ods", ".parquet", ".feather", ".pkl", ".pickle", ".npy", ".npz"),
    *(".md", ".tex", ".htm", ".html", ".doc", ".docx", ".xml", ".yaml", ".yml", ".toml", ".py", ".ipynb"),
    *(".geojson", ".gpx", ".kml", ".kmz", ".png", ".jpg", ".jpeg", ".gif", ".webp", ".svg", ".eps", ".pdf"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip", ".tar", ".7z"),
)
#: Both are gzipped lines of JSON, and a checkpoint serves as a proof.
_TREE_FORMATS = (".proof", ".checkpoint", ".gz", ".json", ".jsonl")


def check_suffix(path: FilePath, content: str, fitting: Collection[str], advice: str) -> None:
    if (suffix := Path(path).suffix.lower()) in _FORMATS and suffix not in fitting:
        raise InputError(
            printable(f"{os.fspath(path)} would hold {content}, which is no {suffix} file: {advice}")
        )


def check_files(proof: FilePath | None, checkpoint: FilePath | None) -> None:
    """Before the run."""
    if proof is not None:
        check_suffix(proof, Kind.PROOF, _TREE_FORMATS, "end its name in .proof")
        check_output(proof, Kind.PROOF)
    if checkpoint is None:
        return
    # A checkpoint that exists is judged by its content, so that a run can go on under any name.
    if not os.path.isfile(expanded(checkpoint)):
        check_suffix(checkpoint, Kind.CHECKPOINT, _TREE_FORMATS, "end its name in .checkpoint")
    check_output(checkpoint, Kind.CHECKPOINT)
    name = printable(os.fspath(checkpoint))
    if is_stream(checkpoint):
        raise InputError(f"the checkpoint {name} must be a regular file, for it is read again")
    if proof is not None and same_file(proof, checkpoint):
        raise InputError(f"the proof would overwrite the checkpoint {name}: choose another file")


def checkpoint_reserved(path: FilePath | None) -> AbstractContextManager[None]:
    """Of two runs on one checkpoint, the slower would replace the other's work."""
    if path is None:
        return nullcontext()
    problem = f"another run is using the checkpoint {os.fspath(path)}"
    return reserved(path, printable(f"{problem}: wait for it to end, or name another file"))


@contextmanager
def files_rescued(proof: FilePath | None, checkpoint: FilePath | None) -> Iterator[None]:
    """Save the proof if the cluster or the disk fails, and the checkpoint before SIGTERM kills."""
    with nullcontext() if checkpoint is None else death_postponed():
        try:
            yield
        except SurroundingsError as error:
            save_proof(proof, error.proof, error.result)
            raise


def save_proof(path: FilePath | None, certificate: Pieces | None, result: Result) -> None:
    if path is not None and certificate is not None:
        try:
            write_output(path, certificate, Kind.PROOF)
        except (CarsError, OSError) as error:
            raise SolveError(str(error), result) from error
