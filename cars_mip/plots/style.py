"""What all pictures share: colours, plain text, and writing the file."""

import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from cars_mip.instances import InputError
from cars_mip.instances.io.kinds import Kind
from cars_mip.instances.io.outputs import check_output, write_output
from cars_mip.instances.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK = "#222222"
GREY = "#777777"
#: Okabe and Ito's colours, which colour-blind readers can tell apart, then some of Paul Tol's.
_COLOURS = "0072b2 d55e00 009e73 cc79a7 e69f00 56b4e9 332288 882255 999933 44aa99 aa4499 555555".split()  # noqa: SIM905
_MARKERS = "osD^vPX<>ph"
_SUFFIXES = (".png", ".svg", ".pdf")


def colour(index: int) -> str:
    return "#" + _COLOURS[index % len(_COLOURS)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def method_label(method: str, drawn: int = 0, runs: int = 0) -> str:
    """For a legend, with a count if runs are left out."""
    # The space keeps a name that starts with "_" in the legend.
    return f" {plain(method, 30)}" + (f" ({drawn}/{runs} runs)" if drawn < runs else "")


def plain(text: str, longest: int = 28) -> str:
    """A user's text, shortened, and safe from being read as mathtext."""
    text = printable(text)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def new_axes(width: float, height: float) -> "Axes":
    """Axes that pyplot knows, so that ``show()`` and notebooks display them."""
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def lighten_frame(ax: "Axes") -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color("#bbbbbb")
    ax.tick_params(which="both", color="#bbbbbb", labelcolor="#555555", labelsize=9)
    ax.set_axisbelow(True)


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Raise now, and not after a long run, if no picture can be written to this path."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot draw {path}: a plot's name must end in .png, .svg or .pdf")
    check_output(path, Kind.PLOT)


def save_figure(figure: "Figure", path: str | os.PathLike[str], title: str | None = None) -> None:
    """The title goes into the file's metadata."""
    picture, file_format = io.BytesIO(), Path(path).suffix.lower()[1:]
    metadata = {} if title is None else {"Title": title}
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=file_format, dpi=150, bbox_inches="tight", metadata=metadata)
    write_output(path, picture.getvalue(), Kind.PLOT)
