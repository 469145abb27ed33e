"""A user's side rows in the formulation's columns. Like cuts, they enter the LP once they are violated."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from cars_mip.models.arrays import Indices
from cars_mip.models.cuts.quota import quota_row
from cars_mip.models.cuts.table import RHS, WITNESS, Cut, Family, Json, field, terms_of
from cars_mip.models.formulation import Formulation

_Terms = dict[str, tuple[Indices, Indices]]


def _rebuild(form: Formulation, statement: Json, *_: object) -> Cut | None:
    if statement["kind"] == SIDE.name:
        tag, witness = SIDE.tag, statement["row"]
    else:
        city = form.cities if statement["city"] is None else statement["city"]
        tag, witness = USE.tag, statement["car"] * (form.cities + 1) + city
    of_family = (cut for cuts in side_cuts(form) for cut in cuts if cut[:8] == tag)
    return next((cut for cut in of_family if field(cut, WITNESS) == witness), None)


SIDE = Family("side", lambda form, cut: {"row": field(cut, WITNESS)}, lasting=True, rebuild=_rebuild)


def _describe_use(form: Formulation, cut: Cut) -> Json:
    car, city = divmod(field(cut, WITNESS), form.cities + 1)
    return {"car": car, "city": None if city == form.cities else city}


#: Under ``repeat``, no equation ties a car's ``unused`` to its stops. These rows do, if a side row needs it.
USE = Family("use", _describe_use, lasting=True, rebuild=_rebuild)

_built: WeakKeyDictionary[Formulation, tuple[list[Cut], list[Cut]]] = WeakKeyDictionary()


def side_cuts(form: Formulation) -> tuple[list[Cut], list[Cut]]:
    """The rows that only forbid columns, and the others, the quota's among them."""
    if form not in _built:
        forbidding, others = list[Cut](), [*_use_rows(form), *([quota_row(form)] if form.quota else [])]
        for number, row in enumerate(form.side_rows):
            cut = _in_columns(form, SIDE, number, row.terms, row.least, form.row_splits.get(number))
            (forbidding if field(cut, RHS) == 0 and (terms_of(cut)[1] < 0).all() else others).append(cut)
        _built[form] = forbidding, others
    return _built[form]


def _use_rows(form: Formulation) -> Iterator[Cut]:
    """A car that visits a city is used, and a car that is used is rented somewhere."""
    n, one = form.cities, np.ones(1, np.int64)
    for car in range(form.layout.skips - form.layout.unused if form.repeat else 0):
        nodes, itself = np.array([np.full(n, car), np.arange(n)]), np.array([[car]])
        for city in range(n):
            terms = {"used": (itself, one), "visit": (nodes[:, [city]], -one)}
            yield _in_columns(form, USE, car * (n + 1) + city, terms, 0, None)
        terms = {"used": (itself, -one), "rent": (nodes, one.repeat(n))}
        yield _in_columns(form, USE, car * (n + 1) + n, terms, 0, None)


def _in_columns(
    form: Formulation, family: Family, witness: int, terms: _Terms, least: int, split: Indices | None
) -> Cut:
    parts = [part for name, (index, value) in terms.items() for part in _columns(form, name, index, value)]
    if split is not None:
        tail, head = form.local.tail[form.changes], form.local.head[form.changes]
        parts.append((form.layout.stops + np.flatnonzero(form.changes), split[0, head] + split[1, tail]))
    if "used" in terms:
        (cars,), value = terms["used"]
        least -= int(value[np.isin(cars, form.cars)].sum())
    listed, values = np.concatenate([np.zeros((2, 0), np.int64), *parts], axis=1)
    columns, which = np.unique(listed, return_inverse=True)
    sums = np.zeros(len(columns), np.int64)
    np.add.at(sums, which, values)
    kept = form.exists[columns] & (sums != 0)
    return family.cut(form, witness, least, columns[kept], sums[kept])


def _columns(
    form: Formulation, name: str, index: Indices, value: Indices
) -> Iterator[tuple[Indices, Indices]]:
    """The columns that add up to these variables, with their coefficients. ``used`` is 1 less ``unused``."""
    n, cars, layout = form.cities, len(form.cars), form.layout
    if form.car is not None and name != "skip":
        mine = (index[0] == form.car) & (name != "switch")
        index, value = index[:, mine], value[mine]
        index[0] = 0
    car, city = index[0], index[-1]
    if name == "drive":
        yield (car * n + index[1]) * n + city, value  # if undirected, only one of the two ways exists
    elif name == "rental" and form.car is not None:
        alone = (index[1] == layout.base) & (city == layout.base)
        yield form.stops_at(city[alone]).ravel(), value[alone]
    elif name == "rental" and form.fee_split is None:
        yield layout.rentals + (car * n + index[1]) * n + city, value
    elif name == "used" and layout.skips > layout.unused:
        yield layout.unused + car, -value
    elif name == "skip" and form.quota:
        yield layout.skips + city, value
    elif name == "switch":
        yield (
            layout.stops + (city * cars + car) * cars + index[1],
            value * (car != index[1]) * (city != layout.base),
        )
    elif name in ("rent", "drop", "visit"):
        for other in range(cars):
            counts = (car != other) | (city == layout.base)
            if name != "rent":
                yield layout.stops + (city * cars + car) * cars + other, value * (counts | (name == "visit"))
            if name != "drop":
                counts = counts if name == "rent" else car != other
                yield layout.stops + (city * cars + other) * cars + car, value * counts
