"""What many tests share: CaRSLib's location, random small instances and an independent brute force."""

import os
from fractions import Fraction
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pytest

from cars_mip.instances import Instance

ROOT = Path(__file__).parent.parent
CONTRACTS = ("at-most-once", "exactly-once", "repeat")


def carslib(name=""):
    """The CaRSLib folder, or a file in it. Skips the test where there is none."""
    for folder in (os.environ.get("CARSLIB"), ROOT.parent / "shared" / "carslib"):
        if folder and Path(folder).is_dir():
            return Path(folder) / name
    pytest.skip("CaRSLib not found: set $CARSLIB to a folder that `cars-mip fetch` filled")


def quota_files():
    """The folder of the published .pcar files. Skips the test where there is none."""
    for parent in (os.environ.get("CARSLIB"), ROOT.parent / "shared"):
        if parent and Path(parent, "quota").is_dir():
            return Path(parent, "quota")
    pytest.skip("the quota files are not found: set $CARSLIB to a folder that `cars-mip fetch` filled")


def random_instance(seed, max_cities=7, max_cars=4, variants=True):
    """A small instance with a seeded mix of awkward costs and, if asked, of all the variants."""
    rng = np.random.default_rng(seed)
    n = int(max(rng.integers(2, max_cities + 1, size=2)))
    k = int(rng.integers(1, max_cars + 1))
    top = int(rng.choice([2, 4, 30, 100, 1000, 10**9]))
    travel = rng.integers(0, top, (k, n, n))
    fee = rng.integers(0, max(2, int(top * rng.choice([0.05, 0.3, 1, 20]))), (k, n, n))
    if rng.random() < 0.3:
        fee = fee[:, :, :1] + fee[:, :1, :]
    symmetric = not variants or rng.random() < 0.6
    if symmetric:
        travel = np.triu(travel) + np.triu(travel).transpose(0, 2, 1)
    if not variants:
        return Instance(travel, fee)

    roads = rng.random((k, n, n)) >= rng.choice([0, 0, 0.2, 0.5])
    if symmetric:
        roads = np.triu(roads) | np.triu(roads).transpose(0, 2, 1)
    allowed = rng.random((k, n, n)) >= rng.choice([0, 0, 0, 0.3])
    allowed &= rng.random((k, n, 1)) >= rng.choice([0, 0, 0.3])
    allowed &= rng.random((k, 1, n)) >= rng.choice([0, 0, 0.3])
    contract = str(rng.choice(CONTRACTS, p=[0.5, 0.2, 0.3]))
    base = int(rng.integers(n))
    return Instance(travel, fee, road_open=roads, rental_allowed=allowed, contract=contract, base=base)


def with_random_quota(instance, seed):
    """The same costs and rules with bonuses, a quota from nothing to above the total, and required cities."""
    rng, n = np.random.default_rng([seed, 1]), instance.num_cities
    top = int(rng.choice([2, 4, 100, 100, 10**12]))
    bonus = rng.integers(0, top, n) + (top > 100) * rng.choice([0, 10**13])
    if top == 4:
        bonus = bonus / 4
    share = f"{rng.choice([0, 20, 40, 50, 60, 70, 80, 80, 100, 101])}%"
    # An amount that some cities meet exactly, or just miss.
    amount = bonus[rng.random(n) < 0.6].sum() + rng.integers(2)
    return Instance(
        instance.scaled_travel,
        instance.scaled_fee,
        road_open=instance.road_open,
        rental_allowed=instance.rental_allowed,
        contract=instance.contract,
        base=instance.base,
        bonus=bonus,
        quota=share if rng.random() < 0.6 else amount,
        required=np.flatnonzero(rng.random(n) < rng.choice([0, 0, 0.3])),
    )


def routes(instance):
    """Every order of the cities, from the base, that visits enough of them."""
    others = set(range(instance.num_cities)) - {instance.base}
    if instance.quota is None:
        choices = [others]
    else:
        bonus, quota = [Fraction(str(value)) for value in instance.bonus], Fraction(str(instance.quota))
        choices = [
            chosen
            for size in range(1, len(others) + 1)
            for chosen in combinations(others, size)
            if {*instance.required} <= {instance.base, *chosen}
            and bonus[instance.base] + sum(bonus[city] for city in chosen) >= quota
        ]
    return ([instance.base, *order] for chosen in choices for order in permutations(chosen))


def cheapest_cars(instance, tour):
    """The least scaled cost of driving this tour, over every way to split it into rentals; or None."""
    return _cheapest(_tables(instance), instance.contract, [*tour, tour[0]], None)


def brute_force(instance):
    """The optimal scaled cost, or None if infeasible. It shares no code with the product."""
    tables, best = _tables(instance), None
    for tour in routes(instance):
        best = _cheapest(tables, instance.contract, [*tour, instance.base], best)
    return best


def _tables(instance):
    return [
        a.tolist()
        for a in (instance.scaled_travel, instance.scaled_fee, instance.road_open, instance.rental_allowed)
    ]


def _cheapest(tables, contract, stops, best):
    travel, fee, road_open, rental_allowed = tables

    def extend(start, rented, cost):
        nonlocal best
        if start == len(stops) - 1:
            if contract != "exactly-once" or len(rented) == len(travel):
                best = cost
            return
        for car in range(len(travel)):
            if car in (rented[-1:] if contract == "repeat" else rented):
                continue
            driven = cost
            for end in range(start + 1, len(stops)):
                if not road_open[car][stops[end - 1]][stops[end]]:
                    break
                driven += travel[car][stops[end - 1]][stops[end]]
                total = driven + fee[car][stops[start]][stops[end]]
                if rental_allowed[car][stops[start]][stops[end]] and (best is None or total < best):
                    extend(end, [*rented, car], total)

    extend(0, [], 0)
    return best
