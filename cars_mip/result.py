"""What ``solve`` returns, and its form as a ``cars-solution/1`` file."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

from cars_mip import __version__
from cars_mip.instances import CarsError, Instance, Solution, evaluate

Cost = int | float
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Progress(NamedTuple):
    """Both bounds at one moment of a run, in the user's units. ``None`` is "not known yet"."""

    seconds: float
    lower_bound: Cost | None
    cost: Cost | None


@dataclass(frozen=True)
class HeuristicResult:
    """What one heuristic reached as part of an exact method."""

    cost: Cost | None
    seconds: float
    #: Against the lower bound at the end of the whole run.
    gap: float | None
    #: Why it was not run, if it was not.
    skipped: str | None = None


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best solution and the lower bound of a run. Costs are in the user's units."""

    instance: Instance = field(repr=False)
    method: str
    #: ``optimal`` and ``infeasible`` are reported only once they are proven.
    status: Status
    cost: Cost | None = None
    lower_bound: Cost | None = None
    #: ``(cost - lower_bound) / cost``.
    gap: float | None = None
    solution: Solution | None = field(default=None, repr=False)
    seconds: float = 0.0
    seed: int = 0
    interrupted: bool = False
    #: Why there is no solution, where that is known.
    reason: str | None = None
    heuristics: dict[str, HeuristicResult] = field(default_factory=dict, repr=False)
    #: One entry for each improvement of either bound.
    history: tuple[Progress, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The content of a ``cars-solution/1`` file."""
        return {
            "format": "cars-solution/1",
            "instance": self.instance.name,
            "contract": self.instance.contract,
            "status": self.status,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            **describe_solution(self.instance, self.solution),
            "reason": self.reason,
            "heuristics": {
                name: asdict(run) | {"seconds": round(run.seconds, 3)}
                for name, run in self.heuristics.items()
            },
            "method": self.method,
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


def describe_solution(instance: Instance, solution: Solution | None) -> dict[str, Any]:
    """The keys ``tour``, ``cars`` and ``rentals`` of a solution file."""
    if solution is None:
        return {"tour": None, "cars": None, "rentals": None}
    costs = evaluate(instance, solution).rental_costs
    rentals = [
        {"car": rental.car, "route": list(rental.route), "travel": travel, "fee": fee}
        for rental, (travel, fee) in zip(solution.rentals, costs, strict=False)
    ]
    return {"tour": list(solution.tour), "cars": list(solution.cars), "rentals": rentals or None}


def relative_gap(cost: int | None, lower_bound: int | None) -> float | None:
    """The gap between two scaled costs, as a share of the cost."""
    if cost is None or lower_bound is None:
        return None
    return (cost - lower_bound) / cost if cost else 0.0


def in_user_units(instance: Instance, cost: int | None) -> Cost | None:
    return None if cost is None else instance.unscale(cost)


def format_cost(instance: Instance, cost: Cost | None) -> str:
    """A cost with as many decimals as the instance has."""
    return "-" if cost is None else f"{cost:.{len(str(instance.scale)) - 1}f}"


def format_gap(gap: float | None) -> str:
    if gap is None:
        return "-"
    # An open gap must never read as a closed one.
    return "<0.01%" if 0 < gap < 0.0001 else f"{gap:.2%}"
