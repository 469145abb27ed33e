"""What every kind of table comes to: a cost for each pair of cities."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.alignment import Labels
from cars_mip.instances.validation.shapes import city_far_from_itself, city_of_totals, has_triangle_of_zeros
from cars_mip.instances.validation.titles import TOTALS


class CostTable(NamedTuple):
    names: Labels | None
    #: inf where a pair is forbidden.
    costs: NDArray[np.float64]
    #: The line on which each cost stands, if it stands on one.
    lines: NDArray[np.int32] | None = None
    kind: Literal["square", "legs", "points", "reply"] = "square"
    #: How the file was read, where its author might expect otherwise.
    note: str = ""
    points: NDArray[np.float64] | None = None
    geographic: bool = False
    #: The kilometres in one unit of the costs; ``None`` if they are times.
    kilometres: float | None = 1.0
    #: What a message calls an entry.
    amount: Literal["cost", "duration"] = "cost"

    def located(self, error: PlacedError) -> InputError:
        """An error about an entry, in the table's own terms."""
        origin, destination = map(int, error.place[-2:])
        return self.error_at(origin, destination, str(error).partition(" ")[2])

    def error_at(self, origin: int, destination: int, problem: str) -> InputError:
        problem = f"the {self.amount} from {self._shown(origin)} to {self._shown(destination)} {problem}"
        if self.lines is None or not self.lines[origin, destination]:
            return InputError(problem)
        return at_line(int(self.lines[origin, destination]), problem)

    def refuse_other_numbers(self, advice: str = "") -> None:
        """Refuse totals, a diagonal far from 0 and a triangle of zeros. ``advice`` is for the diagonal."""
        assert self.lines is not None
        titled = (city for city, name in enumerate(self.names or ()) if name.lower().strip(":") in TOTALS)
        # Durations of a day or two are often the sums or the averages of others by chance.
        untitled = city_of_totals(self.costs) if self.amount == "cost" else None
        if (city := next(titled, untitled)) is not None:
            line = self.lines[city].max() or self.lines[:, city].max()
            cure = "remove them or, if it is a city, give the costs as a matrix in a JSON instance"
            raise at_line(int(line), f"{self._shown(city)} holds totals or averages: {cure}")
        if (city := city_far_from_itself(self.costs)) is not None:
            problem = f"is {self.costs[city, city]:g}, but the diagonal must be near 0"
            cure = "remove any totals, or write 0 there if the starts and the ends are the same places"
            raise self.error_at(city, city, f"{problem}: {cure}{advice}")
        both_ways = np.where(np.isfinite(self.costs) & np.isfinite(self.costs.T), self.costs, 0)
        if len(both_ways) > 2 and has_triangle_of_zeros(both_ways, filled=0.5):
            origin, destination = map(int, np.argwhere((both_ways == 0) & (both_ways.T != 0))[0])
            cure = "leave those costs out to mirror the others, or write inf to forbid them"
            raise self.error_at(origin, destination, f"is 0, as is its whole triangle: {cure}")

    def _shown(self, city: int) -> str:
        return quoted(self.names[city] if self.names else city)
