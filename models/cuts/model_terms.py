"""A row on the Pyomo model's variables, in the formulation's columns."""

from collections.abc import Iterator

import numpy as np

from cars_mip.models.arrays import Indices
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.family import Family
from cars_mip.models.cuts.table import Cut

#: For each variable's name: the indices as [axis, term], and the coefficients.
ModelTerms = dict[str, tuple[Indices, Indices]]


def in_columns(
    form: Formulation, family: Family, witness: int, terms: ModelTerms, least: int, split: Indices | None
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
        is_switch = (car != index[1]) & (city != layout.base)
        yield layout.stops + (city * cars + car) * cars + index[1], value * is_switch
    elif name in ("rent", "drop", "visit"):
        for other in range(cars):
            counts = (car != other) | (city == layout.base)
            if name != "rent":
                yield layout.stops + (city * cars + car) * cars + other, value * (counts | (name == "visit"))
            if name != "drop":
                counts = counts if name == "rent" else car != other
                yield layout.stops + (city * cars + other) * cars + car, value * counts
