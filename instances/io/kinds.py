"""The kinds of file that cars-mip writes, and how an existing file shows its kind."""

import gzip
import io
import json
import re
import zlib
from contextlib import suppress
from enum import StrEnum

#: No result, itinerary or plot is longer, and the other kinds show in their first lines.
HEAD_BYTES = 2**24
#: The title in the metadata of a plot that shows no tour.
NO_TOUR_TITLE = "cars-mip: no tour"
#: The category in the properties of an itinerary's workbook.
WORKBOOK_FORMAT = "cars-itinerary/1"


class Kind(StrEnum):
    INSTANCE = "an instance"
    SOLUTION = "a result of solve"
    ITINERARY = "an itinerary"
    PLOT = "a plot"
    CHECKPOINT = "a checkpoint"
    PROOF = "a proof"
    MODEL = "an exported model"
    REPORT = "a report of bench"
    BENCH_LOG = "a log of bench"
    SOLVER_LOG = "a solver's log"


#: How the files of each kind begin, in this release and in all earlier ones. The first match counts.
_OPENINGS = (
    (Kind.INSTANCE, rb'\{\s*"format"\s*:\s*"cars-instance/'),
    (Kind.INSTANCE, rb"NAME *:.*\nTYPE *: *CaRS\s"),
    (Kind.INSTANCE, rb"\d+ \d+\n\n0[ .]"),  # Bare matrices: the counts, then the first diagonal entry.
    (Kind.ITINERARY, rb"leg,from,to,car,(rented,departure,[a-z_,]+,)?travel,fee,(model_cost,)?running_cost"),
    (
        Kind.ITINERARY,
        rb"\| leg \| from \| to \| car \| (rented \| departure [a-z |]+)?travel \| fee \| "
        rb"(model cost \| )?running.cost",
    ),
    (Kind.ITINERARY, rb'(?s)\{\n "type": "FeatureCollection",\n "features": \[(\]|.*"running_cost": )'),
    # Only what Matplotlib drew is a plot: a photograph or a paper is none.
    (Kind.PLOT, rb"(?s)\x89PNG.{0,200}Software\0Matplotlib"),
    (Kind.PLOT, rb"(?s)<\?xml.{0,2000}<dc:title>Matplotlib"),
    (Kind.PLOT, rb"%PDF-1\.\d\n%\xac\xdc \xab\xba\n"),
    (Kind.CHECKPOINT, rb'\{"format": ?"cars-proof/.*"checkpoint": ?"cars-checkpoint/'),
    (Kind.PROOF, rb'\{"format": ?"cars-proof/'),
    (Kind.MODEL, rb"[\\*] format: cars-model/"),
    (Kind.REPORT, rb"(<!--|%) format: cars-(wide-)?report/"),
    (Kind.REPORT, rb"instance,.*,format\b.*\n.*,cars-(wide-)?report/"),
    (Kind.REPORT, rb"( .*\n)?instance +n/k +known "),  # The wide text has the methods' names above.
    (Kind.BENCH_LOG, rb'\{"format": ?"cars-bench/'),
    (Kind.SOLVER_LOG, rb"cars-mip \d\S*: "),
)


def kind_of(head: bytes) -> Kind | None:
    """The kind of the file that begins with these bytes, or None if cars-mip writes nothing like it."""
    if _itinerary_sheet(head):
        return Kind.ITINERARY
    text = _unpacked(head).removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    for kind, opening in _OPENINGS:
        if re.match(opening, text):
            return kind
    # A result counts only as a whole: several in one file are somebody's log.
    if str(_json_object(head).get("format")).startswith("cars-solution/"):
        return Kind.SOLUTION
    return None


def holds_tour(head: bytes) -> bool:
    """Whether this is a result, an itinerary or a plot with a tour in it."""
    match kind_of(head):
        case Kind.SOLUTION:
            return _json_object(head).get("tour") is not None
        case Kind.ITINERARY:
            return (
                re.search(rb'\n1,|\n\| 1 \||"leg": 1,|<row r="2"', _itinerary_sheet(head) or head) is not None
            )
        case Kind.PLOT:
            return NO_TOUR_TITLE.encode() not in head
        case _:
            return False


def _itinerary_sheet(head: bytes) -> bytes:
    """How the sheet begins, if this is the workbook of an itinerary and nobody has added sheets to it."""
    if not head.startswith(b"PK"):
        return b""
    import zipfile  # It is slow to import.

    with suppress(Exception):  # A damaged archive raises many kinds, and none of them is an itinerary.
        book = zipfile.ZipFile(io.BytesIO(head))
        (sheet,) = (name for name in book.namelist() if re.fullmatch(r"xl/\w+sheets/[^/]+", name))
        if WORKBOOK_FORMAT.encode() in book.open("docProps/core.xml").read(HEAD_BYTES):
            return book.open(sheet).read(HEAD_BYTES)
    return b""


def _unpacked(head: bytes) -> bytes:
    """The first line of what is gzipped, as proofs and checkpoints are. Anything else stays as it is."""
    with suppress(OSError, EOFError, zlib.error):
        return gzip.GzipFile(fileobj=io.BytesIO(head)).readline(HEAD_BYTES)
    return head


def _json_object(content: bytes) -> dict[str, object]:
    with suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(content), dict):
            return document
    return {}
