"""The options of a run: which methods they apply to, their defaults and their checks."""

import math
import os
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral, Real

from cars_mip.heuristics.paper.params import GvndParams, MaParams
from cars_mip.instances import InputError, Instance, UnsupportedError
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.options import checked_choices
from cars_mip.models.parameters import EngineParams
from cars_mip.runtime.cores import available_cores
from cars_mip.runtime.optional import is_installed
from cars_mip.solving.support import METHODS, check_support

#: What ``without`` can name besides the families of cuts.
_PARTS = ("cuts", "warm-start", "strong-branching", "reduced-cost-fixing", "first-order")
WARM_STARTS = ("gvnd", "ma", "search", "none")
DEFAULT_ENGINE = EngineParams()

DEFAULT_TIME_LIMIT, DEFAULT_MEMORY_LIMIT = 60.0, 1.5
#: HiGHS and CP-SAT take their seed as a signed 32-bit number.
MAX_SEED = 2**31 - 1
MAX_THREADS = 1024
MAX_ALTERNATIVES = 1000


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options as the user gave them. Making one checks them."""

    method: str = "auto"
    time_limit: float | None = None
    gap: float = 0.0
    seed: int = 0
    threads: int | None = None
    iterations: int | None = None
    #: How many of the cheapest tours to list.
    alternatives: int | None = None
    gvnd: GvndParams | None = None
    ma: MaParams | None = None
    prove: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    scheduler: str | None = None
    node_limit: int | None = None
    #: In gigabytes, for the open nodes, or for a calendar's tables and states.
    memory_limit: float | None = None
    without: Collection[str] | None = ()
    #: For ``mip``: one of ``WARM_STARTS``, or None for the better of GVND and MA.
    warm_start: str | None = None
    #: Takes the text of the log, if one is wanted.
    log: Callable[[str], object] | None = None
    #: Not the user's: the kernels run as plain Python. HiGHS solves the LPs, and the search is left out.
    interpreted: bool = False

    def __post_init__(self) -> None:
        self._check_method()
        self._check_values()
        object.__setattr__(self, "without", _checked_parts(self.without))
        given = {
            "a gap": self.gap > 0,
            "an iteration limit": self.iterations is not None,
            "a GVND parameter": self.gvnd is not None,
            "an MA parameter": self.ma is not None,
            "a proof": self.prove,
            "a checkpoint": self.checkpoint is not None,
            "a scheduler": self.scheduler is not None,
            "a list of alternatives": self.alternatives is not None,
            "a node limit": self.node_limit is not None,
            "a memory limit": self.memory_limit is not None,
            "switching parts off": self.without,
            "a warm start": self.warm_start is not None,
        }
        for feature in filter(given.get, given):
            check_support(self.method, feature)
        for feature in ("a proof", "a checkpoint", "a scheduler"):
            if given[feature] and self.alternatives is not None:
                raise InputError(f"{feature} does not apply to a list of alternatives: give only one")
        self._check_warm_start()

    @property
    def tree_bytes(self) -> float:
        return 1e9 * (DEFAULT_MEMORY_LIMIT if self.memory_limit is None else float(self.memory_limit))

    @property
    def heuristics(self) -> bool:
        """Whether any heuristic runs."""
        return "warm-start" not in (self.without or ())

    @property
    def engine(self) -> EngineParams:
        without, cuts = frozenset(self.without or ()), DEFAULT_ENGINE.cuts
        if "cuts" in without:
            from cars_mip.models.cuts.families import FAMILY_NAMES

            without |= set(FAMILY_NAMES)
        if self.alternatives is not None:
            cuts = replace(cuts, ban_every_tour=True)
        if self.interpreted:
            without |= {"first-order", "strong-branching"}
            cuts = replace(cuts, own_simplex=False)
        if "first-order" in without:
            cuts = replace(cuts, first_order=cuts.first_order._replace(from_steps=math.inf))
        return EngineParams(
            replace(
                cuts, without=without - set(_PARTS), reduced_cost_fixing="reduced-cost-fixing" not in without
            ),
            replace(
                DEFAULT_ENGINE.branching,
                strong_branching="strong-branching" not in without,
            ),
        )

    @property
    def keeps_tree(self) -> bool:
        """Whether the run leaves its tree in a file."""
        return self.prove or self.checkpoint is not None

    @property
    def seconds(self) -> float | None:
        """The time limit in force, or ``None`` if the method runs until it stops by itself."""
        if self.time_limit is not None:
            return None if math.isinf(self.time_limit) else float(self.time_limit)
        return None if self.method in ("gvnd", "ma") or self.iterations else DEFAULT_TIME_LIMIT

    @property
    def iteration_count(self) -> int | None:
        return None if self.iterations is None else int(self.iterations)

    @cached_property
    def thread_count(self) -> int:
        return available_cores() if self.threads is None else int(self.threads)

    def check_start(self, given: bool) -> None:
        if given and self.warm_start == "none":
            raise InputError(
                "the warm start none gives HiGHS no tour, so it cannot take a start: give only one"
            )

    def _check_method(self) -> None:
        if self.method not in METHODS:
            hint = suggestion(str(self.method), METHODS)
            raise InputError(f"unknown method {quoted(self.method)}{hint}: choose from {', '.join(METHODS)}")
        if self.method == "cpsat" and not is_installed("ortools"):
            raise UnsupportedError(
                "the method cpsat needs OR-Tools, which is not installed: pip install ortools"
            )

    def _check_warm_start(self) -> None:
        if self.warm_start is None:
            return
        if not isinstance(self.warm_start, str) or self.warm_start not in WARM_STARTS:
            hint = suggestion(str(self.warm_start), WARM_STARTS)
            raise InputError(
                f"unknown warm start {quoted(self.warm_start)}{hint}: choose from {', '.join(WARM_STARTS)}"
            )
        if self.warm_start != "none" and not self.heuristics:
            raise InputError(f"the warm start {self.warm_start} cannot run without warm-start: give only one")

    def _check_values(self) -> None:
        if self.time_limit is not None and not (_is_number(self.time_limit) and self.time_limit > 0):
            raise InputError(f"the time limit must be a positive number of seconds, not {self.time_limit!r}")
        if self.memory_limit is not None and not (_is_number(self.memory_limit) and self.memory_limit > 0):
            raise InputError(
                f"the memory limit must be a positive number of gigabytes, not {self.memory_limit!r}"
            )
        if not (_is_number(self.gap) and 0 <= self.gap < 1):
            raise InputError(f"the gap must be at least 0 and below 1 (0.01 is 1%), not {self.gap!r}")
        _check_path("checkpoint", self.checkpoint)
        _check_whole("the seed", self.seed, 0, MAX_SEED)
        if self.threads is not None:
            _check_whole("the number of threads", self.threads, 1, MAX_THREADS)
        if self.iterations is not None:
            _check_whole("the number of iterations", self.iterations, 1, 10**18)
        if self.alternatives is not None:
            _check_whole("the number of alternatives", self.alternatives, 1, MAX_ALTERNATIVES)
        if self.node_limit is not None:
            _check_whole("the node limit", self.node_limit, 1, 10**18)
        for name, params, kind in (("gvnd", self.gvnd, GvndParams), ("ma", self.ma, MaParams)):
            if params is not None and not isinstance(params, kind):
                raise InputError(f"{name} must be a cars_mip.{kind.__name__}, not {type(params).__name__}")


def _checked_parts(without: object) -> tuple[str, ...]:
    if without is None or (isinstance(without, tuple) and not without):
        return ()
    from cars_mip.models.cuts.families import FAMILY_NAMES

    return checked_choices(without, (*FAMILY_NAMES, *_PARTS), "without", "cut family or part")


def is_model(problem: object) -> bool:
    """Whether it is a Pyomo model. Whoever has one has imported Pyomo, so this does not."""
    core = sys.modules.get("pyomo.core.base.block")
    return core is not None and isinstance(problem, core.BlockData)


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}: cars_mip.read reads a file")


def check_proof_path(path: object) -> None:
    _check_path("proof", path)


def _check_path(name: str, path: object) -> None:
    # Python would take True for the descriptor of standard output.
    if path is not None and not isinstance(path, str | os.PathLike):
        raise InputError(f"{name} must be the path of a file, not {quoted(path)}")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _check_whole(what: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most}, not {value!r}")
