"""Name a small set of a model's constraints that cannot hold together."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

from cars_mip.instances.rules.calendar import Calendar
from cars_mip.models.pyomo.linear import Rule, shown
from cars_mip.models.pyomo.timeline import horizon_of
from cars_mip.models.reading.additions import Reading
from cars_mip.models.reading.order import plainly_clash
from cars_mip.models.solvers.general.deletion import deletion_filter
from cars_mip.result import Result
from cars_mip.solving.run import Solved
from cars_mip.solving.settings import Settings

#: A trial without some constraints may take this many times as long as the run, and at least so many seconds.
_TRIAL_FACTOR, _TRIAL_SECONDS = 3, 2.0
#: Any tour ends a trial.
_ANY_GAP = 1 - 1e-12
_MOST_NAMES = 12


def plain_clash(reading: Reading) -> str | None:
    """A variable without values, or a clash among the rules on ``position``, such as a cycle."""
    for variable, column, _ in reading.new:
        if column.empty:
            value = "whole value" if column.integer else "value"
            return f"the variable {shown(variable)} has no {value} within its bounds"
    distances, instance = list(reading.distances.values()), reading.instance
    if not distances or not plainly_clash(distances, instance):
        return None
    needed = deletion_filter(distances, lambda others: plainly_clash(others, instance))
    return f"no order of the cities satisfies {_listed([distance.name for distance in needed])}"


def explained(
    result: Result,
    reading: Reading,
    settings: Settings,
    began: float,
    run: Callable[[Reading, Settings], Solved],
) -> Result:
    """The result of an infeasible model, with the constraints to blame as its reason."""
    rules = [rule for rule in reading.rules if not rule.defining and not rule.timing]
    if (reason := plain_clash(reading)) or not rules:
        return replace(result, reason=reason or result.reason)
    deadline = began + (settings.seconds or math.inf)
    patience, undecided, interrupted = max(_TRIAL_SECONDS, _TRIAL_FACTOR * result.seconds), False, False
    found = result

    def clash(others: Sequence[Rule]) -> bool:
        nonlocal undecided, interrupted, found
        if interrupted or (seconds := min(patience, deadline - time.monotonic())) <= 0:
            undecided = True
            return False
        try:
            part = reading.with_only(others)
            method = "auto" if part.obstacle else "branch-and-cut"
            trial = Settings(
                method=method, time_limit=seconds, gap=_ANY_GAP, seed=settings.seed, threads=settings.threads
            )
            found = run(part, trial).result
        except KeyboardInterrupt:
            found = replace(result, status="unknown", interrupted=True)
        undecided, interrupted = undecided or found.status == "unknown", found.interrupted
        return found.status == "infeasible"

    if clash([]):
        reason = "the instance itself has no tour, whatever the model's constraints"
        reason += f": {found.reason}" if found.reason else ""
    else:
        # First whole components, such as one constraint for each car, and then their members.
        components = [
            list(members) for _, members in groupby(rules, lambda rule: rule.name.partition("[")[0])
        ]
        components = deletion_filter(components, lambda others: clash([rule for it in others for rule in it]))
        rules = [rule for component in components for rule in component]
        if len(rules) > len(components):
            rules = deletion_filter(rules, clash)
        reason = f"no tour satisfies {_listed([rule.name for rule in rules])}"
        calendar = reading.instance.rules.get(Calendar)
        if calendar is not None and calendar.has_times and horizon_of(calendar) < calendar.deadline:
            reason += f" by the model's horizon, {calendar.shown(horizon_of(calendar))}"
        if undecided and len(rules) > 1:
            reason += "; there was no time to show that each of them is needed"
    return replace(result, reason=reason, interrupted=interrupted, seconds=time.monotonic() - began)


def _listed(names: list[str]) -> str:
    if len(names := list(dict.fromkeys(names))) == 1:
        return f"the constraint {names[0]}"
    if len(names) > _MOST_NAMES:
        components = groupby(names, lambda name: name.partition("[")[0])
        names = [
            members[0] if len(members := list(group)) == 1 else f"{len(members)} members of {component}"
            for component, group in components
        ]
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"{len(names) - _MOST_NAMES} more"]
    return f"these constraints together: {', '.join(names)}"
