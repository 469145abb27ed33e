"""A report as text, Markdown, CSV, LaTeX or a notebook's HTML."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, pairwise
from pathlib import Path

from cars_mip.experiments.figures import Figures
from cars_mip.experiments.layouts import (
    STATISTICS,
    Grid,
    further_columns,
    legend,
    long_table,
    method_table,
    statistic,
    wide_table,
)
from cars_mip.instances import InputError
from cars_mip.instances.html_tables import Best, html_page, html_paragraph, html_table
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.text import printable, quoted
from cars_mip.instances.validation.options import checked_choices
from cars_mip.text.escaping import for_latex, for_markdown, for_spreadsheet

FORMAT, WIDE_FORMAT = "cars-report/2", "cars-wide-report/2"

#: The most columns of methods' figures that the wide table sets side by side.
_PANEL_COLUMNS = 12
#: In LaTeX, so many columns fit an A4 page only between these two lines.
_SMALL = r"{\footnotesize\setlength{\tabcolsep}{2.5pt}", r"\par}"

_SUFFIXES = {".txt": "text", ".md": "markdown", ".csv": "csv", ".tex": "latex"}
_CSV_COLUMNS = ("instance", "cities", "cars", "best_known", "lower_bound", "method", "runs", "failed")
_CSV_FIGURES = ("mean", "sd", "best", "hits", "seconds", "time_limit", "gap", "p_value")


def render(report: Figures, format: str, wide: bool = False, columns: Sequence[str] = ()) -> str:
    check_format(format)
    columns = checked_columns(columns)
    if format == "csv":
        text = io.StringIO()
        rows = _wide_csv(report, columns) if wide else _long_csv(report, columns)
        csv.writer(text, lineterminator="\n").writerows(map(for_spreadsheet, row) for row in rows)
        return text.getvalue()
    if wide:
        panels = [report.methods] if format == "markdown" else _panels(report, columns)
        grids = [wide_table(report, columns, methods) for methods in panels]
    else:
        grids = [long_table(report, columns)]
    if report.rows:
        grids.append(method_table(report))
    notes = list(legend(report, wide, brackets=wide and format == "text"))
    version = WIDE_FORMAT if wide else FORMAT
    if format == "markdown":
        lines = [f"<!-- format: {version} -->\n", *_markdown(grids, notes)]
    elif format == "latex":
        tabulars = [_SMALL[0], *_latex(grids), _SMALL[1]] if wide else _latex(grids)
        lines = [f"% format: {version}; needs \\usepackage{{booktabs}}", *tabulars]
        lines += (f"% {printable(line)}" for line in notes)
    else:
        lines = list(_text(grids, notes))
    return "".join(line + "\n" for line in lines)


def as_html(report: Figures) -> str:
    grids = [long_table(report, ()), method_table(report)] if report.rows else []
    shown = [html_table(_one_header(grid.header), list(chain(*grid.blocks)), grid.left) for grid in grids]
    return html_page([*shown, *map(html_paragraph, legend(report, False, brackets=False))])


def _panels(report: Figures, columns: Sequence[str]) -> list[list[str]]:
    """The methods in groups, each of which fits the width of a page."""
    panels: list[list[str]] = []
    room = 0
    for method in report.methods:
        width = 4 + len(further_columns(report, [method], columns))
        if width > room:
            panels.append([])
            room = _PANEL_COLUMNS
        panels[-1].append(method)
        room -= width
    return panels


def checked_columns(columns: Sequence[str]) -> tuple[str, ...]:
    return checked_choices(columns, list(STATISTICS), "columns", "column")


def check_format(format: str) -> None:
    if format not in _SUFFIXES.values():
        raise InputError(
            f"unknown report format {quoted(format)}: choose from {', '.join(_SUFFIXES.values())}"
        )


def format_of(path: FilePath) -> str:
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise InputError(printable(f"cannot tell the format of {path}: end it in {', '.join(_SUFFIXES)}"))
    return _SUFFIXES[suffix]


def _text(grids: list[Grid], notes: list[str]) -> Iterator[str]:
    """A terminal has no bold type that survives a file, so the best cells get a mark."""
    for grid in grids:
        rows = [_cells(row, "[{}]", printable) for row in chain(grid.header, *grid.blocks)]
        # As rows, the titles get no padding. The rule above them then moves below them.
        rule, *lines, _ = _aligned(rows, (), "simple", grid).split("\n")
        lines.insert(len(grid.header), rule)
        yield from [*lines, ""]
    yield from map(printable, notes)


def _markdown(grids: list[Grid], notes: list[str]) -> Iterator[str]:
    for grid in grids:
        titles = [for_markdown(title) for title in _one_header(grid.header)]
        rows = [_cells(row, "**{}**", for_markdown) for row in chain(*grid.blocks)]
        yield _aligned(rows, titles, "pipe", grid) + "\n"
    yield from (f"- {for_markdown(line)}" for line in notes)


def _aligned(rows: list[list[str]], titles: Sequence[str], style: str, grid: Grid) -> str:
    from tabulate import tabulate

    sides = ["left" if column in grid.left else "right" for column in range(len(grid.header[0]))]
    return tabulate(rows, titles, style, disable_numparse=True, colalign=sides if rows else None)


def _cells(row: list[str], best: str, escape: Callable[[str], str]) -> list[str]:
    return [best.format(escape(cell)) if isinstance(cell, Best) else escape(cell) for cell in row]


def _latex(grids: list[Grid]) -> Iterator[str]:
    for number, ((*above, titles), blocks, left) in enumerate(grids):
        if number:
            yield from ["", r"\bigskip"]
        yield r"\begin{tabular}{" + "".join("l" if i in left else "r" for i in range(len(titles))) + "}"
        yield r"\toprule"
        for row in above:
            spans = list(pairwise([*(at for at, cell in enumerate(row) if cell), len(row)]))
            groups = (
                rf"\multicolumn{{{end - first}}}{{c}}{{{for_latex(row[first])}}}" for first, end in spans
            )
            yield " & ".join([*[""] * (spans[0][0] if spans else 0), *groups]) + r" \\"
            yield "".join(rf"\cmidrule(lr){{{first + 1}-{end}}}" for first, end in spans)
        yield " & ".join(map(for_latex, titles)) + r" \\"
        for block in blocks:
            yield r"\midrule"
            yield from (" & ".join(_cells(row, r"\textbf{{{}}}", for_latex)) + r" \\" for row in block)
        yield r"\bottomrule"
        yield r"\end{tabular}"


def _one_header(header: list[list[str]]) -> list[str]:
    """A method's name goes before each of its titles."""
    if len(header) == 1:
        return header[0]
    group = ""
    return [f"{(group := cell or group)} {title}".strip() for cell, title in zip(*header, strict=True)]


def _long_csv(report: Figures, columns: Sequence[str]) -> Iterator[Sequence[object]]:
    names = _CSV_COLUMNS + _CSV_FIGURES
    columns = list(dict.fromkeys(["known_bound", "proofs", "nodes", "proof_seconds", *columns]))
    yield [*names, "format", "fingerprint", *columns]
    for row in report.rows:
        yield [
            *(getattr(row, name) for name in names),
            FORMAT,
            row.fingerprint,
            *(statistic(row, it) for it in columns),
        ]


def _wide_csv(report: Figures, columns: Sequence[str]) -> Iterator[Sequence[object]]:
    grid = wide_table(report, columns, report.methods)
    yield [*_one_header(grid.header), "format"]
    for row in chain(*grid.blocks):
        yield [*(None if cell == "-" else cell for cell in row), WIDE_FORMAT]
