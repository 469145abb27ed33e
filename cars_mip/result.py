"""What ``solve`` returns, and its forms as text and as a ``cars-solution/1`` file."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from cars_mip import __version__
from cars_mip.instances import CarsError, InputError, Instance, Solution, evaluate
from cars_mip.instances.html_tables import html_fields, html_page, html_paragraph, html_table
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.kinds import Kind, holds_tour
from cars_mip.instances.io.outputs import saved_head, write_output
from cars_mip.instances.text import printable
from cars_mip.instances.validation.labels import default_names
from cars_mip.runtime.tracker import Status
from cars_mip.text.itinerary import heading, itinerary_html, route_words, write_heading, write_itinerary
from cars_mip.text.legs import check_itinerary, itinerary_file, leg_rows
from cars_mip.text.numbers import format_cost, format_gap
from cars_mip.text.page import Page
from cars_mip.text.quota import describe_quota, describe_visits, visit_fields
from cars_mip.text.schedule import rental_times, schedule_of, times_of

Cost = int | float
Route = Literal["fast", "general"]
Sense = Literal["minimize", "maximize"]

_ALTERNATIVE_COLUMNS = {"minimize": ("cost", "extra cost"), "maximize": ("value", "loss")}
_HEURISTIC_COLUMNS = ("heuristic", "cost", "time", "gap to bound")
_HEURISTIC_NAMES = {"gvnd": "GVND", "ma": "MA"}


class _Moment(NamedTuple):
    seconds: float
    lower_bound: Cost | None
    cost: Cost | None


class Progress(_Moment):
    """Both bounds at one moment of a run, in the user's units. ``None`` is "not known yet"."""

    #: Of branch-and-cut's tree, while a run reports. It is no part of the tuple, which programs unpack.
    open_nodes: int | None = None

    @cached_property
    def upper_bound(self) -> Cost | None:
        """The cost, unless a model maximises.

        Then the tour gives the lower bound, and this is the proven one.
        """
        return self.cost

    def later(self, seconds: float) -> "Progress":
        moved = self._replace(seconds=self.seconds + seconds)
        vars(moved).update(vars(self))
        return moved


def progress_line(now: Progress, shown: Callable[[Cost | None], str]) -> str:
    seconds, lower, cost = now
    upper = now.upper_bound
    bound = f"lower bound {shown(lower)}" if upper == cost else f"upper bound {shown(upper)}"
    gap = None
    if cost and lower is not None and upper is not None and lower <= upper:
        gap = (upper - lower) / abs(cost)
    line = f"{seconds:6.1f} s   best {shown(cost)}   {bound}   gap {format_gap(gap)}"
    return line if now.open_nodes is None else f"{line}   open nodes {now.open_nodes}"


@dataclass(frozen=True)
class HeuristicResult:
    """What one heuristic reached as part of an exact method."""

    cost: Cost | None
    seconds: float
    #: Against the lower bound at the end of the whole run.
    gap: float | None


@dataclass(frozen=True)
class WarmStart:
    """The tour that the method ``mip`` gave to HiGHS."""

    #: ``gvnd``, ``ma``, ``search``, ``start`` for the user's own, or ``none``.
    source: str
    #: None if there was no tour.
    cost: Cost | None
    #: Whether HiGHS made it its incumbent.
    accepted: bool


@dataclass(frozen=True)
class Alternative:
    """One of the cheapest tours."""

    solution: Solution = field(repr=False)
    cost: Cost
    #: How much worse it is than the best tour. It is never negative, even if a model maximises.
    extra_cost: Cost


@dataclass(frozen=True)
class Known:
    """The best that is known of an instance. The optimum lies from ``lower_bound`` to ``cost``."""

    lower_bound: Cost | None
    cost: Cost | None
    source: str
    #: A tour of that cost, if the source has one.
    solution: Solution | None = field(default=None, repr=False)

    @property
    def optimal(self) -> bool:
        return self.cost is not None and self.cost == self.lower_bound

    def to_dict(self) -> dict[str, Any]:
        return {"lower_bound": self.lower_bound, "cost": self.cost, "source": self.source}

    def judge(self, cost: Cost) -> tuple[str, str]:
        """One of impossible, optimal, new best, best known, above and possible; and the same in words."""
        target = f"the optimum {self.cost}" if self.optimal else f"the best known {self.cost}"
        if self.lower_bound is not None and cost < self.lower_bound:
            limit = target if self.optimal else f"the lower bound {self.lower_bound}"
            return "impossible", f"impossible: below {limit}"
        if cost == self.lower_bound:
            return "optimal", "optimal" if self.optimal else "optimal, and a new best tour"
        if self.cost is None:
            return "possible", f"the lower bound is {self.lower_bound}"
        if cost == self.cost:
            return "best known", "as good as the best known"
        if cost < self.cost:
            return "new best", f"a new best tour, below {target}"
        return "above", f"{format_gap(cost / self.cost - 1) if self.cost else cost} above {target}"


class Statistics(dict[str, Any]):
    """What a run has done, as in its JSON. Each key is an attribute too. docs/engine.md explains them."""

    def __init__(self, **values: Any) -> None:
        counts = {"nodes": 0, "lp_iterations": 0, "root_bound": None, "root_seconds": None}
        super().__init__(counts, cuts={}, seconds={}, best_seconds=None, best_found_by=None)
        self.update(_to_milliseconds(values))

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"the statistics have no {name}") from None


def _to_milliseconds(values: dict[str, Any]) -> dict[str, Any]:
    rounded = {
        key: round(values[key], 3) for key in ("root_seconds", "best_seconds") if values.get(key) is not None
    }
    return (
        values | rounded | {"seconds": {name: round(it, 3) for name, it in values.get("seconds", {}).items()}}
    )


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best solution and the lower bound of a run. Costs are in the user's units."""

    instance: Instance = field(repr=False)
    method: str
    #: ``optimal`` and ``infeasible`` are reported only once they are proven.
    status: Status
    cost: Cost | None = None
    #: The optimum lies between the two. The tour's value is the upper bound, or if a model maximises the
    #: lower.
    lower_bound: Cost | None = None
    upper_bound: Cost | None = field(default=None, repr=False)
    sense: Sense = field(default="minimize", repr=False)
    #: ``(upper_bound - lower_bound) / abs(cost)``.
    gap: float | None = None
    solution: Solution | None = field(default=None, repr=False)
    seconds: float = 0.0
    seed: int = 0
    interrupted: bool = False
    #: Why there is no solution, or why the solver gave up, where that is known.
    reason: str | None = None
    heuristics: dict[str, HeuristicResult] = field(default_factory=dict, repr=False)
    #: If the start was infeasible: whether it was repaired or set aside, and why.
    start_note: str | None = field(default=None, repr=False)
    #: Only for the method ``mip``.
    warm_start: WarmStart | None = field(default=None, repr=False)
    #: If they were asked for: the cheapest tours, beginning with ``solution``.
    alternatives: tuple[Alternative, ...] = field(default=(), repr=False)
    #: Whether no other tour is cheaper than the last of them, their reversals aside. None if not asked for.
    alternatives_proven: bool | None = field(default=None, repr=False)
    #: Whether they are fewer than were asked for, and it is proven that there are no more.
    alternatives_are_all: bool = field(default=False, repr=False)
    #: One entry for each improvement of either bound.
    history: tuple[Progress, ...] = field(default=(), repr=False)
    #: How a Pyomo model was solved, and why.
    route: Route | None = field(default=None, repr=False)
    route_reason: str | None = field(default=None, repr=False)
    #: The name of the model's objective, if that is not the tour's cost. Costs and bounds are then its
    #: values.
    objective: str | None = field(default=None, repr=False)
    statistics: Statistics = field(default_factory=Statistics, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.sense == "minimize":
            object.__setattr__(self, "upper_bound", self.cost)

    @property
    def legs(self) -> list[dict[str, Any]]:
        """The rows of ``solve --itinerary``, for ``pandas.DataFrame(result.legs)``."""
        return leg_rows(self.instance, self.solution, self.cost)

    def save_itinerary(self, path: FilePath) -> None:
        """As ``solve --itinerary``: a .csv, .xlsx, .md or .geojson file, which replaces only an itinerary."""
        check_itinerary(path, self.instance)
        if self.solution is None and holds_tour(saved_head(path)):
            raise InputError(printable(f"this result has no tour, so it does not replace {path}"))
        write_output(path, itinerary_file(path, self.instance, self.solution, self.cost), Kind.ITINERARY)

    def __str__(self) -> str:
        """What ``cars-mip solve`` prints."""
        # A string does not know where it goes, but ``print`` must not fail on a city's name.
        page = Page(encoding=getattr(sys.stdout, "encoding", None) or "utf-8")
        write_result(page, self)
        return str(page).removesuffix("\n")

    def _repr_html_(self) -> str:
        return _as_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The content of a ``cars-solution/1`` file."""
        return {
            "format": "cars-solution/1",
            "instance": self.instance.name,
            "contract": self.instance.contract,
            **describe_quota(self.instance),
            "status": self.status,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "upper_bound": self.upper_bound,
            "sense": self.sense,
            "gap": self.gap,
            **describe_solution(self.instance, self.solution, self.cost),
            **describe_visits(self.instance, self.solution),
            **_describe_alternatives(self),
            **_describe_names(self.instance),
            "reason": self.reason,
            "start_note": self.start_note,
            "heuristics": {
                name: asdict(run) | {"seconds": round(run.seconds, 3)}
                for name, run in self.heuristics.items()
            },
            "warm_start": None if self.warm_start is None else asdict(self.warm_start),
            "statistics": dict(self.statistics),
            "method": self.method,
            "objective": self.objective,
            "route": self.route,
            "route_reason": self.route_reason,
            "seed": self.seed,
            "seconds": round(self.seconds, 3),
            "interrupted": self.interrupted,
            "version": __version__,
        }


class SolveError(CarsError):
    """A solver failed, or the proof could not be saved. ``result`` holds what was found up to then."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type["SolveError"], tuple[str, Result]]:
        # Process pools send exceptions by pickle, which would otherwise drop the second argument.
        return SolveError, (str(self), self.result)


def describe_solution(
    instance: Instance, solution: Solution | None, cost: Cost | None = None
) -> dict[str, Any]:
    """The keys ``tour``, ``cars`` and ``rentals`` of a solution file, and under a calendar ``legs``."""
    legs: dict[str, Any] = {"legs": None} if times_of(instance) else {}
    if solution is None:
        return {"tour": None, "cars": None, "rentals": None, **legs}
    costs = evaluate(instance, solution).rental_costs
    rentals = [
        {"car": rental.car, "route": list(rental.route), "travel": travel, "fee": fee}
        for rental, (travel, fee) in zip(solution.rentals, costs, strict=False)
    ]
    if rentals and (schedule := schedule_of(instance, solution)):
        rentals = [it | rental_times(instance, own) for it, own in zip(rentals, schedule, strict=True)]
        legs["legs"] = leg_rows(instance, solution, cost)
    return {"tour": list(solution.tour), "cars": list(solution.cars), "rentals": rentals or None, **legs}


def _describe_names(instance: Instance) -> dict[str, list[str]]:
    """With them, the file can start a trip that has other cities or cars."""
    names = {"city_names": instance.city_names, "car_names": instance.car_names}
    return {key: list(given) for key, given in names.items() if given != default_names(len(given))}


def _describe_alternatives(result: Result) -> dict[str, Any]:
    if result.alternatives_proven is None:
        return {}
    return {
        "alternatives": [
            {"cost": it.cost, "extra_cost": it.extra_cost}
            | describe_solution(result.instance, it.solution, it.cost)
            | describe_visits(result.instance, it.solution)
            for it in result.alternatives
        ],
        "alternatives_proven": result.alternatives_proven,
        "alternatives_are_all": result.alternatives_are_all,
    }


def format_objective(result: Result, value: Cost) -> str:
    """A cost or a bound of this result. A model's objective can have more decimals than its instance."""
    text = format_cost(result.instance, value)
    return text if result.route is None or float(text) == value else f"{value:.12g}"


def write_result(page: Page, result: Result) -> None:
    instance = result.instance
    write_heading(page, instance)
    if result.solution is not None:
        write_itinerary(page, instance, result.solution, result.cost)
        page.fields(visit_fields(instance, result.solution))
        page.gap()
    page.fields(_fields(result))
    page.gap()
    if result.alternatives:
        page.fields([("alternatives", _alternatives_claim(result))])
        _write_alternatives(page, result)
    if rows := [(name.ljust(12), *cells) for name, *cells in _heuristic_rows(result)]:
        page.lines += page.aligned([_HEURISTIC_COLUMNS, *rows], left=1)


def _as_html(result: Result) -> str:
    instance = result.instance
    parts = [html_paragraph(heading(instance)), html_fields(_fields(result))]
    if result.solution is not None:
        parts.append(itinerary_html(instance, result.solution, result.cost))
    if result.alternatives:
        titles = ("tour", *_ALTERNATIVE_COLUMNS[result.sense], "rentals")
        rows = [
            (rank, cost, extra, "; ".join(map(" ".join, rentals)))
            for rank, cost, extra, rentals in _alternative_rows(result)
        ]
        parts += [html_paragraph(_alternatives_claim(result)), html_table(titles, rows, left=(3,))]
    return html_page([*parts, html_table(_HEURISTIC_COLUMNS, _heuristic_rows(result), left=(0,))])


def _fields(result: Result) -> list[tuple[str, str]]:
    fields = [("status", _status(result))]
    if result.status != "infeasible":
        costs = [("cost", result.cost), ("lower bound", result.lower_bound)]
        if result.sense == "maximize":
            costs = [("value", result.cost), ("upper bound", result.upper_bound)]
        fields += [(label, format_objective(result, cost)) for label, cost in costs if cost is not None]
    if result.gap is not None:
        fields.append(("gap", format_gap(result.gap)))
    if result.route is not None:
        fields.append(("route", f"{result.route} ({result.route_reason})"))
    if result.start_note is not None:
        fields.append(("start", result.start_note))
    if result.warm_start is not None:
        fields += [
            ("warm start", _warm_start(result, result.warm_start)),
            ("HiGHS", _highs(result.statistics)),
        ]
    ending = ", interrupted" if result.interrupted else ""
    return [*fields, ("time", f"{result.seconds:.2f} s ({result.method}{ending})")]


def _alternatives_claim(result: Result) -> str:
    tours = "1 tour" if len(result.alternatives) == 1 else f"{len(result.alternatives)} tours"
    if not result.alternatives_proven:
        return f"{tours}, not proven: {result.reason or 'better ones may be missing'}"
    claim = "no other exists" if result.alternatives_are_all else "no other is better"
    return f"{tours}, proven: {claim}, reversals aside"


def _alternative_rows(result: Result) -> Iterator[tuple[str, str, str, list[list[str]]]]:
    """The rank, the cost, the extra cost, and the words of each rental."""
    instance = result.instance
    for rank, it in enumerate(result.alternatives, start=1):
        rentals = [
            [f"car {instance.car_names[rental.car]}:", *route_words(instance, rental)]
            for rental in it.solution.rentals
        ]
        yield str(rank), format_objective(result, it.cost), format_objective(result, it.extra_cost), rentals


def _write_alternatives(page: Page, result: Result) -> None:
    cost_label, extra_label = _ALTERNATIVE_COLUMNS[result.sense]
    for rank, cost, extra, rentals in _alternative_rows(result):
        page.fields([(f"tour {rank}", f"{cost_label} {cost}, {extra_label} {extra}")])
        for words in rentals:
            page.words(words, " " * 14, " " * 16)
    page.gap()


def _warm_start(result: Result, start: WarmStart) -> str:
    name = _HEURISTIC_NAMES.get(start.source, start.source)
    if start.cost is None:
        return name if start.source == "none" else f"{name} found no tour"
    verdict = "accepted" if start.accepted else "not accepted"
    return f"{name}, {format_objective(result, start.cost)}, {verdict} by HiGHS"


def _highs(statistics: Statistics) -> str:
    if "mip" not in statistics.seconds:
        return "no run has ended"
    nodes = "1 node" if statistics.nodes == 1 else f"{statistics.nodes} nodes"
    return f"{nodes}, {statistics.seconds['mip']:.2f} s"


def _heuristic_rows(result: Result) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for key, run in result.heuristics.items():
        cost = "no tour" if run.cost is None else format_objective(result, run.cost)
        rows.append((_HEURISTIC_NAMES.get(key, key), cost, f"{run.seconds:.2f} s", format_gap(run.gap)))
    return rows


def _status(result: Result) -> str:
    if result.status == "feasible":
        return f"feasible (not proven optimal{f': {result.reason}' if result.reason else ''})"
    if result.status == "unknown":
        return f"unknown (no solution found{f': {result.reason}' if result.reason else ''})"
    return f"{result.status} ({result.reason})" if result.reason else result.status
