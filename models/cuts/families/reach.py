"""Reach cuts: if something happens inside a set of nodes, the tour enters and leaves that set.

What happens is the *witness*. They are numbered: the stop in each city, each car's rent, each car's drop,
and each car's visit to the base. Subtour, car-path and car-sequence cuts are all of this family.
"""

import numpy as np

from cars_mip.models.arrays import Entries, Indices, Mask
from cars_mip.models.columns.formulation import Formulation, Layout
from cars_mip.models.columns.point import Arcs, Point
from cars_mip.models.cuts.family import Family, Round, Stage
from cars_mip.models.cuts.flow import Stopped, components, cut_off, with_loops
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.cuts.statement import members_of, stated
from cars_mip.models.cuts.table import WITNESS, Cut, Json, field, sets_of
from cars_mip.runtime.jit import kernel

_RENT, _DROP, _BASE = range(3)
_ROLES = ("rent", "drop", "base")


def describe_witnessed(form: Formulation, cut: Cut) -> Json:
    witness = field(cut, WITNESS)
    role, car = divmod(witness - form.cities, len(form.cars))
    named = {"city": witness} if witness < form.cities else {_ROLES[role]: car}
    return {"set": stated(sets_of(form, cut)[0]), **named}


def read_witnessed(form: Formulation, statement: Json) -> tuple[Indices, Mask]:
    """The witness and the set, each as an array of one."""
    (role,) = statement.keys() - {"kind", "set"}
    first = 0 if role == "city" else form.cities + _ROLES.index(role) * len(form.cars)
    return np.array([first + statement[role]]), members_of(statement["set"], form.nodes)[None, :]


def reach_cuts(form: Formulation, witnesses: Indices, sets: Mask) -> list[Cut]:
    return REACH.cuts(form, witnesses, 0, sets, stop_terms(form, witnesses, sets))


def stop_terms(form: Formulation, witnesses: Indices, sets: Mask) -> Entries:
    witnesses, sets, cars = np.ascontiguousarray(witnesses), np.ascontiguousarray(sets), len(form.cars)
    room = 2 * cars**2 * len(witnesses) + form.nodes * np.count_nonzero(witnesses >= form.cities)
    terms = np.empty((3, room), np.int64)
    count = _stop_terms(form.layout, witnesses, sets, terms)
    return Entries(*terms[:, :count])


@kernel
def _stop_terms(layout: Layout, witnesses: Indices, sets: Mask, terms: Indices) -> int:
    """-2 for the witness's stops in the set. And the tour leaves every set between its last car and first."""
    n, cars, count = layout.cities, layout.cars, 0
    for cut in range(len(witnesses)):
        witness, inside = witnesses[cut], sets[cut]
        role, car = divmod(witness - n, cars)
        for city in range(n):
            if role < 0 and city != witness and city != layout.base:
                continue
            for a in range(cars):
                for b in range(cars):
                    drops, rents = role == _DROP and a == car, role == _RENT and b == car
                    if city == layout.base:
                        value = inside[a * n + city] * (-1 if drops or (role == _BASE and a == car) else 1)
                        value += inside[b * n + city] * (-1 if rents or (role == _BASE and b == car) else 1)
                    elif role < 0 or (a != b and (drops or rents)):
                        value = -2 if inside[a * n + city] or inside[b * n + city] else 0
                    else:
                        continue
                    if value:
                        terms[0, count], terms[2, count] = cut, value
                        terms[1, count] = layout.stops + (city * cars + a) * cars + b
                        count += 1
    return count


def _separate(point: Point, this: Round) -> list[Cut]:
    form, stopped = point.form, this.stopped
    cities = _representatives(point, this.order)
    cuts = _subtours(point, cities, stopped)
    if form.car is None:
        witnesses = np.concatenate((cities, car_witnesses(form)))
        cuts += _single_roads(point) + _car_paths(point, witnesses, stopped)
        cuts += reach_cuts(form, *reach_sets(point, witnesses, stopped, through_stops=True))
    return cuts


def car_witnesses(form: Formulation) -> Indices:
    if not form.once:
        return np.zeros(0, np.int64)
    return form.cities + np.arange(len(_ROLES) * len(form.cars))


def _representatives(point: Point, order: Indices) -> Indices:
    """One city of each group that drives at 1 hold together: the others are cut off when it is."""
    n, base = point.form.cities, point.form.instance.base
    origin, destination = point.drives.tail % n, point.drives.head % n
    at_one = (point.drives.value > 1 - point.tolerance) & (origin != base) & (destination != base)
    leader = components(n, origin[at_one], destination[at_one])
    return np.extract((leader[order] == order) & (order != base), order)


def _subtours(point: Point, wanted: Indices, stopped: Stopped) -> list[Cut]:
    form = point.form
    edges, witnesses = with_loops(point.roads(directed=False), 1 - point.skip)
    cities, sides = cut_off(
        form.cities, form.instance.base, edges, witnesses, wanted, point.least_violation, stopped
    )
    return reach_cuts(form, cities, np.tile(sides, len(form.cars)))


def _single_roads(point: Point) -> list[Cut]:
    """A car drives a road no more than it visits either end."""
    form = point.form
    n, (tail, head, value) = form.cities, point.drives
    if form.directed:
        tail, head, value = point.drives.merged(form.nodes, directed=False)
    rare, other = np.where(point.visit[tail] < point.visit[head], (tail, head), (head, tail))
    over = np.flatnonzero(value > point.visit[rare] + point.least_violation)
    over = over[other[over] % n != form.instance.base]
    labels = np.zeros((len(over), form.nodes), bool)
    labels[np.arange(len(over)), rare[over]] = labels[np.arange(len(over)), other[over]] = True
    return reach_cuts(form, other[over] % n, labels)


def overused_cars(point: Point) -> list[Cut]:
    """A car visits a city no more than it is used: the reach cuts whose set is all of a car's nodes."""
    form = point.form
    n, cars = form.cities, len(form.cars)
    excess = point.visit.reshape(cars, n) - point.rent.reshape(cars, n).sum(axis=1, keepdims=True)
    excess[:, form.instance.base] = 0
    car, city = np.nonzero((excess > point.least_violation) & form.once)
    order = np.argsort(-excess[car, city], kind="stable")
    return reach_cuts(form, city[order], np.arange(form.nodes) // n == car[order, None])


def _node_graph(point: Point, through_stops: bool) -> tuple[Arcs, Indices]:
    """The point as a graph on the nodes and a root, with each edge's city, drop and rent as witnesses.

    A stop at the base leads to the root from both its ends. So does every change of car, unless
    ``through_stops``.
    """
    form = point.form
    n, cars, root = form.cities, len(form.cars), form.nodes
    tail, head, value = point.stops
    at_base, none = tail % n == form.instance.base, np.full(len(tail), -1)
    split = at_base if through_stops else point.changes
    last, first = np.where(at_base, n + 2 * cars + np.array((tail, head)) // n, tail % n)
    dropped, rented = np.where(point.changes & form.once, (n + cars + tail // n, n + head // n), -1)
    to_root = np.full(split.sum(), root)
    edges = Arcs(
        np.concatenate((point.drives.tail, tail[~split], tail[split], head[split])),
        np.concatenate((point.drives.head, head[~split], to_root, to_root)),
        np.concatenate((point.drives.value, value[~split], value[split], value[split])),
    )
    witnesses = (
        np.full((len(point.drives.tail), 3), -1),
        np.column_stack((last, dropped, rented))[~split],
        np.column_stack((last, dropped, none))[split],
        np.column_stack((first, none, rented))[split],
    )
    return edges, np.concatenate(witnesses)


def reach_sets(
    point: Point, wanted: Indices, stopped: Stopped, *, through_stops: bool
) -> tuple[Indices, Mask]:
    root = point.form.nodes
    witnesses, sides = cut_off(
        root + 1, root, *_node_graph(point, through_stops), wanted, point.least_violation, stopped
    )
    # A set that holds most of a car's nodes takes the unvisited ones too, or the LP would just move there.
    visited = (point.visit > 0).reshape(-1, point.form.cities)
    by_car = sides[:, :root].reshape(len(sides), *visited.shape)
    most = by_car.sum(axis=2) > 0.6 * visited.sum(axis=1)
    return witnesses, (by_car | (most[:, :, None] & ~visited)).reshape(len(sides), root)


def _car_paths(point: Point, wanted: Indices, stopped: Stopped) -> list[Cut]:
    """Reach cuts within one car. The cars do not meet in this graph, so one flow serves them all."""
    form = point.form
    witnesses, sides = reach_sets(point, wanted, stopped, through_stops=False)
    row, car = np.nonzero(sides.reshape(len(sides), len(form.cars), form.cities).any(axis=2))
    of_car = np.arange(form.nodes) // form.cities == car[:, None]
    return reach_cuts(form, witnesses[row], sides[row] & of_car)


def _restate(row: ModelRow, statement: Json) -> int | None:
    nodes = members_of(statement["set"], len(row.cars) * row.instance.num_cities).reshape(len(row.cars), -1)
    if row.car is None:
        restate_stops(row, nodes, statement)
        for car, cities in enumerate(nodes):
            row.add_drives(car, cities)
            if "city" in statement and cities[statement["city"]]:
                row.add_passing(car, statement["city"], -2)
        return 0
    row.add_drives(row.car, nodes[0])
    row.add_skips([statement["city"]], 2)
    return 2 if nodes[0, statement["city"]] and not nodes[0, row.instance.base] else None


def restate_stops(row: ModelRow, nodes: Mask, cut: Json) -> None:
    """The terms of the stops that change the car, which include those at the base."""
    base, cars = row.instance.base, range(len(nodes))
    for a, b, v in np.argwhere(row.possible_switches & (nodes[:, None] | nodes)).tolist():
        witness = v == cut.get("city") or a == cut.get("drop") or b == cut.get("rent")
        row.terms["switch", (a, b, v)] += int(nodes[a, v] != nodes[b, v]) - (2 if witness else 0)
    for car in cars:
        if nodes[car, base]:
            for end in ("rent", "drop"):
                row.add(end, [(car, base)], -1 if car in (cut.get(end), cut.get("base")) else 1)
            if car == cut.get("base"):
                # A car that is both the first and the last is still only one witness.
                row.add_alone([car], 2)


REACH = Family(
    name="reach",
    separators={Stage.BOUNDS: lambda point, _: overused_cars(point), Stage.AVERAGED: _separate},
    needed=True,
    describe=describe_witnessed,
    rebuild=lambda form, statement: reach_cuts(form, *read_witnessed(form, statement))[0],
    restate=_restate,
    crossing=(1, 0, 1),
)
