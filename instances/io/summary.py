"""The facts about an instance that ``cars-mip info`` reports."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.infeasibility import obvious_infeasibility
from cars_mip.instances.instance import Instance
from cars_mip.instances.io.reading import EXAMPLES, example_path, read
from cars_mip.instances.rules.quota import Quota


def summarise(instance: Instance) -> dict[str, Any]:
    coordinates = "geographic" if instance.geographic else "plane"
    return {
        "format": "cars-info/1",
        "name": instance.name,
        "cities": instance.num_cities,
        "cars": instance.num_cars,
        "base": instance.base,
        "base_name": instance.city_names[instance.base],
        "contract": instance.contract,
        **_quota(instance),
        "variants": list(instance.variants),
        "coordinates": None if instance.coordinates is None else coordinates,
        "decimals": instance.decimals,
        "rounding_error": instance.rounding_error,
        "infeasible": obvious_infeasibility(instance),
        "fleet": [_car(instance, car) for car in range(instance.num_cars)],
    }


def summarise_examples() -> dict[str, Any]:
    examples = []
    for name, (_, description) in EXAMPLES.items():
        instance = read(example_path(name))
        size = {"cities": instance.num_cities, "cars": instance.num_cars}
        examples.append({"name": name, **size, "description": description})
    return {"format": "cars-examples/1", "examples": examples}


def _quota(instance: Instance) -> dict[str, Any]:
    if (quota := instance.rules.get(Quota)) is None:
        return {}
    return {
        "quota": instance.quota,
        "quota_share": None if quota.share is None else float(quota.share),
        "total_bonus": quota.shown(sum(quota.bonus)),
        "required": list(quota.required),
        "required_names": [instance.city_names[city] for city in quota.required],
    }


def _car(instance: Instance, car: int) -> dict[str, Any]:
    roads, allowed = instance.road_open[car], instance.rental_allowed[car]
    between_cities = ~np.eye(instance.num_cities, dtype=np.bool_)
    closed = int(np.count_nonzero(between_cities & ~roads))
    return {
        "name": instance.car_names[car],
        "travel": _span(instance, instance.scaled_travel[car], roads),
        "fee": _span(instance, instance.scaled_fee[car], allowed & between_cities),
        "bonded": instance.bonded_rates[car],
        "rent_cities": int(allowed.any(axis=1).sum()),
        "drop_cities": int(allowed.any(axis=0).sum()),
        # Each direction is a road of its own only if travel is asymmetric.
        "closed_roads": closed // 2 if instance.symmetric else closed,
    }


def _span(instance: Instance, costs: NDArray[np.int64], used: NDArray[np.bool_]) -> dict[str, float] | None:
    if not used.any():
        return None
    most = costs.max()
    return {"min": instance.unscale(costs.min(where=used, initial=most)), "max": instance.unscale(most)}
