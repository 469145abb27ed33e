"""The solvers' copies of an instance. They share its arrays, and nothing in them is checked."""

from copy import copy

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.instance import Instance
from cars_mip.instances.rules.local_costs import LocalCosts
from cars_mip.instances.rules.rule import Rule, Rules
from cars_mip.instances.validation.precision import scale_of


def with_rules(instance: Instance, *rules: Rule) -> Instance:
    """Under these rules as well as its own."""
    return _copy(instance, rules=Rules(*instance.rules, *rules))


def without_rules(instance: Instance, *kinds: type[Rule]) -> Instance:
    return _copy(instance, rules=Rules(*instance.rules.besides(*kinds)))


def with_costs(
    instance: Instance, travel: NDArray[np.int64], fee: NDArray[np.int64], local: LocalCosts | None
) -> Instance:
    """The same rules under other costs. Those are whole, never negative, and 0 where nothing is allowed."""
    return _copy(
        instance,
        scaled_travel=travel,
        scaled_fee=fee,
        rules=Rules(*instance.rules.besides(LocalCosts), local),
        scale=scale_of(0),
        bonded_rates=(None,) * instance.num_cars,
        rounding_error=0.0,
        _drift=0.0,
    )


def restricted(instance: Instance, roads: NDArray[np.bool_], rentals: NDArray[np.bool_]) -> Instance:
    """The same instance with only these of its roads and rentals."""
    return with_masks(instance, instance.road_open & roads, instance.rental_allowed & rentals)


def with_masks(instance: Instance, roads: NDArray[np.bool_], rentals: NDArray[np.bool_]) -> Instance:
    return _copy(instance, road_open=roads, rental_allowed=rentals)


def _copy(instance: Instance, **attributes: object) -> Instance:
    twin = copy(instance)
    vars(twin).update(attributes)
    for value in attributes.values():
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
            vars(twin).pop("symmetric", None)
    return twin
