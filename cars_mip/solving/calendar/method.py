"""The dynamic program, helped by branch-and-cut where the calendar hardly binds."""

from functools import partial

from cars_mip.instances import Instance, UnsupportedError
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.models.solvers.calendar.certificate import proof_by_table, proof_without_times
from cars_mip.models.solvers.calendar.run import Argument, solve_trip
from cars_mip.models.solvers.calendar.trip import trip_of
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.calendar.alternatives import list_tours
from cars_mip.solving.calendar.clash import clash_reason
from cars_mip.solving.calendar.relaxed import PlainSolver, solve_relaxed
from cars_mip.solving.outcome import Outcome
from cars_mip.solving.settings import Settings

#: Before branch-and-cut, the dynamic program gets this long, and at most this share of the time.
_FIRST_SECONDS, _FIRST_SHARE = 0.5, 0.2


def check_options(instance: Instance, settings: Settings) -> None:
    instance.rules.check_handled("the method auto on a trip with a calendar", (Calendar, Precedences))
    wishes = {
        "a checkpoint": settings.checkpoint is not None,
        "a scheduler": settings.scheduler is not None,
        "a node limit": settings.node_limit is not None,
        "switching parts off": bool(settings.without),
        "a GVND parameter": settings.gvnd is not None,
        "an MA parameter": settings.ma is not None,
    }
    if wish := next(filter(wishes.get, wishes), None):
        raise UnsupportedError(f"{wish} does not apply to a trip with a calendar")


def run_calendar(tracker: Tracker, settings: Settings, solve_plain: PlainSolver | None) -> Outcome:
    """``solve_plain`` is for the trip without its times, if that is worth solving."""
    outcome, solve = Outcome(), partial(_best_tour, settings=settings, solve_plain=solve_plain)
    if tracker.shortlist is None:
        outcome = solve(tracker)
    else:
        list_tours(tracker, solve)
    if tracker.infeasible:
        with tracker.counters.phase("clash"):
            tracker.infeasible = clash_reason(tracker, settings)
    return outcome


def _best_tour(tracker: Tracker, settings: Settings, solve_plain: PlainSolver | None) -> Outcome:
    instance, trip = tracker.instance, trip_of(tracker.instance)

    def dynamic_program(part: Tracker) -> Argument:
        return solve_trip(trip, part, settings.tree_bytes, settings.thread_count, int(settings.seed))

    arguments, relaxed = [], None
    if solve_plain is not None:
        first = tracker.child(min(_FIRST_SECONDS, _FIRST_SHARE * tracker.remaining()))
        first.best, first.upper = tracker.best, tracker.upper
        arguments.append(dynamic_program(first))
        if not tracker.done():
            relaxed = solve_relaxed(tracker, solve_plain)
    if not arguments or not tracker.done():
        arguments.append(dynamic_program(tracker))

    outcome, best = Outcome(), max(arguments, key=lambda argument: argument.bound)
    if settings.prove:
        outcome.proof = proof_by_table(instance, trip, best)
    if relaxed is not None and relaxed.proof is not None and best.bound <= trip.ceiling:
        is_stronger = relaxed.bound is None or relaxed.bound > best.bound
        if is_stronger:
            outcome.proof = proof_without_times(instance, relaxed.bound, relaxed.proof)
    return outcome
