"""From the values of the model's variables to a tour."""

from collections.abc import Iterable

import pyomo.environ as pyo

from cars_mip.instances import InputError, Instance, Solution
from cars_mip.instances.instance import last_city
from cars_mip.instances.rules.quota import Quota
from cars_mip.models.pyomo.origin import origin_of

_INTEGRALITY_TOLERANCE = 1e-3


def decode(model: pyo.ConcreteModel) -> Solution:
    """The solution that a solver has loaded into a model from ``build_model``."""
    if not all(hasattr(model, name) for name in ("drive", "cities", "base")):
        raise InputError("decode takes a model that build_model made")
    drives = []
    for index, drive in model.drive.items():
        # Some solvers report only the values that are not zero.
        value = drive.value or 0
        if abs(value - round(value)) > _INTEGRALITY_TOLERANCE:
            raise InputError(f"the model's solution is fractional: {drive.name} is {value:g}")
        if round(value):
            drives.append(index)
    return tour_of(drives, origin_of(model).instance)


def tour_of(drives: Iterable[tuple[int, ...]], instance: Instance) -> Solution:
    """From the indices of the drives that are 1."""
    legs = {}
    for car, i, j in drives:
        if i in legs:
            raise InputError(f"the model's solution is not a tour: it leaves city {i} twice")
        legs[i] = (car, j)
    if not legs:
        raise InputError("the model holds no solution: solve it, and check that the solver found one")

    tour, cars, city = [], [], instance.base
    while city in legs:
        tour.append(city)
        car, city = legs.pop(city)
        cars.append(car)
    if instance.end is not None:
        tour.append(city)
    every_city = instance.rules.get(Quota) is None
    if legs or city != last_city(instance) or (every_city and len(tour) != instance.num_cities):
        where = "through all the cities" if every_city else "from the base"
        trip = "round trip" if instance.end is None else "trip"
        raise InputError(f"the model's solution is not one {trip} {where}")
    return Solution(tour, cars)
