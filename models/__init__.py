"""Exact methods: the Pyomo formulation, branch-and-cut, CP-SAT, backtracking and proofs."""

import sys
from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from cars_mip.instances import Instance, Solution

__all__ = ["build_model", "decode", "running_total", "warm_start"]

# Imported by name, on first use: the proof checker lives below this package and must reach no solver.
_MODEL = "cars_mip.models.pyomo.model"
_DECODING = "cars_mip.models.pyomo.decoding"
_TOTALS = "cars_mip.models.pyomo.totals"
_VALUES = "cars_mip.models.pyomo.values"
_PLUGIN = "cars_mip.solving.routes.plugin"


def build_model(instance: "Instance", *, cuts: bool | Iterable[str] = False) -> Any:
    """The instance as a complete Pyomo ``ConcreteModel``, to extend for ``solve`` or any MIP solver.

    ``cuts`` adds the root's cuts, which other solvers need beyond some twenty cities. They exclude no tour.
    ``True`` asks for every family, and a list such as ``["reach", "comb"]`` for some.
    """
    model = import_module(_MODEL).build_model(instance, cuts=cuts)
    _register_solver()
    return model


def running_total(model: Any, per_leg: Any) -> Any:
    """A block that sums an amount along the tour: ``model.days = running_total(model, per_leg)``.

    ``per_leg`` is an array of cities x cities, or cars x cities x cities, that is not negative.
    ``days.at[v]`` is the sum over the legs from the base to v. ``days.in_rental[v]`` is the sum since the car
    in which v is reached was rented; for the base, that of the last rental. Both are 0 for a skipped city.
    """
    return import_module(_TOTALS).running_total(model, per_leg)


def decode(model: Any) -> "Solution":
    """The solution that a solver has loaded into a model from ``build_model``."""
    return cast("Solution", import_module(_DECODING).decode(model))


def warm_start(model: Any, solution: "Solution") -> None:
    """Set every variable that ``build_model`` or ``running_total`` made to its value in the solution, as any
    solver's start.
    """
    import_module(_VALUES).warm_start(model, solution)


def _register_solver() -> None:
    """Make ``SolverFactory("cars_mip")`` work, if the program has imported Pyomo."""
    if factory := getattr(sys.modules.get("pyomo.opt"), "SolverFactory", None):
        register = factory.register("cars_mip", doc="cars-mip, for the models of cars_mip.models.build_model")
        register(lambda **options: import_module(_PLUGIN).CarsMipSolver(**options))


_register_solver()
