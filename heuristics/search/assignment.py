"""The cheapest cars for a given tour."""

from collections.abc import Iterable, Iterator
from itertools import islice, permutations

import numpy as np

from cars_mip.heuristics.search import contracts
from cars_mip.heuristics.search.contracts import IMPOSSIBLE
from cars_mip.heuristics.search.problem import Ints, frozen
from cars_mip.instances import InputError, Instance, Solution, UnsupportedError, evaluate
from cars_mip.instances.instance import count_legs
from cars_mip.instances.rules.calendar import NEVER, Calendar
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.instances.rules.quota import Quota

ALWAYS_EXACT_CARS = 6
MAX_EXACT_CARS = 16
#: A few seconds of dynamic programming, as cars * 2**cars * cities**2.
MAX_EXACT_WORK = 10**10
#: The same for the search over car orders, as orders * cars * cities**2.
MAX_ORDER_WORK = 10**9


def assign_cars(instance: Instance, tour: Iterable[int]) -> Solution | None:
    """The cheapest way to drive ``tour``, or None if the instance allows none.

    ``tour`` lists each city once, from the base; under a quota, enough of them. Any other list raises
    InputError.

    The answer is exact for the contract ``repeat``, for up to 6 cars, and for up to 16 cars while
    ``cars * 2**cars * cities**2 <= 10**10`` (12 cars and 450 cities). Beyond that it is the best of a local
    search over the order of the cars: it may not be the cheapest, and None does not prove that there is none.
    """
    if times_depend_on_cars(instance):
        advice = "verify(instance, tour).solution has the cheapest cars"
        raise UnsupportedError(f"assign_cars takes no calendar with per_day or max_days: {advice}")
    instance.rules.check_handled("assign_cars", [Quota, Precedences, Calendar])
    order = _checked_tour(instance, tour)
    cars, every_car = instance.num_cars, instance.contract == "exactly-once"
    if every_car and cars > count_legs(instance, len(order)):
        return None
    if instance.contract == "repeat":
        _, drivers = _split(instance, order, contracts.any_repetition(cars), IMPOSSIBLE)
    elif is_exact(instance):
        _, drivers = _split(instance, order, contracts.any_order(cars, every_car), IMPOSSIBLE)
    else:
        drivers = _search_car_orders(instance, order)
    solution = Solution(order, drivers)
    return solution if evaluate(instance, solution).feasible else None


def times_depend_on_cars(instance: Instance) -> bool:
    """Whether the choice of cars can change a schedule, or its price."""
    calendar = instance.rules.get(Calendar)
    return calendar is not None and (calendar.has_prices or bool((calendar.max_days < NEVER).any()))


def is_exact(instance: Instance) -> bool:
    """Whether ``assign_cars`` is sure to find the cheapest cars on this instance."""
    cars = instance.num_cars
    if instance.contract == "repeat" or cars <= ALWAYS_EXACT_CARS:
        return True
    return cars <= MAX_EXACT_CARS and cars * (1 << cars) * instance.num_cities**2 <= MAX_EXACT_WORK


def _checked_tour(instance: Instance, given: Iterable[int]) -> tuple[int, ...]:
    tour, cities = Solution(given, ()).tour, instance.num_cities
    seen = set()
    for city in tour:
        if not 0 <= city < cities:
            raise InputError(f"the tour names city {city}, but indices run from 0 to {cities - 1}")
        if city in seen:
            raise InputError(f"the tour lists city {city} twice; list each city once, the base too")
        seen.add(city)
    if len(tour) < cities and instance.quota is None:
        raise InputError(f"the tour never visits city {min(set(range(cities)) - seen)}")
    for rule in instance.rules:
        for violation in rule.violations(instance, Solution(tour, ())):
            raise InputError(violation)
    if tour[0] != instance.base:
        raise InputError(f"the tour starts in city {tour[0]}, but the base is city {instance.base}")
    if instance.end not in (None, tour[-1]):
        raise InputError(f"the tour ends in city {tour[-1]}, but must end in city {instance.end}")
    return tour


def _split(instance: Instance, tour: tuple[int, ...], rules: Ints, penalty: int) -> tuple[int, list[int]]:
    from cars_mip.heuristics.search.split import split  # numba takes half a second to import

    stops = np.array([*tour, tour[0]] if instance.end is None else tour, np.int64)
    legs = (slice(None), stops[:-1], stops[1:])
    table = np.zeros((2 * instance.num_cars + contracts.count_states(rules), len(stops)), np.int64)
    table[: instance.num_cars, :-1] = np.where(
        instance.road_open[legs], instance.scaled_travel[legs], penalty
    )
    drivers = np.zeros(len(stops) - 1, np.int64)
    cost = split(
        frozen(instance.scaled_fee), frozen(instance.rental_allowed), penalty, rules, stops, table, drivers
    )
    return cost, drivers.tolist()


def _search_car_orders(instance: Instance, tour: tuple[int, ...]) -> list[int]:
    """Start from the order that the cars take when they may repeat, and move one car at a time."""
    cars, cities = instance.num_cars, instance.num_cities
    # A finite penalty ranks the orders that do not work yet by how much they break.
    penalty = 2**60 // (2 * cities)
    _, relaxed = _split(instance, tour, contracts.any_repetition(cars), penalty)
    if evaluate(instance, Solution(tour, relaxed)).feasible:
        return relaxed
    rules = contracts.fixed_order(cars, instance.contract == "exactly-once")
    best, order = (IMPOSSIBLE, relaxed), list(dict.fromkeys([*relaxed, *range(cars)]))

    def orders() -> Iterator[list[int]]:
        yield order
        swept = None
        while swept != order:
            swept = order
            for old, new in permutations(range(cars), 2):
                moved, swapped = list(order), list(order)
                moved.insert(new, moved.pop(old))
                swapped[old], swapped[new] = swapped[new], swapped[old]
                yield from (moved, swapped) if old < new - 1 else (moved,)

    for trial in islice(orders(), 1 + MAX_ORDER_WORK // (cars * (cities + 100) ** 2)):
        rules[:cars, 1] = trial
        result = _split(instance, tour, rules, penalty)
        if result[0] < best[0]:
            best, order = result, trial
    return best[1]
