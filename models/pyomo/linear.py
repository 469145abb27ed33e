"""Pyomo expressions as linear forms with exact coefficients. Pyomo's own compilers multiply in floats."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.core.expr import numeric_expr as nodes

from cars_mip.instances import Instance
from cars_mip.instances.rules.side_rows import Variable
from cars_mip.instances.text import printable
from cars_mip.models.pyomo.exact import Number, exact, is_short, magnitude, simplified
from cars_mip.models.pyomo.origin import Origin

#: ``(NEW, (n,))`` stands for the n-th of the user's own variables.
NEW = "new"

Terms = dict[Variable, Number]

#: As in HiGHS and other solvers, a bound of this size is no bound.
INFINITE = 1e20

_LONGEST_TERM = 80
#: A solver's value for an integer variable can be this far from a whole number.
_INTEGRALITY = Fraction(1, 10**5)
#: Its value for a continuous one can be off by this share of the value,
_RELATIVE_NOISE = Fraction(1, 10**10)
#: but the allowance stays within this range.
_NOISE = (Fraction(1, 10**12), Fraction(1, 10**7))
#: The expressions whose floats are only the nearest to the instance's exact costs.
_COSTS = {"travel_cost": "drive", "fee_cost": "rental"}


class Column(NamedTuple):
    """The values that a variable may take. ``None`` is no bound."""

    lower: Number | None
    upper: Number | None
    integer: bool

    @property
    def empty(self) -> bool:
        return self.lower is not None and self.upper is not None and self.lower > self.upper

    def end(self, upper: bool) -> Number | None:
        return self.upper if upper else self.lower

    def nearest(self, value: Number) -> Number:
        value = value if self.lower is None else max(value, self.lower)
        return value if self.upper is None else min(value, self.upper)


@dataclass
class Linear:
    terms: Terms = field(default_factory=dict)
    constant: Number = 0
    #: How far off the constant may be, because a variable in it was fixed at a solver's float.
    noise: Number = field(default=0, compare=False)

    def at(self, values: Terms) -> Number:
        return self.constant + total(self.terms, values)


@dataclass(frozen=True)
class Rule:
    """``lower <= terms <= upper``, where ``None`` is no limit."""

    name: str
    terms: Terms
    lower: Number | None
    upper: Number | None
    #: Whether it only gives a running total its meaning, and so holds for every tour.
    defining: bool = False
    #: Whether it belongs to the instance's calendar, and so is not the user's.
    timing: bool = False

    def holds(self, values: Terms) -> bool:
        value = total(self.terms, values)
        return (self.lower is None or self.lower <= value) and (self.upper is None or value <= self.upper)

    def less(self, amount: Number) -> "Rule":
        """With the amount subtracted from both limits."""
        if not amount:
            return self
        lower, upper = (None if limit is None else limit - amount for limit in (self.lower, self.upper))
        return Rule(self.name, self.terms, lower, upper, self.defining, self.timing)


class UnreadableError(ValueError):
    """The message continues a sentence that begins with the name of the constraint or objective."""


def total(terms: Terms, values: Terms) -> Number:
    """A variable without a value counts as 0."""
    return sum(terms[variable] * values[variable] for variable in terms.keys() & values.keys())


def cost_terms(instance: Instance, name: str) -> Terms:
    """The exact costs of the variables ``drive`` or ``rental``, in the user's units."""
    costs = instance.scaled_travel if name == "drive" else instance.scaled_fee
    paid = costs[costs != 0].tolist()
    unscaled = {cost: simplified(Fraction(cost, instance.scale)) for cost in set(paid)}
    indices = zip(*(axis.tolist() for axis in np.nonzero(costs)), strict=True)
    return {(name, index): unscaled[cost] for index, cost in zip(indices, paid, strict=True)}


class Compiler:
    """Reads the expressions of one model.

    ``new`` begins with the calendar's variables, and collects those of the user's that it meets.
    """

    def __init__(self, model: pyo.ConcreteModel, origin: Origin) -> None:
        self.new: list[Any] = [variable for _, variable in origin.timed_variables()]
        self._model, self._origin = model, origin
        self._costs = {id(origin.parts[name].component): priced for name, priced in _COSTS.items()}

    @cached_property
    def _keys(self) -> dict[int, Variable]:
        timed: dict[int, Variable] = {id(it): (NEW, (place,)) for place, it in enumerate(self.new)}
        return timed | {id(variable): key for key, variable in self._origin.variables()}

    def rule(self, name: str, constraint: Any) -> Rule:
        try:
            lower, body, upper = _parts(constraint)
        except ValueError:
            raise UnreadableError("has a variable in a limit of its range: make it two constraints") from None
        linear = self.linear(body)
        return Rule(name, linear.terms, self._limit(lower, linear, -1), self._limit(upper, linear, 1))

    def linear(self, expression: Any, times: int = 1) -> Linear:
        linear, keys = Linear(), self._keys
        terms = linear.terms
        # A stack, because a loop such as `e = 2 * e + x` nests deeper than Python recurses.
        stack: list[tuple[Any, Number]] = [(expression, times)]
        while stack:
            node, factor = stack.pop()
            if (key := keys.get(id(node))) is not None:
                terms[key] = terms[key] + factor if key in terms else factor
            elif type(node) in native_types or not node.is_expression_type():
                self._leaf(node, factor, linear)
            elif id(node) in self._costs:
                costs = cost_terms(self._origin.instance, self._costs[id(node)])
                scaled = {cost: simplified(factor * cost) for cost in set(costs.values())}
                for key, cost in costs.items():
                    terms[key] = terms[key] + scaled[cost] if key in terms else scaled[cost]
            elif isinstance(node, nodes.SumExpression) or node.is_named_expression_type():
                stack += [(argument, factor) for argument in reversed(node.args)]
            else:
                inner, multiple = self._multiple(node)
                if multiple and factor:
                    stack.append((inner, multiple if factor == 1 else factor * multiple))
        linear.terms = {key: value for key, value in terms.items() if value}
        return linear

    def _leaf(self, node: Any, factor: Number, linear: Linear) -> None:
        if not _is_variable(node) or node.fixed:
            linear.constant += factor * (value := number(node))
            if _is_variable(node) and node.is_continuous() and not is_short(node.value):
                linear.noise += magnitude(factor) * Column(*_NOISE, False).nearest(
                    magnitude(value) * _RELATIVE_NOISE
                )
            return
        if not hasattr(node, "model"):
            raise UnreadableError("uses a variable of pyomo.kernel: make it a pyomo.environ.Var")
        if node.model() is not self._model.model():
            raise UnreadableError(
                f"uses {shown(node)}, which is a variable of another model, deleted, or in a block that was "
                "never assigned to the model"
            )
        key = self._keys[id(node)] = (NEW, (len(self.new),))
        self.new.append(node)
        linear.terms[key] = factor

    def _multiple(self, node: Any) -> tuple[Any, Number]:
        """An operation as a multiple of one of its arguments, or of 1."""
        if isinstance(node, nodes.NegationExpression):
            return node.args[0], -1
        if isinstance(node, nodes.ProductExpression):
            # A plain constant first, because finding out that a sum is not fixed takes a walk through it.
            left, right = node.args
            if _is_constant(right):
                return left, self._constant(right)
            for one, other in ((left, right), (right, left)):
                if _is_fixed(one):
                    return other, self._constant(one)
        elif isinstance(node, nodes.DivisionExpression) and _is_fixed(node.args[1]):
            if not (divisor := self._constant(node.args[1])):
                raise UnreadableError(f"divides by zero in {shown(node)}")
            return node.args[0], simplified(1 / Fraction(divisor))
        elif isinstance(node, nodes.Expr_ifExpression) and _is_fixed(node.args[0]):
            return node.args[1 if number(node.args[0]) else 2], 1
        elif isinstance(node, nodes.PowExpression) and _is_fixed(node.args[1]) and number(node.args[1]) == 1:
            return node.args[0], 1
        elif _is_fixed(node):
            return 1, number(node)
        raise UnreadableError(f"has the nonlinear term {shown(node)}: cars-mip solves linear models only")

    def _constant(self, node: Any) -> Number:
        if type(node) in native_types or not node.is_expression_type():
            return number(node)
        linear = self.linear(node)
        values = {key: number(self._own(key)) for key in linear.terms}
        return linear.at(values)

    def _own(self, key: Variable) -> Any:
        return self.new[key[1][0]] if key[0] == NEW else self._origin.parts[key[0]].component[key[1]]

    def _limit(self, limit: Any, linear: Linear, side: int) -> Number | None:
        """``side`` is -1 for the lower limit, and 1 for the upper."""
        if limit is None or _value(limit) == side * np.inf:
            return None
        value = self._constant(limit) - linear.constant
        if side * value >= INFINITE and all(magnitude(a) < INFINITE / 1e6 for a in linear.terms.values()):
            return None
        return value + side * linear.noise


def _parts(constraint: Any) -> Any:
    """Its lower limit, its body and its upper limit."""
    if isinstance(constraint.parent_component(), MatrixConstraint):
        return constraint.lower, constraint.body, constraint.upper
    if hasattr(constraint, "template_expr"):
        _ = constraint.expr  # That builds the member's own expression.
    return constraint.to_bounded_expression()


def number(node: Any) -> Number:
    """The value of a number, a parameter, a fixed variable or an expression of these."""
    value = _value(node)
    try:
        found = exact(value)
    except (TypeError, ValueError):
        raise UnreadableError(f"has {shown(value)} where a finite number is needed") from None
    if _is_variable(node) and node.is_integer() and (found := nearly_whole(found)).denominator != 1:
        raise UnreadableError(f"uses the integer variable {shown(node)}, which is fixed at {shown(value)}")
    return found


def nearly_whole(value: Number) -> Number:
    """The whole number that a solver means by the value, or the value itself."""
    return round(value) if magnitude(value - round(value)) <= _INTEGRALITY else value


def shown(node: Any) -> str:
    text = printable(str(node))
    return text if len(text) <= _LONGEST_TERM else f"{text[:_LONGEST_TERM]}..."


def _value(node: Any) -> Any:
    if node is None:
        raise UnreadableError("uses an expression that is not set")
    if type(node) in native_types:
        return node
    try:
        value = pyo.value(node, exception=False)
    except (ArithmeticError, ValueError):
        value = None
    if value is None:
        raise UnreadableError(f"uses {shown(node)}, which has no value")
    return value


def _is_variable(node: Any) -> bool:
    return type(node) not in native_types and bool(node.is_variable_type())


def _is_fixed(node: Any) -> bool:
    return _is_constant(node) or node.is_fixed()


def _is_constant(node: Any) -> bool:
    return type(node) in native_types or not node.is_potentially_variable()
