"""What many tests share: CaRSLib's location, random small instances and an independent brute force."""

import os
from itertools import permutations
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


def cheapest_cars(instance, tour):
    """The least scaled cost of driving this tour, over every way to split it into rentals; or None."""
    return _cheapest(_tables(instance), instance.contract, [*tour, tour[0]], None)


def brute_force(instance):
    """The optimal scaled cost, or None if infeasible. It shares no code with the product."""
    tables, best = _tables(instance), None
    for order in permutations(set(range(instance.num_cities)) - {instance.base}):
        best = _cheapest(tables, instance.contract, [instance.base, *order, instance.base], best)
    return best


def _tables(instance):
    return [a.tolist() for a in (instance.travel, instance.fee, instance.road_open, instance.rental_allowed)]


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
