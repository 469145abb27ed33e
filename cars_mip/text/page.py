"""Text for a terminal: wrapped and aligned, never cut off, whatever the user's names contain."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from cars_mip.instances.text import printable


class Page:
    """Collects lines that fit ``width`` columns and that ``encoding`` can write."""

    def __init__(self, width: int = 80, encoding: str = "utf-8") -> None:
        self.width = width
        self.encoding = encoding
        self.lines: list[str] = []

    def __str__(self) -> str:
        return "\n".join(self.lines).strip("\n") + "\n"

    def gap(self) -> None:
        if self.lines and self.lines[-1]:
            self.lines.append("")

    def text(self, text: str, first: str = "", indent: str = "") -> None:
        self.words(text.split(" "), first, indent)

    def words(self, phrases: Iterable[str], first: str = "", indent: str = "") -> None:
        """A paragraph that breaks within a phrase only if no line can hold that."""
        words = []
        for phrase in map(self.shown, phrases):
            words += [phrase] if len(indent) + cell_len(phrase) <= self.width else phrase.split()
        line, empty = first, True
        for word in words:
            if not empty and cell_len(line) + 1 + cell_len(word) > self.width:
                self.lines.append(line)
                line, empty = indent, True
            line += word if empty else " " + word
            empty = False
        self.lines.append(line)

    def fields(self, fields: Iterable[tuple[str, str]]) -> None:
        for label, value in fields:
            self.text(value, label.ljust(14), " " * 14)

    def aligned(self, rows: Sequence[Sequence[str]], left: int) -> list[str]:
        """One line for each row, with the first ``left`` columns flush left and the others flush right."""
        cells = [[self.shown(cell) for cell in row] for row in rows]
        widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
        lines = []
        for row in cells:
            padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
            padded = (cell + padding[i] if i < left else padding[i] + cell for i, cell in enumerate(row))
            lines.append("  ".join(padded).rstrip())
        return lines

    def table_with_remarks(self, rows: Sequence[Sequence[str]], remarks: Sequence[str], left: int) -> None:
        """Each row stays one line, however long its remark."""
        lines = self.aligned(rows, left)
        width = max(map(cell_len, lines))
        for line, remark in zip(lines, remarks, strict=True):
            self.lines.append(f"{line}{' ' * (width - cell_len(line))}  {self.shown(remark)}".rstrip())
        self.gap()

    def fits(self, lines: Iterable[str]) -> bool:
        return all(cell_len(line) <= self.width for line in lines)

    def shown(self, text: str) -> str:
        return printable(text).encode(self.encoding, "backslashreplace").decode(self.encoding)
