"""CaRSLib files: full matrices, or coordinates with a vector for each car; perhaps with bonuses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import PlacedError
from cars_mip.instances.formats import bonuses
from cars_mip.instances.formats.dialects import refuse_dialects
from cars_mip.instances.formats.distances import plane_distances
from cars_mip.instances.formats.keywords import KeywordFile
from cars_mip.instances.formats.number_runs import Numbers
from cars_mip.instances.formats.rendering import bonus_numerals, numerals
from cars_mip.instances.formats.vector_costs import (
    fee_from_vector,
    find_vectors,
    travel_from_vector,
    truncated_distances,
)
from cars_mip.instances.instance import Instance
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.text import printable
from cars_mip.instances.validation.arrays import PerCar, all_allowed
from cars_mip.instances.validation.limits import MAX_TOUR_COST

_SECTIONS = {"travel": "EDGE_WEIGHT_SECTION", "fee": "RETURN_RATE_SECTION"}
_FORMATS = {"EXPLICIT": "FULL_MATRIX", "EUC_2D": "VECTOR"}
_KEYWORDS = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "CARS_NUMBER", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("EDGE_WEIGHT", "RETURN_RATE", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE"),
    *("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", *_SECTIONS.values(), bonuses.SECTION),
)


def parse(file: KeywordFile, name: str, plain: bool, decimals: int | None) -> Instance:
    if "DIMENSION" not in file or "CARS_NUMBER" not in file:
        file.refuse_unknown(_KEYWORDS)
    cities, cars = file.size("CARS_NUMBER")
    options: dict[str, Any] = {"name": name, "decimals": decimals}
    if not plain:
        refuse_dialects(file)
        file.refuse_unknown(_KEYWORDS)
        if (bonus := bonuses.parse(file, cities)) is not None:
            options |= {"bonus": bonus, "quota": bonuses.QUOTA}
    kind = file.choice("EDGE_WEIGHT_TYPE", _FORMATS)
    file.choice("EDGE_WEIGHT_FORMAT", [_FORMATS[kind]], default=_FORMATS[kind])
    points, has_column = None, bonuses.has_bonus_column(file, cities)
    if kind == "EUC_2D" or has_column:
        points = file.points("NODE_COORD_SECTION", cities, 3 if has_column else 2)[:, :2]
    rows = cities if kind == "EXPLICIT" else 1
    travel, fee = (_car_blocks(file.numbers(key), cars, rows, cities) for key in _SECTIONS.values())

    if kind == "EXPLICIT":
        options |= {
            "travel": travel,
            "fee": fee,
            "road_open": True,
            "rental_allowed": all_allowed(cars, cities),
        }
    else:
        assert points is not None
        distances, v, w = truncated_distances(points), travel.astype(np.int64), fee.astype(np.int64)
        options["travel"] = PerCar(cars, lambda car: travel_from_vector(v[car, 0], distances))
        options["fee"] = PerCar(cars, lambda car: fee_from_vector(w[car, 0]))
    try:
        return Instance(coordinates=file.drawing_points(cities) if points is None else points, **options)
    except PlacedError as error:
        car, origin, destination = map(int, error.place[1:])
        position = car * (1 + rows * cities) + 1 + (origin % rows) * cities + destination
        raise file.numbers(_SECTIONS[str(error.place[0])]).error(position, error) from None


def render(instance: Instance) -> str:
    """With coordinates and vectors where those give exactly the instance's costs, else with matrices."""
    vectors, quota = find_vectors(instance), instance.rules.get(Quota)
    bonus = [] if quota is None else bonus_numerals(quota)
    kind = "EXPLICIT" if vectors is None else "EUC_2D"
    lines = [
        f"NAME : {printable(instance.name)}",
        "TYPE : CaRS",
        f"DIMENSION : {instance.num_cities}",
        f"CARS_NUMBER : {instance.num_cars}",
        f"EDGE_WEIGHT_TYPE : {kind}",
        f"EDGE_WEIGHT_FORMAT : {_FORMATS[kind]}",
    ]
    if vectors is not None and instance.coordinates is not None:
        lines.append("NODE_COORD_SECTION")
        for city, (x, y) in enumerate(instance.coordinates.tolist()):
            lines.append(f"{city} {x} {y} {bonus[city]}" if bonus else f"{city} {x} {y}")
    sections = vectors or (list(instance.scaled_travel), list(instance.scaled_fee))
    for key, blocks in zip(_SECTIONS.values(), sections, strict=True):
        lines.append(key)
        for car, block in enumerate(blocks):
            lines.append(str(car))
            lines += (" ".join(numerals(row.tolist(), instance.scale)) for row in np.atleast_2d(block))
    if bonus and vectors is None:
        lines += (bonuses.SECTION, " ".join(bonus))
    return "\n".join([*lines, "EOF", ""])


def with_rounded_distances(instance: Instance) -> Instance | None:
    """A Euclidean CaRSLib instance as it would be with TSPLIB's rounding; ``None`` for any other."""
    if instance.coordinates is None or (vectors := find_vectors(instance)) is None:
        return None
    rounded = (plane_distances(instance.coordinates) + 0.5).astype(np.int64)
    travel = PerCar(instance.num_cars, lambda car: travel_from_vector(vectors[0][car], rounded))
    return instance.replace(travel=travel, fee=instance.scaled_fee, road_open=instance.road_open, quota=None)


def _car_blocks(numbers: Numbers, cars: int, rows: int, cities: int) -> NDArray[np.float64]:
    """A section's matrices or vectors, each of which follows its car's index."""
    numbers.expect(([1] + [cities] * rows) * cars, f"{cars} cars and {cities} cities")
    blocks = numbers.numbered_blocks(cars, "car")
    if rows == 1:
        values = numbers.values
        numbers.require(~np.isnan(values), f"{numbers.title} has NaN, which is not a cost")
        numbers.require(values >= 0, f"{numbers.title} has a negative value ({{}})")
        numbers.require(values <= MAX_TOUR_COST, "{} is too large to sum exactly")
        numbers.require(
            values == np.floor(values), "the vectors of an EUC_2D file hold whole numbers, not {}"
        )
    return blocks.reshape(cars, rows, cities)
