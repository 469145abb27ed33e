"""A report as text, Markdown, CSV or LaTeX."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import groupby
from pathlib import Path
from statistics import fmean

from rich.cells import cell_len

from cars_mip.experiments.figures import Figures, Row
from cars_mip.instances import InputError
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.text import printable, quoted
from cars_mip.result import format_gap

FORMAT = "cars-report/1"

_SUFFIXES = {".txt": "text", ".md": "markdown", ".csv": "csv", ".tex": "latex"}
_HEADER = (
    "instance",
    "n/k",
    "known",
    "bound",
    "method",
    "runs",
    "mean",
    "SD",
    "best",
    "hits",
    "time",
    "gap%",
    "p",
)
_LEFT = (0, 4)
_CSV_COLUMNS = ("instance", "cities", "cars", "best_known", "lower_bound", "method", "runs", "failed")
_CSV_FIGURES = ("mean", "sd", "best", "hits", "seconds", "time_limit", "gap", "p_value")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
_LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"}


def render(report: Figures, format: str) -> str:
    check_format(format)
    return "".join(line + "\n" for line in _RENDERERS[format](report))


def check_format(format: str) -> None:
    if format not in _RENDERERS:
        raise InputError(f"unknown report format {quoted(format)}: choose from {', '.join(_RENDERERS)}")


def format_of(path: FilePath) -> str:
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise InputError(printable(f"cannot tell the format of {path}: end it in {', '.join(_SUFFIXES)}"))
    return _SUFFIXES[suffix]


def _text(report: Figures) -> Iterator[str]:
    rows = [list(_HEADER), *(cells for block in _blocks(report, printable) for cells in block)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    for row in rows:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (row[i] + pad if i in _LEFT else pad + row[i] for i, pad in enumerate(pads))
        yield "  ".join(cells).rstrip()
    yield ""
    yield from map(printable, _summary(report))


def _markdown(report: Figures) -> Iterator[str]:
    def escape(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&~$#]", r"\\\g<0>", printable(text))

    yield f"<!-- format: {FORMAT} -->\n"
    rule = ["---" if column in _LEFT else "--:" for column in range(len(_HEADER))]
    for cells in (_HEADER, rule, *(cells for block in _blocks(report, escape) for cells in block)):
        yield "| " + " | ".join(cells) + " |"
    yield ""
    yield from (f"- {escape(line)}" for line in _summary(report))


def _latex(report: Figures) -> Iterator[str]:
    def escape(text: str) -> str:
        return "".join(_LATEX.get(sign, sign) for sign in printable(text))

    yield f"% format: {FORMAT}; needs \\usepackage{{booktabs}}"
    yield r"\begin{tabular}{" + "".join("l" if i in _LEFT else "r" for i in range(len(_HEADER))) + "}"
    yield r"\toprule"
    yield " & ".join(map(escape, _HEADER)) + r" \\"
    for block in _blocks(report, escape):
        yield r"\midrule"
        yield from (" & ".join(cells) + r" \\" for cells in block)
    yield r"\bottomrule"
    yield r"\end{tabular}"
    yield from (f"% {printable(line)}" for line in _summary(report))


def _csv(report: Figures) -> Iterator[str]:
    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        # A spreadsheet would run these as formulas.
        return ("'" if value.lstrip().startswith(("=", "+", "-", "@")) else "") + printable(value)

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    columns = _CSV_COLUMNS + _CSV_FIGURES
    writer.writerow([*columns, "format"])
    writer.writerows([*(cell(getattr(row, name)) for name in columns), FORMAT] for row in report.rows)
    yield text.getvalue().removesuffix("\n")


_RENDERERS = {"text": _text, "markdown": _markdown, "csv": _csv, "latex": _latex}


def _blocks(report: Figures, escape: Callable[[str], str]) -> Iterator[list[list[str]]]:
    """The cells, instance by instance. Only a block's first line describes the instance."""
    for _, group in groupby(report.rows, key=lambda row: row.instance):
        first, *others = group
        proven = first.best_known is not None and first.best_known == first.lower_bound
        known = _number(first.best_known) + ("*" if proven else "")
        about = [first.instance, f"{first.cities}/{first.cars}", known, _number(first.lower_bound)]
        lines = [about + _figures(first, first), *([""] * 4 + _figures(row, first) for row in others)]
        yield [[escape(cell) for cell in line] for line in lines]


def _figures(row: Row, baseline: Row) -> list[str]:
    decimals = ".1f" if all(isinstance(cost, int) for cost in row.costs) else ".2f"
    if row.p_value is None:
        p_value = ""
    elif (
        row.p_value == 1 and len({*row.costs, *baseline.costs}) <= 1 and len(row.costs) == len(baseline.costs)
    ):
        p_value = "tie"  # a 1 would read as "the baseline is better"
    else:
        p_value = "<0.001" if row.p_value < 0.001 else f"{row.p_value:.3f}"
    return [
        row.method,
        str(row.runs) if len(row.costs) == row.runs else f"{len(row.costs)}/{row.runs}",
        _number(row.mean, decimals),
        _number(row.sd, decimals),
        _number(row.best),
        str(row.hits),
        _number(row.seconds, ".2f"),
        format_gap(row.gap).removesuffix("%"),
        p_value,
    ]


def _number(value: float | None, form: str = ".16g") -> str:
    return "-" if value is None else format(value, form)


def _summary(report: Figures) -> Iterator[str]:
    yield report.protocol
    if report.rows:
        yield "n/k: cities/cars. known: best cost in the log (* optimal). hits: runs that reached it."
    if report.comparisons:
        yield f"p: one-sided Mann-Whitney test of lower costs than {report.methods[0]}."
    for method in report.methods:
        if rows := [row for row in report.rows if row.method == method]:
            gaps = [row.gap for row in rows if row.gap is not None]
            where = "" if len(gaps) == len(rows) else f" (over {len(gaps)})"
            mean_gap = f"; mean gap {format_gap(fmean(gaps))}{where}" if gaps else ""
            reached = sum(row.hits > 0 for row in rows)
            yield f"{method}: reached the best known cost on {reached} of {len(rows)} instances{mean_gap}."
    for it in report.comparisons:
        yield (
            f"{it.method} against {it.rival}: better on {it.wins} and worse on {it.losses} of {it.instances} "
            "instances (Mann-Whitney, 0.05)."
        )
        leader = it.method if it.successes > it.rival_successes else it.rival
        verdict = f" (Taillard: {leader} succeeds more often, with confidence {1 - it.p_value:.6f})"
        yield (
            f"{it.method} had the lower or an equal best cost on {it.successes}, "
            f"{it.rival} on {it.rival_successes}{'' if it.successes == it.rival_successes else verdict}."
        )
    yield from report.notes
    if report.interrupted:
        yield "Interrupted: this covers only the runs that had finished."
