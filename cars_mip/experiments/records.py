"""One finished run, and its form as a line of a ``cars-bench/1`` log."""

import json
import re
from dataclasses import asdict, dataclass, field, fields, replace
from itertools import takewhile
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from cars_mip.instances.formats.solutions.json_solution import LOG_FORMAT
from cars_mip.instances.text import quoted
from cars_mip.solving.support import EXACT_METHODS

FORMAT = LOG_FORMAT

#: A "run" counts in the report. A "calibration" times a method's own stop rule for the equal-time
#: protocol, and a "bound" is there for its lower bound.
Role = Literal["run", "calibration", "bound"]
Status = Literal["optimal", "feasible", "infeasible", "unknown", "failed"]
Key = tuple[Role, str, str, int]

#: The present revision of each method whose meaning has changed. A record without one is of the first.
#: In revision 2, GVND and MA have the descent that repeats the paper, and mip is HiGHS on the Pyomo model.
REVISIONS = {"gvnd": 2, "ma": 2, "mip": 2}

Amount = Annotated[float, Meta(ge=0, lt=1e300)]
Cost = Annotated[int, Meta(ge=0)] | Amount
_PAIR = Meta(min_length=2, max_length=2)


@dataclass(frozen=True, kw_only=True)
class Record:
    role: Role
    instance: str
    method: str
    seed: int
    status: Status = "failed"
    cost: Cost | None = None
    lower_bound: Cost | None = None
    seconds: Amount = 0.0
    error: str | None = None
    time_limit: Amount | None = None
    #: What the whole experiment shares, and what is particular to the method.
    settings: dict[str, Any] = field(default_factory=dict)
    method_settings: dict[str, Any] = field(default_factory=dict)
    fingerprint: str
    num_cities: int
    num_cars: int
    #: Where the instance and the method stood in the call. Runs finish, and are logged, in any order.
    position: Annotated[list[int], _PAIR]
    version: str = ""
    host: str = ""
    tour: list[int] | None = None
    cars: list[int] | None = None
    #: The first releases wrote none of the following. The history has [seconds, cost] for each better tour.
    history: list[Annotated[list[Cost], _PAIR]] | None = None
    statistics: dict[str, Any] | None = None
    #: For mip: the source and the cost of the tour that HiGHS was given, and whether it was accepted.
    warm_start: dict[str, Any] | None = None
    program_hash: str | None = None
    #: For a run that was made elsewhere: the name of its file, and a hash of that.
    file: str | None = None
    file_hash: str | None = None
    #: Whether it failed by its answer: an infeasible solution, a false cost, or no solution at all.
    wrong: bool = False
    #: The bound or the optimum that a user's method has stated. It is never taken for proven.
    claimed_bound: float | None = None

    @property
    def key(self) -> Key:
        return self.role, self.instance, self.method, self.seed

    @property
    def failed(self) -> bool:
        return self.status == "failed"

    @property
    def solver(self) -> str:
        """The method of ``solve`` that it ran, if any."""
        return str(self.method_settings.get("solver", ""))

    @property
    def exact(self) -> bool:
        return self.solver in EXACT_METHODS

    @property
    def proven(self) -> bool:
        return self.status in ("optimal", "infeasible")

    @property
    def timed_out(self) -> bool:
        """Whether a limit ended it. A heuristic may stop a little early, to keep within its time."""
        at_limit = self.time_limit is not None and self.seconds >= 0.95 * self.time_limit
        return not self.proven and (self.exact or at_limit)

    @property
    def outdated(self) -> bool:
        """Whether its method has changed since."""
        return self.method_settings.get("revision") != REVISIONS.get(self.solver)

    def as_failure(self, error: str, *, wrong: bool = False) -> "Record":
        return replace(self, status="failed", cost=None, history=None, error=error, wrong=wrong)

    def held_against(self, cost: float | None) -> "Record":
        """The run, failed if a solution of this cost refutes its claim."""
        if self.failed or cost is None or self.claimed_bound is None or self.claimed_bound <= cost:
            return self
        return self.as_failure(
            f"a solution for {cost} refutes its claimed optimum or lower bound", wrong=True
        )

    def to_line(self) -> bytes:
        named = {_json_key(name, self.role): value for name, value in asdict(self).items()}
        return json.dumps({"format": FORMAT} | named, allow_nan=False).encode() + b"\n"


_REQUIRED = list(takewhile(lambda name: name != "history", (it.name for it in fields(Record))))


def record_from(data: object) -> Record:
    """The record in a parsed line. Raises ValueError with the cause."""
    if not isinstance(data, dict) or not str(data.get("format")).startswith("cars-bench/"):
        raise ValueError(f"it is not a line of a {FORMAT} log")
    if data["format"] != FORMAT:
        raise ValueError(f"its format is {quoted(data['format'])}, and this cars-mip reads {FORMAT}")
    for name in _REQUIRED:
        if (key := _json_key(name, data.get("role"))) not in data:
            raise ValueError(f"the key '{key}' is missing")
    cost = data[_json_key("cost", data["role"])]
    return msgspec.convert({"wrong": _was_wrong(data)} | data | {"cost": cost}, Record)


def _json_key(name: str, role: object) -> str:
    # Only runs have a "cost", so that whoever averages that column does not mix the other lines in.
    return "upper_bound" if name == "cost" and role != "run" else name


def _was_wrong(data: dict[str, Any]) -> bool:
    """Migrate a line of the first releases, which had no key "wrong": only its error tells."""
    errors = (
        "its (solution|tour) is infeasible|no choice of cars|its claimed cost|it returned|a solution's"
        "|its output holds no solution"
    )
    return data["status"] == "failed" and re.match(errors, str(data["error"])) is not None
