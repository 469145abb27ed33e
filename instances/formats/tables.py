"""CSV tables with a row of column titles, whatever their delimiter and their order of columns."""

import csv
from collections.abc import Collection, Mapping

from cars_mip.instances.formats.decoding import at_line

#: Each row's cells by their titles, under the number of its line.
Rows = dict[int, dict[str, str]]

# A title or a comment may stand above the header.
_HEADER_LINES = 10


def find_table(text: str, wanted: Collection[str], synonyms: Mapping[str, str]) -> Rows | None:
    """The rows under a header that has all the wanted titles; ``None`` if there is no such header."""
    for number, line in enumerate(text.split("\n", _HEADER_LINES)[:_HEADER_LINES], start=1):
        for delimiter in ",;\t|":
            titles = [title.strip().strip('"').strip().lower() for title in line.split(delimiter)]
            titles = [synonyms.get(title, title) for title in titles]
            if set(wanted) <= set(titles):
                return _rows(text.split("\n")[number:], number, delimiter, titles)
    return None


def _rows(lines: list[str], header: int, delimiter: str, titles: list[str]) -> Rows:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows = {}
    try:
        for row in reader:
            line, values = header + reader.line_num, [cell.strip() for cell in row]
            if any(values[len(titles) :]):
                raise at_line(line, f"this row has {len(values)} cells, but the header has {len(titles)}")
            if any(values) and not values[0].startswith("# "):
                rows[line] = dict.fromkeys(titles, "") | dict(zip(titles, values, strict=False))
    except csv.Error as error:
        raise at_line(header + reader.line_num, error) from None
    return rows
