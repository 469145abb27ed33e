"""A calendar for a generated instance, which one given tour keeps to."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.instance import Instance

_WEEKEND = (5, 6)


def nearest_neighbour_tour(distances: NDArray[np.int64], base: int) -> list[int]:
    """From the base back to it. Appointments along a random tour would be those of no planner."""
    stops, unvisited = [base], np.delete(np.arange(len(distances)), base)
    while len(unvisited):
        nearest = distances[stops[-1], unvisited].argmin()
        stops.append(int(unvisited[nearest]))
        unvisited = np.delete(unvisited, nearest)
    return [*stops, base]


def with_calendar(
    instance: Instance,
    distances: NDArray[np.int64] | None,
    stops: list[int],
    appointments: int,
    rng: np.random.Generator,
) -> Instance:
    """Any cars can drive along ``stops`` in time, if they start on day 0."""
    cities, legs = instance.num_cities, (stops[:-1], stops[1:])
    if distances is None:
        durations = np.triu(rng.integers(0, 2, (cities, cities), endpoint=True), 1)
        durations += durations.T
    else:
        days_drive = max(1.0, 1.5 * float(distances[legs].mean()))
        durations = np.rint(distances / days_drive).astype(np.int64)
    stay = rng.integers(1, 3, cities, endpoint=True)
    stay[instance.base] = 0
    arrivals = np.cumsum(stay[legs[0]] + durations[legs]).tolist()
    deadline = arrivals[-1] + max(2, arrivals[-1] // 10)

    # The days cost about as much as the roads, so that both count.
    typical_price = float(instance.scaled_travel[:, legs[0], legs[1]].mean(axis=0).sum() / instance.scale)
    typical_price /= arrivals[-1]
    per_day: list[int | list[int]] = []
    for car in range(instance.num_cars):
        price = max(2, round(typical_price * rng.uniform(0.7, 1.3)))
        by_day = [price // 2 if day % 7 in _WEEKEND else price for day in range(deadline)]
        per_day.append(by_day if car % 3 == 2 else price)

    window = {}
    for leg in rng.permutation(cities - 1)[:appointments].tolist():
        early, late = rng.integers(0, 2, 2, endpoint=True).tolist()
        window[stops[leg + 1]] = max(0, arrivals[leg] - early), arrivals[leg] + late
    return instance.replace(durations=durations, stay=stay, window=window, deadline=deadline, per_day=per_day)
