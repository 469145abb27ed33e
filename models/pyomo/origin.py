"""What ``build_model`` made, kept on the model so that a user's additions and changes can be told from it."""

from collections.abc import Collection, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from operator import is_
from typing import Any, NamedTuple

import pyomo.environ as pyo

from cars_mip.instances import InputError, Instance
from cars_mip.instances.rules.side_rows import Variable

_ATTRIBUTE = "_cars_mip_origin"
_KINDS = {pyo.Var: "variable", pyo.Constraint: "constraint", pyo.Expression: "expression"}


class Part(NamedTuple):
    """A component as it was built. Pyomo never changes an expression in place, so identity tells a change."""

    component: Any
    indices: list[Any]
    members: list[Any]
    expressions: list[Any]
    #: Of a variable's members.
    domain: Any = None


@dataclass(frozen=True, eq=False)
class Origin:
    """Cloning or pickling the model copies this with it, and so keeps it pointing at the right objects."""

    instance: Instance
    parts: dict[str, Part]
    #: The expression of the objective ``cost``.
    cost: Any
    #: The calendar's parts. A tour does not decide its variables, so they are read like a user's.
    timed: dict[str, Part] = field(default_factory=dict)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Origin":
        def copied(parts: dict[str, Part]) -> dict[str, Part]:
            return {
                name: Part(
                    deepcopy(it, memo), indices, deepcopy(members, memo), deepcopy(built, memo), domain
                )
                for name, (it, indices, members, built, domain) in parts.items()
            }

        return Origin(self.instance, copied(self.parts), deepcopy(self.cost, memo), copied(self.timed))

    def of_type(self, ctype: type) -> dict[str, Part]:
        return {name: part for name, part in self.parts.items() if part.component.ctype is ctype}

    def variables(self) -> Iterator[tuple[Variable, Any]]:
        return _variables(self.parts)

    def timed_variables(self) -> Iterator[tuple[Variable, Any]]:
        return _variables(self.timed)


def _variables(parts: dict[str, Part]) -> Iterator[tuple[Variable, Any]]:
    for name, part in parts.items():
        if part.component.ctype is pyo.Var:
            for index, variable in zip(part.indices, part.members, strict=True):
                yield (name, index if type(index) is tuple else (index,)), variable


def remember(model: pyo.ConcreteModel, instance: Instance, untimed: Collection[str]) -> None:
    """``untimed`` names the components that are not the calendar's."""
    parts = parts_of(model)
    timed = {name: parts.pop(name) for name in list(parts) if name not in untimed}
    setattr(model, _ATTRIBUTE, Origin(instance, parts, model.cost.expr, timed))


def parts_of(block: Any) -> dict[str, Part]:
    """The variables, constraints and expressions of a block that has just been built."""
    parts = {}
    for component in block.component_objects(tuple(_KINDS)):
        members = list(component.values())
        expressions = [] if component.ctype is pyo.Var else [member.expr for member in members]
        if component.ctype is not pyo.Var:
            component._rule = None  # It has done its work, and pickle cannot store a local function.
        domain = members[0].domain if members and component.ctype is pyo.Var else None
        parts[component.local_name] = Part(component, list(component.keys()), members, expressions, domain)
    return parts


def origin_of(model: object) -> Origin:
    origin = getattr(model, _ATTRIBUTE, None)
    if not isinstance(origin, Origin):
        raise InputError(
            f"this {type(model).__name__} is not a model that cars_mip.models.build_model made: "
            "start from one, and add your variables and constraints to it"
        )
    return origin


def check_unchanged(model: pyo.ConcreteModel, origin: Origin) -> None:
    """The solvers know these parts by heart, so a change to one would be ignored."""
    if not model.active:
        raise InputError("the model is deactivated")
    for name, part in (origin.parts | origin.timed).items():
        if change := change_to(model, name, part):
            raise InputError(
                f"the model's own {_KINDS[part.component.ctype]} {change}. cars-mip solves a model whose own "
                "parts are as build_model made them: add to it, or give it to another solver"
            )


def change_to(block: Any, name: str, part: Part) -> str | None:
    """What has happened to a part since it was built, if anything. Bounds and values do not count."""
    component = block.component(name)
    if component is not part.component:
        return f"{name} was {'deleted' if component is None else 'replaced'}"
    members = list(component.values())
    if len(members) != len(part.members) or not all(map(is_, members, part.members)):
        present = dict(component.items())
        for index, member in zip(part.indices, part.members, strict=True):
            if (found := present.pop(index, None)) is not member:
                label = name if index is None else f"{name}[{str(index).strip('()').replace(' ', '')}]"
                return f"{label} was {'deleted' if found is None else 'replaced'}"
        if present:
            return f"{name} was given the new member {next(iter(present.values())).name}"
    if component.ctype is pyo.Constraint:
        if members and not component.active:
            return f"{name} was deactivated"
        if inactive := [member for member in members if not member.active]:
            return f"{inactive[0].name} was deactivated"
    for member, expression in zip(part.members, part.expressions, strict=False):
        if not _same(member.expr, expression):
            return f"{member.name} was changed"
    return None


def _same(expression: Any, built: Any) -> bool:
    # A copy of a model need not keep the identity of a plain number.
    return expression is built or (
        expression is not None
        and pyo.is_constant(expression)
        and pyo.is_constant(built)
        and pyo.value(expression) == pyo.value(built)
    )
