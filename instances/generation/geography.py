"""Where a generated instance's cities lie: at random, on a map, or as in a TSPLIB file."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import InputError, ReadingWarning
from cars_mip.instances.formats import city_table, member_table
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.formats.distances import distances_between
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.formats.vector_costs import truncated_distances
from cars_mip.instances.instance import Instance
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.reading import locate, parse_file, stem_of
from cars_mip.instances.text import printable
from cars_mip.instances.validation.precision import shifted, warn, warn_of_rounding, wipes_out_short_legs

#: CaRSLib's maps and random points lie in a square with this side.
SIDE = 100


class Geography(NamedTuple):
    name: str
    distances: NDArray[np.int64]
    points: NDArray[np.float64] | None = None
    geographic: bool = False
    city_names: tuple[str, ...] | None = None
    bonus: list[float] | None = None


def random_points(cities: int, rng: np.random.Generator) -> Geography:
    points = rng.integers(0, 100 * SIDE, (cities, 2), endpoint=True) / 100
    return Geography("towns", truncated_distances(points), points)


def from_file(path: FilePath, options: TableOptions, *, with_bonus: bool = False) -> Geography:
    """A CSV table of cities, a TSPLIB file, or any other instance with coordinates."""
    file = locate(path)
    name = printable(stem_of(file))

    def parse(text: str) -> Geography:
        may_be_map = options.column is None and not text.lstrip().startswith("{")
        if may_be_map and (table := city_table.parse(text, options, with_bonus=with_bonus)):
            if columns := member_table.calendar_columns(text):
                warn(
                    name, f"a map gives only the places; unused columns: {', '.join(columns)}", ReadingWarning
                )
            return _from_map(name, table)
        return _from_instance(
            name, parse_instance(text, name, plain=True, folder=Path(file).parent, options=options)
        )

    return parse_file(file, parse)


def _from_map(name: str, table: city_table.CityTable) -> Geography:
    """Distances are scaled to CaRSLib's square, so that its prices fit whatever the map's unit."""
    distances = distances_between(table.points, table.geographic)
    distances /= distances.max() or 1
    distances *= SIDE * 2**0.5
    return Geography(
        name, distances.astype(np.int64), table.points, table.geographic, table.names, table.bonus
    )


def _from_instance(name: str, instance: Instance) -> Geography:
    points, names = instance.coordinates, instance.city_names
    if instance.num_cars > 1 or "closed roads" in instance.variants:
        if points is None:
            raise InputError("this is no map: it has no coordinates, and it is not a TSPLIB file")
        return _from_map(name, city_table.CityTable(names, points, instance.geographic))
    if instance.decimals < 0:
        raise InputError("its distances are too large to generate costs from; use a larger unit")
    # No int64 holds a larger scale, and every distance is below 1 there.
    distances = instance.scaled_travel[0] // min(int(instance.scale), 10**18)
    if wipes_out_short_legs(
        (shifted(row, -instance.decimals) for row in instance.scaled_travel[0]), distances
    ):
        warn_of_rounding(
            name, "generated costs are whole numbers, which wipes out the distances; use a smaller unit"
        )
    if points is not None and not instance.geographic:
        # Where only the rounding differs, CaRSLib's own rule lets the instance be written with vectors.
        truncated = truncated_distances(points)
        distances = truncated if np.abs(truncated - distances).max() <= 1 else distances
    return Geography(name, distances, points, instance.geographic, names)
