"""The facts about an instance that ``cars-mip info`` reports."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.infeasibility import obvious_infeasibility
from cars_mip.instances.instance import Instance
from cars_mip.instances.io.reading import EXAMPLES, example_path, read
from cars_mip.instances.rules.calendar import NEVER, Calendar
from cars_mip.instances.rules.precedences import Precedences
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
        **_order(instance),
        **_calendar(instance),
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


def _order(instance: Instance) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    names = instance.city_names
    if instance.end is not None:
        facts |= {"end": instance.end, "end_name": names[instance.end]}
    if (precedences := instance.rules.get(Precedences)) is not None:
        facts["before"] = [[before, after] for _, before, after in precedences.items]
        facts["before_names"] = [[names[before], names[after]] for before, after in facts["before"]]
    return facts


def _calendar(instance: Instance) -> dict[str, Any]:
    if (calendar := instance.rules.get(Calendar)) is None or calendar.has_duration is None:
        return {}

    def moment(time: int) -> int | float | str | None:
        return None if time == NEVER else calendar.shown(time)

    durations = calendar.durations[calendar.has_duration & ~np.eye(instance.num_cities, dtype=np.bool_)]
    shortest, longest = (int(durations.min()), int(durations.max())) if len(durations) else (0, 0)
    windows = enumerate(zip(calendar.earliest.tolist(), calendar.latest.tolist(), strict=True))
    facts = {
        "start_date": calendar.start_date and calendar.start_date.isoformat(),
        "deadline": moment(calendar.deadline),
        "durations": {"min": calendar.in_units(shortest), "max": calendar.in_units(longest)},
        "total_stay": calendar.in_units(int(calendar.stay.sum())),
        "car_during_stay": calendar.car_during_stay,
        "windows": [
            {
                "city": city,
                "name": instance.city_names[city],
                "earliest": moment(opens),
                "latest": moment(closes),
            }
            for city, (opens, closes) in windows
            if (opens, closes) != (0, NEVER)
        ],
    }
    return {"calendar": facts}


def _days_of_car(instance: Instance, car: int) -> dict[str, Any]:
    if (calendar := instance.rules.get(Calendar)) is None or not calendar.has_times:
        return {}
    prices, limit = calendar.per_day[car], calendar.max_days.item(car)
    return {
        "per_day": _span(instance, prices, np.ones(len(prices), np.bool_)),
        "max_days": None if limit == NEVER else limit,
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
        **_days_of_car(instance, car),
    }


def _span(instance: Instance, costs: NDArray[np.int64], used: NDArray[np.bool_]) -> dict[str, float] | None:
    if not used.any():
        return None
    most = costs.max()
    return {"min": instance.unscale(costs.min(where=used, initial=most)), "max": instance.unscale(most)}
