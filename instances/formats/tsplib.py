"""TSPLIB's .tsp and .atsp files, as instances with one car."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import PlacedError, UnsupportedError
from cars_mip.instances.formats.keywords import KeywordFile
from cars_mip.instances.formats.number_runs import Numbers
from cars_mip.instances.formats.tsplib_distances import (
    COORDINATE_TYPES,
    degrees,
    tsplib_distances,
    unrounded_rows,
)
from cars_mip.instances.instance import Instance
from cars_mip.instances.validation.precision import warn_of_rounding, wipes_out_short_legs

_KEYWORDS = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE"),
    *("DISPLAY_DATA_TYPE", "NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"),
    "TOUR_SECTION",
)
# Whether the rows are those of the upper triangle. One triangle by columns is the other by rows.
_TRIANGLES = {
    **dict.fromkeys(("UPPER_ROW", "UPPER_DIAG_ROW", "LOWER_COL", "LOWER_DIAG_COL"), True),
    **dict.fromkeys(("LOWER_ROW", "LOWER_DIAG_ROW", "UPPER_COL", "UPPER_DIAG_COL"), False),
}


def parse(file: KeywordFile, name: str, plain: bool, decimals: int | None) -> Instance:
    if not plain:
        if "FIXED_EDGES_SECTION" in file:
            problem = "fixed edges are not supported; --plain (plain=True in Python) ignores them"
            raise UnsupportedError(str(file.error("FIXED_EDGES_SECTION", problem)))
        file.refuse_unknown(_KEYWORDS)
    cities, _ = file.size()
    kind = file.choice("EDGE_WEIGHT_TYPE", ("EXPLICIT", *COORDINATE_TYPES))
    one_car = partial(Instance, fee=0, road_open=True, name=name, decimals=decimals)
    if kind == "EXPLICIT":
        layout = file.choice("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *_TRIANGLES))
        numbers = file.numbers("EDGE_WEIGHT_SECTION")
        travel = _matrix(numbers, numbers.values, layout, cities)
        try:
            return one_car([travel], coordinates=file.drawing_points(cities))
        except PlacedError as error:
            positions = _matrix(numbers, np.arange(len(numbers.values)), layout, cities)
            raise numbers.error(positions[int(error.place[2]), int(error.place[3])], error) from None

    points = file.points("NODE_COORD_SECTION", cities, 3 if kind.endswith("3D") else 2)
    on_globe = kind in ("GEO", "GEOM")
    drawn = (degrees(points) if kind == "GEO" else points)[:, ::-1] if on_globe else points[:, :2]
    geographic = on_globe and bool((np.abs(drawn) <= (180, 90)).all())
    distances = tsplib_distances(kind, points)
    try:
        instance = one_car([distances], coordinates=drawn.clip(-1e15, 1e15), geographic=geographic)
    except PlacedError as error:
        raise file.error("NODE_COORD_SECTION", error) from None
    # Rounding changes a distance by 1 at most, which longer ones survive.
    has_short_legs = np.count_nonzero(distances <= 5) > cities
    if has_short_legs and wipes_out_short_legs(unrounded_rows(kind, points), distances):
        advice = "give" if on_globe else "multiply the coordinates by 1000 or more, or give"
        problem = f"{kind} rounds distances to whole numbers, which wipes out those between near cities"
        warn_of_rounding(name, f"{problem}; {advice} the distances as a table")
    return instance


def _matrix(numbers: Numbers, values: NDArray[Any], layout: str, cities: int) -> NDArray[Any]:
    shape = f"{cities} cities in {layout}"
    if layout == "FULL_MATRIX":
        numbers.expect([cities] * cities, shape)
        return values.reshape(cities, cities)
    upper, longest = _TRIANGLES[layout], cities if "DIAG" in layout else cities - 1
    numbers.expect(range(longest, 0, -1) if upper else range(1, longest + 1), shape)
    lower = np.tri(cities, k=longest - cities, dtype=np.bool_)
    triangle = lower.T if upper else lower
    matrix = np.zeros((cities, cities), dtype=values.dtype)
    matrix[triangle] = matrix.T[triangle] = values
    return matrix
