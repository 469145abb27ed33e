"""Hold the dynamic program and its proofs against a brute force."""

import math
from functools import cache

import pytest

from cars_mip.instances import evaluate
from cars_mip.instances.rules.calendar import NEVER, Calendar
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.errors import ProofError
from cars_mip.solving.run import run
from cars_mip.solving.settings import Settings
from tests.calendar_support import random_trip
from tests.models.proof_support import pack, unpack


def cheapest_trip(instance):
    """The least scaled cost over every order, every choice of cars and every day of waiting, or None.

    Unlike ``calendar_support.brute_force``, it remembers the rest of a trip, and so reaches seven cities.
    """
    calendar, base, end = instance.rules.get(Calendar), instance.base, instance.end
    cars, size, pairs = instance.num_cars, instance.num_cities, instance.rules.each(Precedences)
    stay, earliest, latest = calendar.stay.tolist(), calendar.earliest.tolist(), calendar.latest.tolist()
    last_day = calendar.deadline
    if last_day == NEVER:  # Later than any trip ends that waits only for windows.
        last_day = max(earliest) + sum(stay) + size * int(calendar.durations.max()) + 2

    @cache
    def rental(car, rent_city, rent_day, city, day):
        """Its fee and its days."""
        if not instance.rental_allowed[car, rent_city, city]:
            return math.inf
        if day > last_day or day - rent_day > calendar.max_days[car]:
            return math.inf
        prices = calendar.per_day[car].tolist()
        days = sum(prices[paid if len(prices) > 1 else 0] for paid in range(rent_day, day))
        return int(instance.scaled_fee[car, rent_city, city]) + days

    @cache
    def rent(visited, city, day, used, old_car):
        choices = set(range(cars)) - {old_car} - (set() if instance.contract == "repeat" else used)
        return min(
            (drive(visited, city, day, used | {car}, car, city, day) for car in choices), default=math.inf
        )

    @cache
    def drive(visited, origin, day, used, car, rent_city, rent_day):
        best, left = math.inf, set(range(size)) - visited - {end}
        for city in left or [base if end is None else end]:
            arrival = day + int(calendar.durations[origin, city])
            begin = arrival if city == base else max(arrival, earliest[city])
            if not instance.road_open[car, origin, city] or (city != base and begin > latest[city]):
                continue
            if any(second == city and first not in visited for _, first, second in pairs):
                continue
            cost, over, seen = (
                int(instance.scaled_travel[car, origin, city]),
                begin + stay[city],
                visited | {city},
            )
            if left:
                best = min(best, cost + drive(seen, city, over, used, car, rent_city, rent_day))
                for change in range(over, last_day + 1):
                    paid = rental(
                        car, rent_city, rent_day, city, change if calendar.car_during_stay else arrival
                    )
                    best = min(best, cost + paid + rent(seen, city, change, used, car))
            elif instance.contract != "exactly-once" or len(used) == cars:
                dropped = over if calendar.car_during_stay else arrival
                best = min(best, cost + rental(car, rent_city, rent_day, city, dropped))
        return best

    starts = range(earliest[base], min(latest[base], last_day) + 1)
    best = min((rent(frozenset([base]), base, day, frozenset(), None) for day in starts), default=math.inf)
    return None if best == math.inf else best


def proven(instance, **options):
    """The result of ``auto``, and its proof."""
    solved = run(instance, Settings(prove=True, **{"threads": 1} | options))
    return solved.result, solved.proof and bytes(solved.proof)


def claiming(proof, bound):
    header, *lines = unpack(proof)
    return pack([header | {"bound": bound}, *lines])


def check_trip(seed, max_cities=6):
    """The optimum is found and certified, and the same proof does not certify more."""
    instance = random_trip(seed, max_cities)
    optimum = cheapest_trip(instance)
    result, proof = proven(instance, threads=1 + seed % 2)
    assert check_proof(instance, proof) == optimum, seed
    if optimum is None:
        assert result.status == "infeasible" and result.reason, seed
        return
    assert result.status == "optimal" and result.lower_bound == result.cost, seed
    assert evaluate(instance, result.solution).scaled_cost == optimum, seed
    for bound in (optimum + 1, None):
        with pytest.raises(ProofError):
            check_proof(instance, claiming(proof, bound))
