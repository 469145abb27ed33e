"""``verify --claims``: a published table of instances' names and costs, against the known results."""

import math
import re
from collections import Counter
from functools import partial
from typing import Any, NamedTuple

from cars_mip.instances import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import content_lines
from cars_mip.instances.formats.spreadsheet import BLANK, SheetRow, column_of, delimiter_of, rows_of
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.reading import parse_file
from cars_mip.known_results import KnownTable
from cars_mip.result import Cost, Known
from cars_mip.text.page import Page

#: Words in the title of a column that holds no tour's cost.
_NO_COST = re.compile(
    r"id|no|size|cit(y|ies)|cars?|runs?|seeds?|hits?|freq\w*|(run)?time\w*|ti?empo|temps|sec(ond)?s?|cpu|gap|"
    r"sd|std\w*|dev(iation)?|lb|lower|bound|nodes|iter(ation)?s?|rank|minutes?|ms|eval\w*|generations?|success\w*"
)
_COST = re.compile(r"costs?|obj(ective)?|length|ub")
#: A title that is one letter or sign, or has a unit.
_SYMBOL = re.compile(r"\W*+[nktp]?\W*+|.*(?:(?<!\d)%|[(\[]s[)\]]).*")
#: Stars, daggers, and the bold type of Markdown and LaTeX.
_DECORATION = re.compile(r"\\(?:textbf|mathbf|bf|underline|emph|hline|midrule)|[*†‡${}\\]")
#: Its digits and its exponent. A deviation may follow, after a plus-minus sign or in brackets.
_NUMERAL = re.compile(r"(-?\d[\d.,\s']*+)([eE][-+]?\d+)?\s*(?:(?:±|\+/?-|pm|\().*)?")
_FOOTER = re.compile(r"(?i)total|sum|mean|average|avg\.?")


class PublishedValue(NamedTuple):
    line: int
    instance: str
    column: str
    #: None if the cell holds no number.
    cost: Cost | None
    known: Known | None

    def judge(self) -> tuple[str, str]:
        if self.cost is None:
            return "unreadable", "not a number"
        return ("unknown", "an unknown instance") if self.known is None else self.known.judge(self.cost)

    @property
    def passed(self) -> bool:
        """A cost that cannot be checked does not pass."""
        return self.judge()[0] not in ("impossible", "unreadable", "unknown")

    def to_dict(self) -> dict[str, Any]:
        known = self.known and self.known.to_dict()
        return {"format": "cars-claim/1", **self._asdict(), "known": known, "status": self.judge()[0]}


def check_claims(path: FilePath, table: KnownTable, quota: bool) -> tuple[list[PublishedValue], list[str]]:
    """The table's costs, and notes on how it was read."""
    values, skipped = parse_file(path, lambda text: _values(text, table, quota))
    notes = [f"these columns were not taken for costs: {', '.join(skipped)}"] if skipped else []
    nearer = [
        _distance(it.cost, table.named(it.instance, True)) < _distance(it.cost, it.known) for it in values
    ]
    if 2 * sum(nearer) > len(values):
        notes.append("most of these costs fit the quota instances of these names: for those, add --quota 80%")
    return values, notes


def _distance(cost: Cost | None, known: Known | None) -> float:
    return math.inf if cost is None or known is None or known.cost is None else abs(cost - known.cost)


def write_claims(page: Page, values: list[PublishedValue]) -> None:
    rows = [[it.instance, it.column, "-" if it.cost is None else str(it.cost)] for it in values]
    page.table_with_remarks(
        [["instance", "column", "cost"], *rows], ["verdict", *(it.judge()[1] for it in values)], left=2
    )
    counts = Counter(value.judge()[0] for value in values)
    kinds = ", ".join(f"{count} {kind}" for kind, count in counts.most_common())
    page.text(f"{len(values)} {'value' if len(values) == 1 else 'values'}: {kinds}.")


def _values(text: str, table: KnownTable, quota: bool) -> tuple[list[PublishedValue], list[str]]:
    """The costs, and the titles of the other columns of numbers."""
    text = _DECORATION.sub("", text.replace("&", "|") if "\\\\" in text else text)
    delimiter = delimiter_of(list(content_lines(text)))
    rows, width = _grid(text, delimiter)
    known_as = partial(table.named, quota=quota)

    def naming(column: int) -> tuple[int, int]:
        words = [cell for cell in column_of(rows, column) if cell and not _readings(cell)]
        return sum(known_as(word) is not None for word in words), len(words)

    def is_result(row: SheetRow) -> bool:
        if known_as(name := row.cells[names]):
            return True
        return any(map(_readings, row.cells)) and not _readings(name) and not _FOOTER.fullmatch(name)

    names = max(range(width), key=naming, default=0)
    if (first := next(filter(is_result, rows), None)) is None:
        raise InputError("a table of claims needs rows with an instance's name and a cost")
    # A row with one cell is a caption. Below the header, only a footer or the header again is skipped.
    rows = [row for row in rows if sum(map(bool, row.cells)) > 1 or is_result(row)]
    header = [row.cells for row in rows if row.line < first.line]
    body = [row for row in rows if row.cells not in header and not _FOOTER.fullmatch(row.cells[names])]
    titles = _titles(header, width)
    numeric = [
        at
        for at, title in enumerate(titles)
        if at != names and (_COST.fullmatch(title.lower()) or any(map(_readings, column_of(body, at))))
    ]
    columns = [at for at in numeric if _holds_costs(titles[at])]
    values, name = [], ""
    for line, cells in body:
        if len({cell for cell in cells if not _readings(cell) and known_as(cell)}) > 1:
            raise at_line(line, "this row names two instances: give each a row of its own")
        if delimiter == "," and any(titles) and not titles[-1] and cells[-1].isdecimal():
            raise at_line(line, "this row has more cells than the header: quote a number that has a comma")
        name = cells[names] or name  # It may stand only in the first of its rows.
        known = known_as(name)
        filled = [at for at in columns if cells[at] not in (*BLANK, "n/a", "NA")]
        values += [PublishedValue(line, name, titles[at], _cost(cells[at], known), known) for at in filled]
    if not values:
        raise at_line(body[0].line, "no column of this table holds costs: title one cost or best")
    return values, [titles[at] for at in numeric if at not in columns]


def _grid(text: str, delimiter: str) -> tuple[list[SheetRow], int]:
    """The rows, each at least as wide as the widest that has a number; and that width."""
    rows = [row for row in rows_of(text) if any(re.search(r"\w", cell) for cell in row.cells)]
    width = max((len(row.cells) for row in rows if any(map(_readings, row.cells))), default=0)
    lines, grid = text.split("\n"), []
    for line, cells in rows:
        if delimiter == " " and len(cells) > width:  # Titles of several words need two spaces between them.
            cells = re.split(r"  +", lines[line - 1].strip())
        if delimiter != " " or len(cells) <= width:
            grid.append(SheetRow(line, cells + [""] * (width - len(cells))))
    return grid, width


def _holds_costs(title: str) -> bool:
    """Every column does, unless its title says otherwise. Of several telling words, the last one counts."""
    title = title.lower().replace("upper bound", "ub").replace("upper_bound", "ub")
    if title and _SYMBOL.fullmatch(title):
        return False
    # In "best of 30 runs", "cost after 60 seconds" and "seed 1", a word beside a number is only a setting.
    title = re.sub(r"\b\d++ ?(?:run|seed|sec|min|ms|iter|eval|gen)[a-z]*|(?:run|seed)[\W_]*+\d", " ", title)
    words = re.findall(r"[^\W\d_]++", title)
    telling = [word for word in words if _COST.fullmatch(word) or _NO_COST.fullmatch(word)]
    return not telling or bool(_COST.fullmatch(telling[-1]))


def _titles(header: list[list[str]], width: int) -> list[str]:
    """In a header of two rows, an upper title such as a method's name spans the lower ones to its right."""
    upper, lower = ([""] * width for _ in range(2))
    for row in header:
        upper, lower = lower, row[:width]
    for at in range(1, width):
        upper[at] = upper[at] or (upper[at - 1] if lower[at - 1] and lower[at] else "")
    return [f"{above} {below}".strip() for above, below in zip(upper, lower, strict=True)]


def _readings(cell: str) -> list[float]:
    """1,234 and 1.234 have two."""
    if not (match := _NUMERAL.fullmatch(cell)):
        return []
    digits = re.sub(r"[\s']", "", match[1])
    texts = [
        digits.replace(thousands, "").replace(",", ".")
        for thousands in ",."
        if re.fullmatch(rf"-?\d{{1,3}}([{thousands}]\d{{3}})+([.,]\d+)?", digits)
    ]
    return [float(it + (match[2] or "")) for it in (*texts, digits.replace(",", ".")) if it.count(".") < 2]


def _cost(cell: str, known: Known | None) -> Cost | None:
    """Of two readings, the one nearer to what is known."""
    if not (readings := [it for it in _readings(cell) if math.isfinite(it)]):
        return None
    near = (known and (known.cost or known.lower_bound)) or readings[0]
    value = min(readings, key=lambda it: abs(math.log1p(abs(it)) - math.log1p(abs(near))))
    return int(value) if value.is_integer() else value
