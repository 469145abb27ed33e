"""TSPLIB's .tsp and .atsp files, as instances with one car."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import PlacedError, UnsupportedError
from cars_mip.instances.formats.keywords import KeywordFile
from cars_mip.instances.formats.number_runs import Numbers
from cars_mip.instances.formats.tsplib_distances import COORDINATE_TYPES, degrees, tsplib_distances
from cars_mip.instances.instance import Instance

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


def parse(file: KeywordFile, name: str, plain: bool) -> Instance:
    if not plain:
        if "FIXED_EDGES_SECTION" in file:
            problem = "fixed edges are not supported; --plain (plain=True in Python) ignores them"
            raise UnsupportedError(str(file.error("FIXED_EDGES_SECTION", problem)))
        file.refuse_unknown(_KEYWORDS)
    cities, _ = file.size()
    kind = file.choice("EDGE_WEIGHT_TYPE", ("EXPLICIT", *COORDINATE_TYPES))
    if kind == "EXPLICIT":
        return _explicit(file, cities, name)

    points = file.points("NODE_COORD_SECTION", cities, 3 if kind.endswith("3D") else 2)
    drawn = degrees(points)[:, ::-1] if kind == "GEO" else points[:, :2]
    geographic = kind == "GEO" and bool((np.abs(drawn) <= (180, 90)).all())
    try:
        return _one_car(tsplib_distances(kind, points), name, drawn.clip(-1e15, 1e15), geographic)
    except PlacedError as error:
        raise file.error("NODE_COORD_SECTION", error) from None


def _explicit(file: KeywordFile, cities: int, name: str) -> Instance:
    layout = file.choice("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *_TRIANGLES))
    numbers = file.numbers("EDGE_WEIGHT_SECTION")
    travel = _matrix(numbers, numbers.values, layout, cities)
    try:
        return _one_car(travel, name, file.drawing_points(cities), geographic=False)
    except PlacedError as error:
        positions = _matrix(numbers, np.arange(len(numbers.values)), layout, cities)
        raise numbers.error(positions[int(error.place[2]), int(error.place[3])], error) from None


def _matrix(numbers: Numbers, values: NDArray[Any], layout: str, cities: int) -> NDArray[Any]:
    shape = f"{cities} cities in {layout}"
    if layout == "FULL_MATRIX":
        numbers.expect([cities] * cities, shape)
        return values.reshape(cities, cities)
    upper, diagonal = _TRIANGLES[layout], "DIAG" in layout
    numbers.expect(range(1, cities + diagonal)[:: -1 if upper else 1], shape)
    lower = np.tri(cities, k=diagonal - 1, dtype=np.bool_)
    triangle = lower.T if upper else lower
    matrix = np.zeros((cities, cities), dtype=values.dtype)
    matrix[triangle] = matrix.T[triangle] = values
    return matrix


def _one_car(
    travel: NDArray[Any], name: str, points: NDArray[np.float64] | None, geographic: bool
) -> Instance:
    no_fee = np.broadcast_to(0, (1, *travel.shape))
    return Instance([travel], no_fee, name=name, coordinates=points, geographic=geographic)
