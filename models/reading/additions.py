"""What a user has added to a model from ``build_model``, and which route can solve it."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.component import ActiveComponent
from pyomo.core.kernel.base import ICategorizedObject

from cars_mip.instances import InputError, Instance, UnsupportedError
from cars_mip.instances.derived import with_rules, without_rules
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.instances.rules.side_rows import VARIABLES, SideRow, SideRows, Variable, side_rows
from cars_mip.instances.text import printable
from cars_mip.models.pyomo.exact import Number
from cars_mip.models.pyomo.linear import (
    INFINITE,
    NEW,
    Column,
    Compiler,
    Linear,
    Rule,
    Terms,
    UnreadableError,
    cost_terms,
    nearly_whole,
    number,
    shown,
    total,
)
from cars_mip.models.pyomo.origin import Origin, Part, check_unchanged, origin_of
from cars_mip.models.pyomo.totals import Entry, built, flow_variables, is_as_built, is_flow
from cars_mip.models.reading.order import Distance, distance_in, precedences_in
from cars_mip.models.reading.repricing import Repricing, repriced
from cars_mip.runtime.units import Units

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_KERNEL_DATA = ("IParameter", "IExpression", "IVariable")


class NewVariable(NamedTuple):
    """The rules and the objective count it from ``zero``, so floats lose no digits to a large offset."""

    variable: Any
    #: The range of the variable less ``zero``.
    column: Column
    #: It is 0 for the variables of a running total.
    zero: int


@dataclass(frozen=True)
class Reading:
    model: pyo.ConcreteModel
    origin: Origin
    #: The user's constraints, and the bounds and fixed values of the model's own variables. Then any of
    #: running totals and of the calendar.
    rules: list[Rule]
    #: To be minimised: one to be maximised is negated. ``None`` is the instance's cost.
    objective: Linear | None
    #: The calendar's variables, and the user's that are not fixed and that a rule or the objective mentions.
    new: list[NewVariable]
    #: The blocks of the running totals' flows that are active, mentioned and as they were built.
    flow_blocks: list[Any]
    objective_name: str = "cost"
    #: -1 if the model maximises.
    sign: int = 1
    #: The instance's cost, if it has a calendar. Without additions, the calendar need not be read at all.
    timed_cost: Linear | None = None

    @property
    def instance(self) -> Instance:
        return self.origin.instance

    @cached_property
    def cost(self) -> Linear:
        return self.objective or self.timed_cost or instance_cost(self.instance)

    @cached_property
    def new_columns(self) -> dict[Variable, Column]:
        return {(NEW, (place,)): new.column for place, new in enumerate(self.new)}

    @cached_property
    def flows(self) -> list[tuple[Any, dict[Entry, Variable]]]:
        """The blocks of running totals whose variables the tour alone decides, each with its variables."""
        keys = {id(new.variable): key for key, new in zip(self.new_columns, self.new, strict=True)}
        return [
            (flow, {entry: keys[id(it)] for entry, it in flow_variables(flow) if id(it) in keys})
            for flow in self.flow_blocks
        ]

    @cached_property
    def distances(self) -> dict[int, Distance]:
        """By their places, the rules that limit one position or the difference of two."""
        found = ((place, distance_in(rule, self.instance)) for place, rule in enumerate(self.rules))
        return {place: distance for place, distance in found if distance is not None}

    @cached_property
    def general_rules(self) -> list[Rule]:
        """Those that the fast route cannot take."""
        taken = {
            place for place, distance in self.distances.items() if precedences_in(distance, self.instance)[1]
        }
        return [rule for place, rule in enumerate(self.rules) if place not in taken and _beyond(rule.terms)]

    @cached_property
    def repricing(self) -> Repricing:
        if self.timed_cost is not None:
            # The dynamic program knows only the instance's cost, so all that differs from it is the rest.
            rest = Counter(self.cost.terms)
            rest.subtract(self.timed_cost.terms)
            differing: Terms = {key: value for key, value in rest.items() if value}
            return Repricing(
                self.instance, 1 / Fraction(self.instance.scale), -self.timed_cost.constant, differing
            )
        if self.objective is None:
            return Repricing(self.instance, 1 / Fraction(self.instance.scale), 0, {})
        return repriced(self.instance, self.objective.terms)

    @cached_property
    def obstacle(self) -> str | None:
        """Why the fast route cannot take the model, if it cannot."""
        if self.timed_cost is not None:
            adds = self.objective is not None or not all(rule.timing for rule in self.rules)
            return "it adds to a trip with a calendar" if adds else "the trip has a calendar"
        if self.general_rules:
            rule = min(self.general_rules, key=lambda rule: rule.defining)
            return f"the constraint {rule.name} uses {self._described(rule.terms)}"
        if self.objective is not None and _beyond(self.objective.terms):
            return f"the objective {self.objective_name} uses {self._described(self.objective.terms)}"
        if self.repricing.rest:
            return f"the coefficients of the objective {self.objective_name} span more than 10 digits"
        return None

    @cached_property
    def units(self) -> Units | None:
        """On the fast route: what the costs of ``for_solver`` stand for, unless they are the instance's."""
        if self.objective is None:
            return None
        return Units(self.repricing.unit, self.repricing.offset + self.objective.constant).times(self.sign)

    @cached_property
    def for_evaluator(self) -> Instance:
        """The instance under the rules and the costs that the fast route can take.

        Each rule has its own name.
        """
        rows = [row for rule in self.rules if _beyond(rule.terms) is None for row in whole_rows(rule)]
        implied = [
            it for distance in self.distances.values() for it in precedences_in(distance, self.instance)[0]
        ]
        return with_rules(self.repricing.instance, SideRows(rows), Precedences(implied))

    @cached_property
    def for_solver(self) -> Instance:
        """The same for the solver and its proof, but one row bans all the variables that must be 0."""
        banned: dict[Variable, int] = {}
        rows = []
        for row in self.for_evaluator.rules.each(SideRows):
            if row.least == 0 and list(row.terms.values()) == [-1]:
                banned.update(row.terms)
            else:
                rows.append(row)
        if banned:
            rows.append(SideRow("on the variables that must be 0", banned, 0))
        return with_rules(without_rules(self.for_evaluator, SideRows), SideRows(rows))

    def _described(self, terms: Terms) -> str:
        name, index = _beyond(terms) or ("", ())
        if name != NEW:
            return "position or flow" if name == "flow" else name
        variable = self.new[index[0]].variable
        if (
            is_flow(part := variable.parent_block())
            and variable.parent_component().local_name in built(part).parts
        ):
            return f"the running total {shown(part.parent_block())}"
        return f"the new variable {shown(variable)}"

    def with_only(self, rules: Sequence[Rule]) -> "Reading":
        """Under these of the user's rules, at the instance's cost."""
        mentioned = {key for rule in rules for key in rule.terms}
        flows = [(flow, keys) for flow, keys in self.flows if not mentioned.isdisjoint(keys.values())]
        totals = {key for _, keys in flows for key in keys.values()}
        defining = [rule for rule in self.rules if rule.defining and not totals.isdisjoint(rule.terms)]
        timing = [rule for rule in self.rules if rule.timing]
        return replace(self, rules=[*rules, *defining, *timing], objective=None, sign=1)

    def along(self, tour: tuple[int, ...]) -> "Reading":
        """The same model with the order of the cities given, and only the cars to choose."""
        instance = self.instance
        legs = list(pairwise(tour + tour[:1] if instance.end is None else tour))
        drives = [(car, *leg) for car in range(instance.num_cars) for leg in legs]
        terms: Terms = {("drive", drive): 1 for drive in drives if instance.road_open[drive]}
        return replace(self, rules=[*self.rules, Rule("of the given tour", terms, len(legs), None)])


def whole_rows(rule: Rule) -> list[SideRow]:
    lower, upper = (None if limit is None else Fraction(limit) for limit in (rule.lower, rule.upper))
    return side_rows(rule.name, rule.terms, lower, upper)


def read_model(model: Any, poll: Callable[[], None] = lambda: None, for_highs: bool = False) -> Reading:
    """It changes nothing in the model. ``poll`` is called for each rule, and may raise to give up.

    A calendar is read only if the user has added something, or ``for_highs``.
    """
    origin = origin_of(model)
    with PauseGC():
        check_unchanged(model, origin)
        _check_components(model)
        compiler = Compiler(model, origin)
        name, sign, objective = _objective(model, origin, compiler)
        # Every tour satisfies the constraints of an unchanged flow. Those of a changed one are the user's.
        flows = [it for it in model.block_data_objects(active=True) if is_flow(it) and is_as_built(it)]
        rules: list[Rule] = []
        for rule in chain(
            _constraints(model, origin, flows, compiler), _bounds(origin), _time_bounds(origin)
        ):
            poll()
            rules.append(rule)
        mentioned = set(map(id, compiler.new))
        flows = [flow for flow in flows if any(id(it) in mentioned for _, it in flow_variables(flow))]
        has_calendar, timed_cost = origin.instance.rules.get(Calendar) is not None, None
        if has_calendar and not (rules or objective or for_highs):
            return Reading(model, origin, [], None, [], [], name)
        if has_calendar:
            timed_cost = compiler.linear(origin.cost)
        totals = chain.from_iterable(built(flow).parts.values() for flow in flows)
        for rule in chain(
            (replace(rule, defining=True) for rule in _rules_of(totals, compiler)),
            (replace(rule, timing=True) for rule in _rules_of(origin.timed.values(), compiler)),
        ):
            poll()
            rules.append(rule)
        new = _new_variables(origin, compiler.new, rules, flows)
        zeros: Terms = {(NEW, (place,)): it.zero for place, it in enumerate(new) if it.zero}
        rules = [rule.less(total(rule.terms, zeros)) for rule in rules]
        for linear in filter(None, (objective, timed_cost)):
            linear.constant = linear.at(zeros)
    return Reading(model, origin, rules, objective, new, flows, name, sign, timed_cost)


def instance_cost(instance: Instance) -> Linear:
    return Linear(cost_terms(instance, "drive") | cost_terms(instance, "rental"))


def _beyond(terms: Terms) -> Variable | None:
    """A variable that the formulation does not have."""
    return next((variable for variable in terms if variable[0] not in VARIABLES), None)


@contextmanager
def _naming(kind: str, component: Any) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise InputError(f"the {kind} {printable(component.name)} {error}") from None


def _check_components(model: pyo.ConcreteModel) -> None:
    # A block keeps an object of pyomo.kernel as a plain attribute, and every solver would overlook it.
    for block in model.block_data_objects(active=True):
        for name, value in vars(block).items():
            if isinstance(value, ICategorizedObject) and value.ctype.__name__ not in _KERNEL_DATA:
                raise UnsupportedError(
                    f"cars-mip cannot solve a model with the pyomo.kernel {type(value).__name__} "
                    f"{printable(name)}: use the components of pyomo.environ"
                )
    for component in model.component_objects(active=True):
        unknown = isinstance(component, ActiveComponent) and component.ctype not in _UNDERSTOOD
        if unknown and any(member.active for member in component.values()):
            raise UnsupportedError(
                f"cars-mip cannot solve a model with the {component.ctype.__name__} "
                f"{printable(component.name)}: state it as linear constraints, by hand or with one of "
                "Pyomo's transformations"
            )


def _constraints(
    model: pyo.ConcreteModel, origin: Origin, flows: list[Any], compiler: Compiler
) -> Iterator[Rule]:
    """All active constraints, in any block, except those that we built for the model and for these flows."""
    parts = chain(
        origin.parts.values(), origin.timed.values(), *(built(flow).parts.values() for flow in flows)
    )
    own = {id(part.component) for part in parts}
    for component in model.component_objects(pyo.Constraint, active=True):
        if id(component) in own:
            continue
        for constraint in component.values():
            # A Reference lists the members of other components.
            if constraint.active and id(constraint.parent_component()) not in own:
                with _naming("constraint", constraint):
                    rule = compiler.rule(printable(constraint.name), constraint)
                if rule.lower is not None or rule.upper is not None:
                    yield rule


def _rules_of(parts: Iterable[Part], compiler: Compiler) -> Iterator[Rule]:
    for part in parts:
        if part.component.ctype is pyo.Constraint:
            name = printable(part.component.name)
            with _naming("constraint", part.component):
                yield from (compiler.rule(name, member) for member in part.members)


def _bounds(origin: Origin) -> Iterator[Rule]:
    for key, variable in origin.variables():
        domain = pyo.Binary if key[0] in VARIABLES else pyo.NonNegativeReals
        # The public bounds are worked out from the domain each time, which takes ten times as long.
        if variable.fixed or variable.domain is not domain or not (variable._lb is variable._ub is None):
            with _naming("variable", variable):
                yield from (rule for rule in _narrowed(key, variable) if not _as_built(origin.instance, rule))


def _time_bounds(origin: Origin) -> Iterator[Rule]:
    """A bound or a fixed value of one of the calendar's variables is a rule of the user's."""
    for place, ((name, _), variable) in enumerate(origin.timed_variables()):
        if variable.domain is not origin.timed[name].domain:
            raise InputError(f"the model's own variable {variable.name} was given another domain")
        if variable.fixed or not (variable._lb is variable._ub is None):
            with _naming("variable", variable):
                lower, upper = (number(variable),) * 2 if variable.fixed else _limits(variable)
            label = f"== {variable.value:g}" if variable.fixed else "within its bounds"
            yield Rule(f"{variable.name} {label}", {(NEW, (place,)): 1}, lower, upper)


def _as_built(instance: Instance, bound: Rule) -> bool:
    """Whether the bound says no more than one that ``build_model`` sets under a quota."""
    [(name, index)] = bound.terms
    if bound.lower is not None or bound.upper is None:
        return False
    if name == "carry":
        return bound.upper >= instance.num_cities
    return name == "skip" and bound.upper >= 0 and index[0] in (instance.base, *instance.required)


def _narrowed(key: Variable, variable: Any) -> Iterator[Rule]:
    """Every tour gives whole values to all the model's own variables, so an integer domain adds nothing."""
    most = 1 if key[0] in VARIABLES else math.inf
    name = f"{key[0]}[{','.join(map(str, key[1]))}]"
    lower, upper = (None if limit is None else nearly_whole(limit) for limit in _limits(variable))
    if variable.fixed:
        if variable.value is None:
            raise UnreadableError("is fixed, but has no value")
        value = nearly_whole(number(variable.value))
        if value.denominator != 1:
            raise UnreadableError(
                f"is fixed at {shown(variable.value)}, but every tour makes it a whole number"
            )
        limits: tuple[Number | None, ...] = (None if value == 0 else value, None if value == most else value)
        yield Rule(f"{name} == {float(value):g}", {key: 1}, limits[0], limits[1])
        return
    may_be_real = most > 1 and key[0] != "carry"
    wider = lower is None or lower < 0 or (math.inf if upper is None else upper) > most
    if wider or not (variable.is_integer() or (may_be_real and variable.is_continuous())):
        raise UnreadableError(
            f"was given the domain {shown(variable.domain)}. cars-mip finds whole tours only: "
            "give a relaxed model to another solver"
        )
    if lower:
        yield Rule(f"{name} >= {float(lower):g}", {key: 1}, lower, None)
    if upper is not None and upper < most:
        yield Rule(f"{name} <= {float(upper):g}", {key: 1}, None, upper)


def _limits(variable: Any) -> tuple[Number | None, Number | None]:
    try:
        lower, upper = variable.bounds
    except ValueError:
        raise UnreadableError("has a bound that is not a number") from None
    return (
        None if lower is None or lower <= -INFINITE else number(lower),
        None if upper is None or upper >= INFINITE else number(upper),
    )


def _new_variables(
    origin: Origin, variables: list[Any], rules: list[Rule], flows: list[Any]
) -> list[NewVariable]:
    """Each counts from about the value nearest to 0 that its bounds, and the rules on it alone, allow."""
    near: Terms = defaultdict(int)
    for rule in rules:
        if len(rule.terms) == 1:
            [(key, factor)] = rule.terms.items()
            near[key] = Fraction(Column(rule.lower, rule.upper, False).nearest(factor * near[key])) / factor
    totals = {id(variable) for flow in flows for _, variable in flow_variables(flow)}
    new, timed = [], sum(1 for _ in origin.timed_variables())
    for place, variable in enumerate(variables):
        if place < timed:
            column = Column(0, 1 if variable.domain is pyo.Binary else None, variable.is_integer())
        else:
            column = _column(variable)
        zero = 0 if id(variable) in totals else math.trunc(column.nearest(near[NEW, (place,)]))
        lower, upper = (None if limit is None else limit - zero for limit in column[:2])
        new.append(NewVariable(variable, Column(lower, upper, column.integer), zero))
    return new


def _column(variable: Any) -> Column:
    with _naming("variable", variable):
        integer = variable.is_integer()
        if not integer and not variable.is_continuous():
            raise UnreadableError(f"has the domain {shown(variable.domain)}, which is not a range of numbers")
        lower, upper = _limits(variable)
        if integer:
            lower = None if lower is None else math.ceil(nearly_whole(lower))
            upper = None if upper is None else math.floor(nearly_whole(upper))
    return Column(lower, upper, integer)


def _objective(
    model: pyo.ConcreteModel, origin: Origin, compiler: Compiler
) -> tuple[str, int, Linear | None]:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise InputError("the model has no active objective: activate model.cost, or add one")
    if len(objectives) > 1:
        names = ", ".join(shown(objective.name) for objective in objectives[:5])
        raise InputError(
            f"the model has {len(objectives)} active objectives ({names}): deactivate all but one"
        )
    objective = objectives[0]
    name = printable(objective.name)
    sign = 1 if objective.is_minimizing() else -1
    if objective.expr is origin.cost and sign > 0:
        return name, sign, None
    with _naming("objective", objective):
        linear = compiler.linear(objective.expr, sign)
    return name, sign, None if sign > 0 and linear == compiler.linear(origin.cost) else linear
