"""The parameters of GVND and MA. The defaults are the paper's."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from cars_mip.instances.errors import InputError

#: Far above real use; it keeps a slip of the finger from filling the memory.
MAX_POPULATION = 10_000


@dataclass(frozen=True, kw_only=True)
class GvndParams:
    """The parameters of GVND, the paper's GRASP with variable neighbourhood descent."""

    #: The share of the unvisited cities, cheapest fee first, where a car may be dropped (alpha).
    #: The list grows by a city whenever a construction repeats an earlier one.
    alpha: float = 0.25
    #: Stop after this many restarts,
    restarts: int = 300
    #: or after this many in a row without a better solution.
    patience: int = 90
    #: CP-SAT's budget for all the one-car tours together, in its deterministic seconds. 0 does without it.
    tsp_seconds: float = 1.0
    #: Follow the paper's words, which do not give its results: Shift only exchanges two cities of one car's
    #: path, and the list of candidates never grows.
    literal: bool = False

    def __post_init__(self) -> None:
        _set_number(self, "GVND", "alpha", most=1)
        _set_count(self, "GVND", "restarts", least=1)
        _set_count(self, "GVND", "patience", least=1)
        _set_number(self, "GVND", "tsp_seconds")
        _set_flag(self, "GVND", "literal")


@dataclass(frozen=True, kw_only=True)
class MaParams:
    """The parameters of MA, the paper's memetic algorithm. The paper's names are in brackets."""

    #: The number of individuals (sizePop).
    population: int = 30
    #: Stop after this many generations (nOffspring),
    generations: int = 20
    #: or after this many in a row without a better solution (maxGen). None means 30% of ``generations``.
    patience: int | None = None
    #: Matings in a generation, as a share of the population (txCros).
    crossover_rate: float = 0.60
    #: The longest stretch that mutation gives to an unused car, as a share of the tour (txMuta).
    mutation_rate: float = 0.40
    #: The share of the population, worst first, that is replaced after each generation (txRenw).
    renewal_rate: float = 0.15
    #: Follow the paper's words, which do not give its results: Shift only exchanges two cities of one car's
    #: path, mutation's stretches have random lengths, and the individuals of a renewal get no descent.
    literal: bool = False

    def __post_init__(self) -> None:
        _set_count(self, "MA", "population", least=2, most=MAX_POPULATION)
        _set_count(self, "MA", "generations", least=1)
        if self.patience is not None:
            _set_count(self, "MA", "patience", least=1)
        for name in ("crossover_rate", "mutation_rate", "renewal_rate"):
            _set_number(self, "MA", name, most=1)
        _set_flag(self, "MA", "literal")


# These store a plain Python value, so that numpy's scalars can be given and still be written as JSON.
def _set_count(params: object, method: str, name: str, least: int, most: float = math.inf) -> None:
    value = getattr(params, name)
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{method}'s {name} must be a whole number {_span(least, most)}, not {value!r}")
    object.__setattr__(params, name, int(value))


def _set_number(params: object, method: str, name: str, most: float = math.inf) -> None:
    value = getattr(params, name)
    try:
        number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        number = math.inf
    if not math.isfinite(number) or not 0 <= number <= most:
        raise InputError(f"{method}'s {name} must be a finite number {_span(0, most)}, not {value!r}")
    object.__setattr__(params, name, number)


def _set_flag(params: object, method: str, name: str) -> None:
    value = getattr(params, name)
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{method}'s {name} must be True or False, not {value!r}")
    object.__setattr__(params, name, bool(value))


def _span(least: int, most: float) -> str:
    return f"of at least {least}" if most == math.inf else f"from {least} to {most}"
