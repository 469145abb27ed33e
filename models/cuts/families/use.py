"""Use cuts: a car that visits a city is used, and a car that is used is rented somewhere.

Under ``repeat``, no equation ties a car's ``unused`` to its stops. These rows do, where ``used`` matters.
"""

from weakref import WeakKeyDictionary

import numpy as np

from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.family import Family, Stage
from cars_mip.models.cuts.model_terms import in_columns
from cars_mip.models.cuts.table import WITNESS, Cut, Json, field

_built: WeakKeyDictionary[Formulation, list[Cut]] = WeakKeyDictionary()


def _use_cuts(form: Formulation) -> list[Cut]:
    """For each car: one for each city, and then the one for its rents."""
    if form not in _built:
        n, one, cuts = form.cities, np.ones(1, np.int64), list[Cut]()
        for car in range(len(form.cars)):
            nodes, itself = np.array([np.full(n, car), np.arange(n)]), np.array([[car]])
            rows = [{"used": (itself, one), "visit": (nodes[:, [city]], -one)} for city in range(n)]
            for terms in [*rows, {"used": (itself, -one), "rent": (nodes, one.repeat(n))}]:
                cuts.append(in_columns(form, USE, len(cuts), terms, 0, None))
        _built[form] = cuts
    return _built[form]


def _describe(form: Formulation, cut: Cut) -> Json:
    car, city = divmod(field(cut, WITNESS), form.cities + 1)
    return {"car": car, "city": None if city == form.cities else city}


def _rebuild(form: Formulation, statement: Json) -> Cut:
    city = form.cities if statement["city"] is None else statement["city"]
    cut: Cut = _use_cuts(form)[statement["car"] * (form.cities + 1) + city]
    return cut


USE = Family(
    name="use",
    separators={Stage.LAZY_ROWS: lambda point, _: _use_cuts(point.form)},
    applies=lambda form: form.repeat and form.layout.skips > form.layout.unused,
    needed=True,
    describe=_describe,
    rebuild=_rebuild,
    restate=None,
    lasting=True,
)
