"""``verify --claims``: a published table of instances' names and costs, against the known results."""

import math
import re
from collections import Counter
from itertools import chain
from typing import Any, NamedTuple

from cars_mip.instances import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.spreadsheet import BLANK, SheetRow, rows_of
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
    rows = [row for row in rows_of(text) if any(re.search(r"\w", cell) for cell in row.cells)]
    width = max((len(row.cells) for row in rows if any(map(_readings, row.cells))), default=0)
    if not re.search(r"[\t;|]|\D,", text):
        # Spaces part the columns, so titles of several words need two spaces between them.
        lines = text.split("\n")
        rows = [
            row
            if len(row.cells) <= width
            else SheetRow(row.line, re.split(r"  +", lines[row.line - 1].strip()))
            for row in rows
        ]
        rows = [row for row in rows if len(row.cells) <= width]
    rows = [SheetRow(line, cells + [""] * (width - len(cells))) for line, cells in rows]

    def naming(column: int) -> tuple[int, int]:
        words = [cell for row in rows if (cell := row.cells[column]) and not _readings(cell)]
        return sum(table.named(it, quota) is not None for it in words), len(words)

    names = max(range(width), key=naming, default=0)
    body = [
        row
        for row in rows
        if table.named(row.cells[names], quota)
        or (any(map(_readings, row.cells)) and not _readings(row.cells[names]))
    ]
    if not (body := [row for row in body if not _FOOTER.fullmatch(row.cells[names])]):
        raise InputError("a table of claims needs rows with an instance's name and a cost")
    for row in body:
        if len({cell for cell in row.cells if not _readings(cell) and table.named(cell, quota)}) > 1:
            raise at_line(row.line, "this row names two instances: give each a row of its own")
    above = [row for row in rows if row.line < body[0].line and sum(map(bool, row.cells)) > 1][-2:]
    titles = _titles(above, width)
    if any(titles) and not titles[-1] and not re.search(r"[\t;|]", text) and "," in text:
        for row in (row for row in body if row.cells[width - 1].isdecimal()):
            raise at_line(
                row.line, "this row has more cells than the header: quote a number that has a comma"
            )
    # A name may stand only in the first of its rows.
    named: list[tuple[SheetRow, str]] = []
    for row in body:
        named.append((row, row.cells[names] or (named[-1][1] if named else "")))
    numeric = [
        at
        for at in range(width)
        if at != names
        and (_COST.fullmatch(titles[at].lower()) or any(_readings(row.cells[at]) for row in body))
    ]
    columns = {
        column: [
            PublishedValue(row.line, name, titles[column], _cost(row.cells[column], known), known)
            for row, name in named
            if row.cells[column] not in (*BLANK, "n/a", "NA")
            for known in [table.named(name, quota)]
        ]
        for column in numeric
        if _holds_costs(titles[column])
    }
    if not (costs := sorted(chain(*columns.values()), key=lambda value: value.line)):
        raise at_line(body[0].line, "no column of this table holds costs: title one cost or best")
    return costs, [titles[at] for at in numeric if at not in columns]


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


def _titles(header: list[SheetRow], width: int) -> list[str]:
    """In a header of two rows, an upper title such as a method's name spans the lower ones to its right."""
    upper, lower = ([""] * width for _ in range(2))
    for row in header:
        upper, lower = lower, row.cells[:width]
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
