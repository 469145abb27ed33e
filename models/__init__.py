"""Exact methods: the Pyomo formulation, branch-and-cut, CP-SAT, backtracking and proofs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from cars_mip.instances import Instance, Solution

__all__ = ["build_model", "decode"]

# Imported by name, on first use: the proof checker lives below this package and must reach no solver.
_COMPACT = "cars_mip.models.compact.model"


def build_model(instance: "Instance") -> Any:
    """The instance as a complete Pyomo ``ConcreteModel``, to extend and to give to any MIP solver."""
    return import_module(_COMPACT).build_model(instance)


def decode(model: Any) -> "Solution":
    """The solution that a solver has loaded into a model from ``build_model``."""
    return cast("Solution", import_module(_COMPACT).decode(model))
