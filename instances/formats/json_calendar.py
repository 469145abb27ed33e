"""The keys of a JSON instance that state a calendar, an end or an order."""

from typing import Any

from cars_mip.instances.formats.cost_table import CostTable
from cars_mip.instances.formats.json_text import Directory, items

_AS_THEY_ARE = ("durations", "deadline", "car_during_stay", "start_date", "time_decimals")
TOP_KEYS = (*_AS_THEY_ARE, "end", "before")
CITY_KEYS = ("stay", "window")
CAR_KEYS = ("per_day", "max_days")


def arguments(
    document: dict[str, Any],
    cities: list[dict[str, Any]],
    cars: list[dict[str, Any]],
    directory: Directory,
    durations: CostTable | None,
) -> dict[str, Any]:
    """Those of ``Instance``, which checks them."""
    given = {key: document[key] for key in _AS_THEY_ARE if key in document}
    if durations is not None:
        given["durations"] = durations.costs
    for members, keys in ((cities, CITY_KEYS), (cars, CAR_KEYS)):
        given |= {key: [m.get(key) for m in members] for key in keys if any(key in m for m in members)}
    if "end" in document:
        given["end"] = directory.index_or_name(document["end"], ("end",))
    given["before"] = [
        [
            directory.index_or_name(city, ("before", at, k))
            for k, city in enumerate(items(pair, ("before", at)))
        ]
        for at, pair in enumerate(items(document.get("before", []), ("before",)))
    ]
    return given
