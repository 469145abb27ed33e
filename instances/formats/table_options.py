"""What a user may say about a table that leaves it open."""

from dataclasses import dataclass
from typing import Literal

from cars_mip.instances.errors import InputError
from cars_mip.instances.text import quoted

#: The keys of a JSON instance that may name a table.
Purpose = Literal["travel", "fee", "distances", "durations", "cities", "cars"]


@dataclass(frozen=True)
class TableOptions:
    #: The title of the column of costs, or its number from 1.
    column: str | int | None = None
    #: A point or a comma. The other one then separates thousands.
    decimal_mark: str | None = None
    #: ``None`` for a table that is an instance by itself.
    purpose: Purpose | None = None

    def __post_init__(self) -> None:
        if isinstance(self.column, bool) or not isinstance(self.column, str | int | None):
            raise InputError(f"the column must be a title or a number, not {quoted(self.column)}")
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {quoted(self.decimal_mark)}")

    @property
    def amount(self) -> Literal["cost", "duration"]:
        return "duration" if self.purpose == "durations" else "cost"

    def how_to_give(self, option: str, value: str) -> str:
        if self.purpose:
            return f'"{self.purpose}": {{"table": FILE, "{option}": "{value}"}}'
        return f"--{option.replace('_', '-')} {value} ({option}= in Python)"

    def refuse_column(self) -> None:
        if self.column is not None:
            raise InputError(f"the column {quoted(self.column)} was chosen, but this is no list of legs")

    def refuse_all(self) -> None:
        if self != NO_OPTIONS:
            raise InputError(
                "--column and --decimal-mark are for tables, and this is none; "
                'a JSON instance gives them for each table, as in {"table": FILE, "column": NAME}'
            )


NO_OPTIONS = TableOptions()
