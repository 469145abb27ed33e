"""The one definition of cost and feasibility. Every reported solution passes through it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from cars_mip.instances.instance import Instance
from cars_mip.instances.solution import Rental, Solution


@dataclass(frozen=True)
class Evaluation:
    """The verdict on a solution. Costs are in the user's units, and ``None`` where there is no price."""

    violations: tuple[str, ...]
    cost: int | float | None = None
    #: ``cost`` times ``Instance.scale``: exact, and the unit of all solvers.
    scaled_cost: int | None = None
    #: (travel, fee) for each of ``Solution.rentals``.
    rental_costs: tuple[tuple[int | float, int | float], ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.violations


def evaluate(instance: Instance, solution: Solution) -> Evaluation:
    """Name every rule that the solution breaks, and price it if all that it uses has a price."""
    if malformed := tuple(_malformed(instance, solution)):
        return Evaluation(malformed)

    rentals = solution.rentals
    broken = (
        *_broken_visits(instance, solution),
        *(violation for rule in instance.rules for violation in rule.violations(instance, solution)),
        *_broken_contract(instance, rentals),
    )
    if forbidden := tuple(_forbidden(instance, rentals)):
        return Evaluation(broken + forbidden)

    costs = [
        (
            sum(instance.scaled_travel[rental.car, rental.route[:-1], rental.route[1:]].tolist()),
            int(instance.scaled_fee[rental.car, rental.rented_at, rental.dropped_at]),
        )
        for rental in rentals
    ]
    total = sum(travel + fee for travel, fee in costs)
    for rule in instance.rules:
        if (added := rule.cost(instance, solution)) is None:
            return Evaluation(broken)
        total += added
    unscaled = tuple((instance.unscale(travel), instance.unscale(fee)) for travel, fee in costs)
    return Evaluation(broken, instance.unscale(total), total, unscaled)


def _malformed(instance: Instance, solution: Solution) -> Iterator[str]:
    if not solution.tour:
        yield "the tour is empty"
    legs = len(solution.tour) if instance.rules.end is None else len(solution.tour[1:])
    if len(solution.cars) != legs:
        yield f"the tour has {legs} legs, but cars are given for {len(solution.cars)}"
    for kind, values, count in (
        ("city", solution.tour, instance.num_cities),
        ("car", solution.cars, instance.num_cars),
    ):
        for value in sorted({value for value in values if not 0 <= value < count}):
            yield f"{kind} {value} does not exist (indices run from 0 to {count - 1})"


def _broken_visits(instance: Instance, solution: Solution) -> Iterator[str]:
    names = instance.city_names
    if solution.tour[0] != instance.base:
        yield f"the tour starts in city {names[solution.tour[0]]}, but the base is {names[instance.base]}"
    if (end := instance.rules.end) is not None and solution.tour[-1] != end:
        yield f"the tour ends in city {names[solution.tour[-1]]}, but must end in {names[end]}"
    visits, every_city = Counter(solution.tour), not instance.rules.let_skip_cities
    for city, name in enumerate(names):
        if visits[city] == 0 and (every_city or city == instance.base):
            yield f"city {name} is never visited"
        elif visits[city] > 1:
            yield f"city {name} is visited {visits[city]} times"


def _broken_contract(instance: Instance, rentals: tuple[Rental, ...]) -> Iterator[str]:
    if instance.contract == "repeat":
        return
    times = Counter(rental.car for rental in rentals)
    for car, name in enumerate(instance.car_names):
        if times[car] > 1:
            yield f"car {name} is rented {times[car]} times, but the contract is {instance.contract}"
        elif times[car] == 0 and instance.contract == "exactly-once":
            yield f"car {name} is never rented, but the contract is exactly-once"


def _forbidden(instance: Instance, rentals: tuple[Rental, ...]) -> Iterator[str]:
    names = instance.city_names
    for rental in rentals:
        car = instance.car_names[rental.car]
        rented, dropped = names[rental.rented_at], names[rental.dropped_at]
        allowed = instance.rental_allowed[rental.car]
        if not allowed[rental.rented_at, rental.dropped_at]:
            if not allowed[rental.rented_at].any():
                yield f"car {car} cannot be rented in city {rented}"
            elif not allowed[:, rental.dropped_at].any():
                yield f"car {car} cannot be dropped in city {dropped}"
            else:
                yield f"car {car} cannot be rented in city {rented} and dropped in city {dropped}"
        for origin, destination in pairwise(rental.route):
            if origin != destination and not instance.road_open[rental.car, origin, destination]:
                yield f"the road from city {names[origin]} to {names[destination]} is closed to car {car}"
