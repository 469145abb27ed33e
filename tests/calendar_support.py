"""Small random trips with a calendar, and a brute force that tries every order, car and day of waiting."""

from itertools import permutations, product

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.rules.calendar import NEVER, Calendar
from cars_mip.instances.rules.precedences import Precedences
from tests.support import CONTRACTS


def random_trip(seed, max_cities=6, max_cars=3):
    """A seeded mix of the calendar's parts, the variants and the contracts. Some have no solution."""
    rng = np.random.default_rng([seed, 2])
    n, k = int(max(rng.integers(2, max_cities + 1, size=2))), int(rng.integers(1, max_cars + 1))
    base, top = int(rng.integers(n)), int(rng.choice([3, 30, 100, 10**7]))
    others = [int(city) for city in rng.permutation(n) if city != base]
    durations = rng.integers(0, rng.choice([1, 2, 3, 4]), (n, n))
    stay = rng.integers(0, rng.choice([1, 2, 3]), n)
    stay[base] = 0

    # Windows and the deadline lie around the times of one tour, so that most trips are possible.
    day, window = int(rng.integers(3)), [None] * n
    if rng.random() < 0.6:
        window[base] = [int(rng.integers(day + 1)), day]
    share = rng.choice([0, 0.3, 0.8])
    for origin, city in zip([base, *others], others, strict=False):
        day += int(durations[origin, city])
        if rng.random() < share:
            day += int(rng.integers(4))
            closes = None if rng.random() < 0.2 else day + int(rng.integers(3))
            window[city] = [max(0, day - int(rng.integers(3))), closes]
        day += int(stay[city])
    given = {"durations": durations, "stay": stay, "window": window}
    if rng.random() < 0.7:
        given["deadline"] = day + int(durations[others[-1], base] + rng.integers(5))
    if rng.random() < 0.85:
        given["per_day"] = [int(price) for price in rng.integers(0, top, k)]
        if "deadline" in given and rng.random() < 0.5:
            for car in np.flatnonzero(rng.random(k) < 0.7):
                given["per_day"][car] = rng.integers(0, top, given["deadline"] + 2).tolist()
    if rng.random() < 0.4:
        given["max_days"] = [
            int(rng.integers(day // 3, day + 3)) if rng.random() < 0.7 else None for _ in range(k)
        ]
    given["car_during_stay"] = bool(rng.random() < 0.6)
    if rng.random() < 0.05:
        given = {}
    if not given or rng.random() < 0.35:
        given["end"] = others[-1]
    if n > 3 and rng.random() < 0.3:
        given["before"] = [
            [others[at] for at in sorted(rng.choice(n - 1, 2, replace=False))] for _ in range(2)
        ]
    return Instance(
        rng.integers(0, top, (k, n, n)),
        rng.integers(0, max(2, int(top * rng.choice([0.05, 0.3, 1]))), (k, n, n)),
        road_open=rng.random((k, n, n)) >= rng.choice([0, 0, 0.2]),
        rental_allowed=rng.random((k, n, n)) >= rng.choice([0, 0, 0.3]),
        contract=str(rng.choice(CONTRACTS, p=[0.5, 0.15, 0.35])),
        base=base,
        **given,
    )


def orders(instance):
    """Every tour that starts and ends where it must, and keeps the pairs in ``before``."""
    last = [] if instance.end is None else [instance.end]
    for middle in permutations(set(range(instance.num_cities)) - {instance.base, *last}):
        tour = [instance.base, *middle, *last]
        if all(tour.index(a) < tour.index(b) for _, a, b in instance.rules.each(Precedences)):
            yield tour


def car_choices(instance):
    return product(range(instance.num_cars), repeat=instance.num_cities - (instance.end is not None))


def brute_force(instance):
    """The optimal scaled cost, or None if infeasible. It shares no code with the product."""
    return _least(cheapest_cars(instance, tour) for tour in orders(instance))


def cheapest_cars(instance, tour):
    return _least(trip_cost(instance, tour, cars) for cars in car_choices(instance))


def trip_cost(instance, tour, cars):
    """The scaled cost under the cheapest schedule; None if any rule forbids it."""
    stops = [*tour, tour[0]][: len(cars) + 1]
    starts = [leg for leg in range(len(cars)) if leg == 0 or cars[leg] != cars[leg - 1]]
    rented = [cars[leg] for leg in starts]
    if instance.contract != "repeat" and len(set(rented)) < len(rented):
        return None
    if instance.contract == "exactly-once" and len(rented) < instance.num_cars:
        return None
    roads = list(zip(cars, stops, stops[1:], strict=False))
    rentals = [(cars[a], stops[a], stops[b]) for a, b in zip(starts, [*starts[1:], len(cars)], strict=True)]
    if not all(instance.road_open[r] for r in roads) or not all(instance.rental_allowed[r] for r in rentals):
        return None
    calendar = instance.rules.get(Calendar)
    days = 0 if calendar is None else _cheapest_days(calendar, stops, cars)
    if days is None:
        return None
    return int(
        days + sum(instance.scaled_travel[r] for r in roads) + sum(instance.scaled_fee[r] for r in rentals)
    )


def _cheapest_days(calendar, stops, cars):
    """The traveller may leave every city on any day after the stay, whether he changes cars or not."""
    last_day = calendar.deadline
    if last_day == NEVER:
        last_day = (
            int(calendar.earliest.max() + calendar.stay.sum() + calendar.durations.max() * len(cars)) + 2
        )

    def paid(car, rented, dropped):
        prices = calendar.per_day[car].tolist()
        if dropped - rented > calendar.max_days[car] or dropped > last_day:
            return None
        return sum(prices[day if len(prices) > 1 else 0] for day in range(rented, dropped))

    first_days = range(calendar.earliest[stops[0]], min(calendar.latest[stops[0]], last_day) + 1)
    states = {(day, day): 0 for day in first_days}  # By the days of leaving and of the rent.
    totals = []
    for leg, car in enumerate(cars):
        city, following = stops[leg + 1], {}
        for (left, rented), cost in states.items():
            arrival = over = left + int(calendar.durations[stops[leg], city])
            if city != stops[0]:
                if max(arrival, calendar.earliest[city]) > calendar.latest[city]:
                    continue
                over = int(max(arrival, calendar.earliest[city]) + calendar.stay[city])
            if leg == len(cars) - 1:
                price = paid(car, rented, over if calendar.car_during_stay else arrival)
                totals.append(None if price is None else cost + price)
                continue
            for leaves in range(over, last_day + 1):
                state, price = (leaves, rented), 0
                if cars[leg + 1] != car:
                    state, price = (
                        (leaves, leaves),
                        paid(car, rented, leaves if calendar.car_during_stay else arrival),
                    )
                if price is not None:
                    following[state] = min(following.get(state, cost + price), cost + price)
        states = following
    return _least(totals)


def _least(costs):
    return min((cost for cost in costs if cost is not None), default=None)
