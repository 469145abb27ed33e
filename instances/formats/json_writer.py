"""Writing the JSON instance format, with one matrix row or one city on a line."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.bonded import bonded_fees
from cars_mip.instances.formats.json_instance import FORMAT
from cars_mip.instances.formats.rendering import numerals
from cars_mip.instances.instance import Instance
from cars_mip.instances.validation.labels import default_names
from cars_mip.instances.validation.precision import Scale, shifted

#: As [rule][city or car]: the members that the rules add.
_OfRules = list[Sequence[Mapping[str, object]]]


def render(instance: Instance) -> str:
    named = instance.city_names != default_names(instance.num_cities)
    references: tuple[str, ...] | range = instance.city_names if named else range(instance.num_cities)
    parts = [part for rule in instance.rules if (part := rule.to_json(instance, references))]
    members = {
        "format": _dump(FORMAT),
        "name": _dump(instance.name),
        "base": _dump(references[instance.base]),
        "contract": _dump(instance.contract),
    }
    for part in parts:
        for key, value in part.top.items():
            is_table = isinstance(value, list) and isinstance(value[0], list)
            members[key] = (
                _block("[]", map(_dump, cast(list[object], value)), 1) if is_table else _dump(value)
            )
    if instance.decimals < 0:
        members["decimals"] = _dump(instance.decimals)
    of_cities, of_cars = (
        [part.cities for part in parts if part.cities],
        [part.cars for part in parts if part.cars],
    )
    if named or instance.coordinates is not None or of_cities:
        cities = (_city(instance, city, named, of_cities) for city in range(instance.num_cities))
        members["cities"] = _block("[]", cities, 1)
    cars = (_car(instance, car, references, of_cars) for car in range(instance.num_cars))
    members["cars"] = _block("[]", cars, 1)
    return _object(members, 0) + "\n"


def _city(instance: Instance, city: int, named: bool, of_rules: _OfRules) -> str:
    if instance.coordinates is None and not of_rules:
        return _dump(instance.city_names[city])
    members: dict[str, object] = {"name": instance.city_names[city]} if named else {}
    if instance.coordinates is not None:
        x, y = instance.coordinates[city].tolist()
        members |= {"lat": y, "lon": x} if instance.geographic else {"x": x, "y": y}
    for of_rule in of_rules:
        members |= of_rule[city]
    return _dump(members)


def _car(instance: Instance, car: int, references: tuple[str, ...] | range, of_rules: _OfRules) -> str:
    allowed, base = instance.rental_allowed[car], instance.base
    rent, drop = np.logical_or.reduce(allowed, axis=1), np.logical_or.reduce(allowed, axis=0)
    members = {}
    if instance.car_names != default_names(instance.num_cars):
        members["name"] = _dump(instance.car_names[car])
    for key, cities in (("rent_at", rent), ("drop_at", drop)):
        if not cities.all():
            members[key] = _dump([references[city] for city in np.flatnonzero(cities).tolist()])
    if rent[base] and drop[base] and not allowed[base, base]:
        members["whole_tour"] = "false"
    members |= {key: _dump(value) for of_rule in of_rules for key, value in of_rule[car].items()}
    members["travel"] = _matrix(instance.scaled_travel[car], instance.road_open[car], instance.scale)
    # A rate cannot say that single pairs are forbidden.
    rate = instance.bonded_rates[car]
    if (
        rate is not None
        and not _forbids_pairs(instance, car, rent[:, None] & drop)
        and _gives_fees(instance, car, rate)
    ):
        members["fee"] = _dump({"bonded": rate})
    else:
        members["fee"] = _matrix(instance.scaled_fee[car], allowed, instance.scale)
    return _object(members, 2)


def _forbids_pairs(instance: Instance, car: int, by_agencies: NDArray[np.bool_]) -> bool:
    missing = by_agencies & ~instance.rental_allowed[car]
    np.fill_diagonal(missing, False)
    # Closed roads can leave no way back, and the rate does say that.
    if missing.any():
        missing &= bonded_fees(0, instance.scaled_travel[car], instance.road_open[car], instance.scale)[1]
    return bool(missing.any())


def _gives_fees(instance: Instance, car: int, rate: float) -> bool:
    """Whether the rate gives the same fees again. They were derived from the costs before any rounding."""
    if not instance.rounding_error:
        return True
    fees, _ = bonded_fees(rate, instance.scaled_travel[car], instance.road_open[car], instance.scale)
    held = shifted(instance.scaled_fee[car].astype(np.float64), -instance.decimals)
    return bool((fees == held).all(where=instance.rental_allowed[car]))


def _matrix(costs: NDArray[np.int64], allowed: NDArray[np.bool_], scale: Scale) -> str:
    rows, largest = [], int(costs.max(where=allowed, initial=0))
    # In a large matrix the costs repeat, and to look up their text is faster than to make it.
    texts = np.array(numerals(range(largest + 1), scale), object) if largest < costs.size // 2 else None
    for origin, row in enumerate(costs):
        entries = numerals(row.tolist(), scale) if texts is None else texts.take(row, mode="clip").tolist()
        for city in np.flatnonzero(~allowed[origin]).tolist():
            entries[city] = "0" if city == origin else "null"
        rows.append(f"[{', '.join(entries)}]")
    return _block("[]", rows, 3)


def _object(members: dict[str, str], depth: int) -> str:
    return _block("{}", (f'"{key}": {value}' for key, value in members.items()), depth)


def _block(brackets: str, parts: Iterable[str], depth: int) -> str:
    margin = "\n" + "  " * depth
    return f"{brackets[0]}{margin}  " + f",{margin}  ".join(parts) + margin + brackets[1]


def _dump(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    # The file may be printed on a terminal, so it spells out whatever is not plainly visible.
    return text if text.isprintable() else json.dumps(value)
