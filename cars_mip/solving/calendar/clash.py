"""Name a few of an impossible trip's demands that cannot hold together."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.derived import with_rules, without_rules
from cars_mip.instances.rules.calendar import NEVER, Calendar
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.models.solvers.calendar.run import solve_trip
from cars_mip.models.solvers.calendar.trip import calendar_of, trip_of
from cars_mip.models.solvers.general.deletion import deletion_filter
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.calendar.part import Part
from cars_mip.solving.settings import Settings

#: A trial without some demands may take this many times as long as the run, and at least so many seconds.
_TRIAL_FACTOR, _TRIAL_SECONDS = 3, 2.0
_MOST_NAMES = 12


class _Demand(NamedTuple):
    kind: str
    #: Of the city, the pair or the car.
    number: int
    name: str


def clash_reason(tracker: Tracker, settings: Settings) -> str:
    """The tracker's instance is proven infeasible. Its time limit holds for this search too."""
    instance, patience = tracker.instance, max(_TRIAL_SECONDS, _TRIAL_FACTOR * tracker.elapsed())
    undecided = False

    def clash(demands: list[_Demand]) -> bool:
        nonlocal undecided
        trial = Part(_with_only(instance, demands), tracker, patience, gap=1.0)  # Any tour ends it.
        if not trial.done():
            solve_trip(trip_of(trial.instance), trial, settings.tree_bytes, settings.thread_count)
        undecided = undecided or trial.status == "unknown"
        return trial.status == "infeasible"

    if not (demands := _demands(instance)) or clash([]):
        return "the roads, the rentals and the contract allow no tour, whatever the times"
    names = [demand.name for demand in deletion_filter(demands, clash)]
    if len(names) == 1:
        return f"no tour keeps {names[0]}"
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"{len(names) - _MOST_NAMES} more"]
    reason = f"no tour keeps these together: {'; '.join(names)}"
    return f"{reason} (there was no time to show that each is needed)" if undecided else reason


def _demands(instance: Instance) -> list[_Demand]:
    calendar, demands = calendar_of(instance), []
    for city in np.argsort(calendar.earliest, kind="stable").tolist():
        first, last = int(calendar.earliest[city]), int(calendar.latest[city])
        if (first, last) != (0, NEVER):
            span = f"from {calendar.shown(first)}" + ("" if last == NEVER else f" to {calendar.shown(last)}")
            demands.append(_Demand("window", city, f"the window of {instance.city_names[city]}, {span}"))
    if calendar.deadline != NEVER:
        demands.append(_Demand("deadline", 0, f"the deadline, {calendar.shown(calendar.deadline)}"))
    pairs = instance.rules.each(Precedences)
    demands += [_Demand("before", number, f"the order {pair.name}") for number, pair in enumerate(pairs)]
    for car in np.flatnonzero(calendar.max_days != NEVER).tolist():
        name = f"the max_days of car {instance.car_names[car]}, {calendar.max_days[car]}"
        demands.append(_Demand("max_days", car, name))
    return demands


def _with_only(instance: Instance, demands: list[_Demand]) -> Instance:
    """The trip with these demands alone, and without prices by the day."""

    def numbers(kind: str) -> list[int]:
        return [demand.number for demand in demands if demand.kind == kind]

    calendar, pairs = calendar_of(instance), instance.rules.each(Precedences)
    has_window = np.isin(np.arange(instance.num_cities), numbers("window"))
    looser = replace(
        calendar,
        earliest=np.where(has_window, calendar.earliest, 0),
        latest=np.where(has_window, calendar.latest, NEVER),
        deadline=calendar.deadline if numbers("deadline") else NEVER,
        per_day=(np.zeros(1, np.int64),) * instance.num_cars,
        max_days=np.where(
            np.isin(np.arange(instance.num_cars), numbers("max_days")), calendar.max_days, NEVER
        ),
    )
    kept_pairs = Precedences(pairs[number] for number in numbers("before"))
    return with_rules(without_rules(instance, Calendar, Precedences), looser, kept_pairs)
