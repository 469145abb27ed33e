"""The core of docs/internals/proofs.md: every solution satisfies every row, and a side of every question.

The solutions are enumerated and encoded here, with no help from the product. Rows are read from the
checker through ``steps.price``, which is the only way in which a proof can use them.
"""

from collections import Counter
from functools import cache
from itertools import combinations, groupby, product

import numpy as np
import pytest

from cars_mip.instances.derived import with_rules
from cars_mip.instances.instance import skippable
from cars_mip.instances.rules.precedences import Precedence, Precedences
from cars_mip.models.proof.checker import steps
from cars_mip.models.proof.checker.case import DRIVE, RENTAL, SKIP, STOP, UNUSED, CheckedCase, cases
from cars_mip.models.proof.checker.cuts import ROLES, CutRules, road_row
from cars_mip.models.proof.errors import ProofError
from tests.models.proof_support import dense_instance
from tests.support import CONTRACTS, brute_force, random_instance, routes, with_random_quota

# Combs need six cities, and the order of the cars matters from three cars.
SHAPES = list(product([(2, 2), (3, 3), (4, 4), (6, 2)], CONTRACTS, [True, False]))
INSTANCES = [dense_instance(seed, *size, *rest) for seed, (size, *rest) in enumerate(SHAPES)]
INSTANCES += [random_instance(seed, max_cities=5, max_cars=3) for seed in range(60)]
INSTANCES += [with_random_quota(instance, seed) for seed, instance in enumerate(INSTANCES)]
every_instance = pytest.mark.parametrize("number", range(len(INSTANCES)))


def solutions(instance):
    """Each feasible solution as (legs, rentals, cost). A leg and a rental are (car, from, to)."""
    k, by_size = instance.num_cars, {}
    for route in routes(instance):
        by_size.setdefault(len(route), []).append([*route, instance.base])
    for cars in (cars for size in by_size for cars in product(range(k), repeat=size)):
        runs = [(car, len(list(run))) for car, run in groupby(cars)]
        if instance.contract != "repeat" and len(runs) > len(set(cars)):
            continue
        if instance.contract == "exactly-once" and len(runs) < k:
            continue
        ends = np.cumsum([length for _, length in runs]).tolist()
        for tour in by_size[len(cars)]:
            legs = list(zip(cars, tour, tour[1:], strict=False))
            rentals = [
                (car, tour[end - size], tour[end]) for (car, size), end in zip(runs, ends, strict=True)
            ]
            if all(instance.road_open[x] for x in legs) and all(instance.rental_allowed[x] for x in rentals):
                cost = sum(instance.scaled_travel[x] for x in legs) + sum(
                    instance.scaled_fee[x] for x in rentals
                )
                yield legs, rentals, int(cost)


def ones(instance, case, legs, rentals):
    """The columns that are 1, as (kind, car, city, next car, next city)."""
    if len(rentals) == 1:
        legs = [(0, i, j) for _, i, j in legs]
    for place, (car, i, j) in enumerate(legs):
        yield (DRIVE, car, i, car, j) if case.directed or i < j else (DRIVE, car, j, car, i)
        yield STOP, legs[place - 1][0], i, car, i
    yield from ((SKIP, 0, city, 0, city) for city in set(range(case.n)) - {i for _, i, _ in legs})
    if case.has_rentals:
        yield from ((RENTAL, car, i, car, j) for car, i, j in rentals)
    if len(rentals) > 1 and instance.contract == "at-most-once":
        idle = set(range(instance.num_cars)) - {car for car, _, _ in rentals}
        yield from ((UNUSED, car, instance.base, car, instance.base) for car in idle)


def random_fee_split(instance, rng):
    """Any rent prices, with the dearest drop prices that the checker must accept with them."""
    rent = rng.integers(-20, 20, instance.scaled_fee.shape[:2])
    pairs = instance.rental_allowed & ~np.eye(instance.num_cities, dtype=bool)
    drop = (instance.scaled_fee - rent[:, :, None]).min(axis=1, where=pairs, initial=10**12)
    return [rent.ravel().tolist(), drop.ravel().tolist()]


@cache
def encoded(number):
    return encode(INSTANCES[number], solutions(INSTANCES[number]), np.random.default_rng(number))


def encode(instance, feasible, rng):
    """For each case, with and without split fees: the case, its solutions as 0/1 rows, and their costs."""
    by_case = {}
    for legs, rentals, cost in feasible:
        by_case.setdefault(None if len(rentals) > 1 else legs[0][0], []).append((legs, rentals, cost))
    assert set(by_case) <= set(cases(instance))
    result = []
    for alone in cases(instance):
        found = by_case.get(alone, [])
        splits = [None, random_fee_split(instance, rng)]
        for split in splits if alone is None else [None]:
            case = CheckedCase(instance, alone, split)
            keys = zip(*(part.tolist() for part in case.columns[:5]), strict=True)
            place = {key: column for column, key in enumerate(keys)}
            assert len(place) == len(case.columns.kind)
            x = np.zeros((len(found), len(place)), np.int64)
            for row, (legs, rentals, _) in zip(x, found, strict=True):
                np.add.at(row, [place[key] for key in ones(instance, case, legs, rentals)], 1)
            # Small sums are exact in float32, whose products are much faster.
            result.append((case, x.astype(np.float32), np.array([cost for _, _, cost in found], np.int64)))
    return result


def row_of(case, rows=None, cuts=(), multipliers=()):
    """The coefficients and the right-hand side of a combination of rows."""
    step = {"weight": 0, "rows": rows or {}, "cuts": list(range(len(cuts))), "multipliers": list(multipliers)}
    _, total, reduced = steps.price(case, step, list(cuts), case.columns)
    return -reduced, total - sum(value for value in reduced.tolist() if value < 0)


def random_cut(case, rng):
    """A cut of any kind, which may well be no member of its family."""
    kind = str(rng.choice(["reach", "reach", "reach", "comb", "comb", "chain", "pairing", "switch", "road"]))
    if case.quota and rng.random() < 0.1:
        return {
            "kind": "quota",
            "divisor": int(rng.choice([0, 1, 1, 3, 20])) * (1 + case.quota.least // 1000),
        }
    if case.quota and rng.random() < 0.3:
        region = rng.random(case.n) < 0.35
        items = [city for city in range(case.n) if rng.random() < (0.05 if region[city] else 0.7)]
        values = [[city, int(rng.integers(3))] for city in items]
        numbers = {"weight": int(rng.integers(3)), "values": values, "limit": int(rng.integers(4))}
        return {"kind": "bonus", "set": np.packbits(region).tobytes().hex(), **numbers}
    size = case.n if kind in ("comb", "chain") else case.k * case.n
    members = rng.random(size) < rng.choice([0, 0.2, 0.5, 0.5, 0.8, 1])
    if kind == "reach" and rng.random() < 0.3:
        members = np.tile(members[: case.n], case.k)
    stated = {"kind": kind}
    if kind == "reach":
        role = str(rng.choice(["city", "rent", "drop", "base"]))
        stated[role] = int(rng.integers(-1, 1 + (case.n if role == "city" else case.k)))
    elif kind == "chain":
        stated["city"] = int(rng.integers(-1, case.n + 1))
        if rng.random() < 0.7:
            members[case.base], members[stated["city"] % case.n] = False, True
    elif kind == "comb":
        cities = rng.permutation(case.n) if rng.random() < 0.7 else rng.integers(case.n, size=case.n)
        teeth = np.array_split(cities, rng.choice([1, 2, 3, 3, 3, 4]))
        stated["teeth"] = [tooth.tolist() for tooth in teeth]
        if rng.random() < 0.7:
            members = np.isin(np.arange(case.n), cities[::2])
        pins = [city for tooth in teeth for city in tooth[np.argsort(~members[tooth])][[0, -1][: len(tooth)]]]
        stated["pins"] = [int(city) for city in (pins if rng.random() < 0.7 else rng.permutation(pins))]
    return stated | {"set": np.packbits(members).tobytes().hex()}


def accepted_cuts(case, rng, tries):
    for _ in range(tries):
        try:
            yield CutRules(case, 2).cut(random_cut(case, rng))
        except ProofError:
            continue


@every_instance
def test_each_solution_is_a_point_of_its_case_that_costs_no_more(number):
    costs = []
    for case, x, cost in encoded(number):
        assert x.max(initial=0) <= 1
        split = case.several and not case.has_rentals
        priced = x.astype(np.int64) @ case.columns.cost
        assert (priced <= cost if split else priced == cost).all()
        costs += cost.tolist()
    assert min(costs, default=None) == brute_force(INSTANCES[number])


@every_instance
def test_each_solution_satisfies_each_equation(number):
    for case, x, _ in encoded(number):
        for name, count in case.row_counts.items():
            for unit in np.eye(count, dtype=int).tolist():
                coefficients, rhs = row_of(case, {name: unit})
                assert (x @ np.float32(coefficients) == rhs).all(), (name, unit)


def test_each_solution_satisfies_each_accepted_cut():
    rng, tight = np.random.default_rng(0), Counter()
    for number in range(len(INSTANCES)):
        for case, x, _ in encoded(number):
            for cut in accepted_cuts(case, rng, 60 if case.several else 15):
                coefficients, rhs = row_of(case, cuts=[cut], multipliers=[1])
                slack = x @ np.float32(coefficients) - rhs
                assert (slack >= 0).all(), (number, cut)
                assert (
                    np.abs(coefficients).max(initial=0) <= cut.largest
                )  # what the bound on overflow assumes
                tight[cut.kind, cut.witness[0], cut.kind == "comb" and bool(case.quota)] += bool(
                    coefficients.any() and (slack == 0).any()
                )
    # Each family, witness and kind of comb was tried where a row too strong by 1 would fail.
    assert len(tight) == 11 and min(tight.values()) >= 20, tight


def tight_cuts(case, x, statements):
    """Check each cut that the checker accepts, and yield it if some solution is on its boundary."""
    for stated in statements:
        try:
            cut = CutRules(case, 3).cut(stated)
        except ProofError:
            continue
        coefficients, rhs = row_of(case, cuts=[cut], multipliers=[1])
        slack = x @ np.float32(coefficients) - rhs
        assert (slack >= 0).all() and np.abs(coefficients).max(initial=0) <= cut.largest, stated
        if coefficients.any() and (slack == 0).any():
            yield stated


def random_loop(case, rng):
    inside = rng.random(case.n) < 0.5
    ends = [rng.integers(case.n, size=2).tolist() for _ in range(8)]
    ends = [(i, j) for i, j in ends if inside[i] != inside[j] or rng.random() < 0.2] or [(0, 1)]
    stated = {"kind": "loop", "car": int(rng.integers(case.k)), "set": np.packbits(inside).tobytes().hex()}
    if rng.random() < 0.3:
        return stated | {"cities": list(ends[0])}
    return stated | {"edges": [[str(rng.choice(["drive", "rental"])), *it] for it in ends[: rng.integers(4)]]}


def test_each_solution_satisfies_each_accepted_loop_cut():
    rng, tight = np.random.default_rng(0), Counter()
    for number in range(len(INSTANCES)):
        for case, x, _ in encoded(number):
            statements = [random_loop(case, rng) for _ in range(30 if case.has_rentals else 2)]
            tight.update(len(stated.get("edges", ())) for stated in tight_cuts(case, x, statements))
    assert set(tight) == {0, 1, 3} and min(tight.values()) >= 20, tight


def test_each_solution_satisfies_each_accepted_sequence_cut():
    rng, tight = np.random.default_rng(0), Counter()
    for number in range(len(INSTANCES)):
        for case, x, _ in encoded(number):
            drawn = (random_cut(case, rng) for _ in range(60 if case.has_rentals else 5))
            statements = [stated | {"kind": "sequence"} for stated in drawn if stated["kind"] == "reach"]
            tight.update(
                role for stated in tight_cuts(case, x, statements) for role in ROLES if role in stated
            )
    assert len(tight) == len(ROLES) and min(tight.values()) >= 20, tight


def random_precedence_cut(case, rng):
    road = ["impossible", "first", "last", *[rng.integers(case.n, size=2).tolist()] * 5][rng.integers(8)]
    return {"kind": "precedence", "road": road, "set": np.packbits(rng.random(case.n) < 0.4).tobytes().hex()}


def test_each_solution_in_order_satisfies_each_accepted_precedence_cut():
    rng, tight = np.random.default_rng(0), Counter()
    for plain in INSTANCES:
        inner = [v for v in rng.permutation(plain.num_cities).tolist() if not skippable(plain)[v]]
        pairs = list(combinations([v for v in inner if v != plain.base], 2))
        if not pairs or plain.num_cities < 4:
            continue
        pairs = [pairs[at] for at in rng.integers(len(pairs), size=2)]
        instance = with_rules(plain, Precedences([Precedence("order", a, b) for a, b in pairs]))
        obeying = [it for it in solutions(plain) if is_in_order([i for _, i, _ in it[0]], pairs)]
        for case, x, _ in encode(instance, obeying, rng):
            statements = [random_precedence_cut(case, rng) for _ in range(60)]
            roads = [stated["road"] for stated in tight_cuts(case, x, statements)]
            tight.update(road if isinstance(road, str) else "between" for road in roads)
    assert len(tight) == 4 and min(tight.values()) >= 20, tight


def is_in_order(tour, pairs):
    return all(tour.index(a) < tour.index(b) for a, b in pairs)


def test_each_solution_satisfies_each_parity_cut():
    rng, tight = np.random.default_rng(0), 0
    for number in range(0, len(INSTANCES), 2):
        for case, x, _ in encoded(number):
            names = {DRIVE: "drive", STOP: "stop", RENTAL: "rental", UNUSED: "unused", SKIP: "skip"}
            columns = [
                [names[kind], *{STOP: (a, b, i), UNUSED: (a,), SKIP: (i,)}.get(kind, (a, i, j))]
                for kind, a, i, b, j in zip(*(part.tolist() for part in case.columns[:5]), strict=True)
            ]
            for _ in range(12):
                stated = {
                    "kind": "parity",
                    "rows": {
                        name: rng.integers(count, size=2).tolist() for name, count in case.row_counts.items()
                    },
                    "cuts": [random_cut(case, rng) for _ in range(rng.integers(2))],
                    "ones": [columns[place] for place in rng.integers(len(columns), size=rng.integers(3))],
                }
                tight += len(list(tight_cuts(case, x, [stated])))
    assert tight > 100


def test_each_solution_survives_a_side_of_each_accepted_question():
    divided = set()
    kinds = ("road", "switch", "used", "follows", "visit", "rent", "drop", "skip", "base")
    for number in range(len(INSTANCES)):
        for case, x, _ in encoded(number):
            values = range(-1, max(case.n, case.k) + 1)
            for question in [*product(kinds, values), *product(kinds, values, values)]:
                try:
                    zero_if_no, zero_if_yes = case.split(list(question), case.columns)
                except (ProofError, ValueError):
                    continue
                no, yes = x @ zero_if_no == 0, x @ zero_if_yes == 0
                if question[0] == "road":
                    coefficients, rhs = row_of(case, cuts=[road_row(case, *question[1:])], multipliers=[1])
                    yes &= x @ np.float32(coefficients) >= rhs
                assert (no | yes).all(), (number, question)
                if not no.all() and not yes.all():
                    divided.add(question[0])
    assert divided == set(kinds) - {"base"}


@pytest.mark.parametrize("few_columns", [0, steps.FEW_COLUMNS])
@pytest.mark.parametrize("chunk", [7, 100, steps.CHUNK])
@pytest.mark.parametrize("contract", CONTRACTS)
def test_the_largest_accepted_multipliers_are_summed_exactly(contract, chunk, few_columns, monkeypatch):
    monkeypatch.setattr(steps, "CHUNK", chunk)
    rng, case = np.random.default_rng(1), CheckedCase(dense_instance(1, 6, 3, contract), None, None)
    cuts = [*accepted_cuts(case, rng, 60), road_row(case, 1, 2)]
    on_cuts = rng.integers(1, 2**58 // len(cuts), len(cuts)).tolist()
    rows = {name: rng.choice([-(2**58), 2**58], count).tolist() for name, count in case.row_counts.items()}
    weight = 2**59 // case.largest_cost

    terms = [(m, row_of(case, cuts=[cut], multipliers=[1])) for cut, m in zip(cuts, on_cuts, strict=True)]
    for name, values in rows.items():
        units = np.eye(len(values), dtype=int).tolist()
        terms += [(m, row_of(case, {name: unit})) for unit, m in zip(units, values, strict=True)]
    exact = weight * case.columns.cost.astype(object) - sum(m * row.astype(object) for m, (row, _) in terms)
    exact_total = sum(m * rhs for m, (_, rhs) in terms) + sum(min(value, 0) for value in exact)

    monkeypatch.setattr(steps, "FEW_COLUMNS", few_columns)
    step = {"weight": weight, "rows": rows, "cuts": list(range(len(cuts))), "multipliers": on_cuts}
    _, total, reduced = steps.price(case, step, cuts, case.columns)
    assert (total, reduced.tolist()) == (exact_total, exact.tolist())
    assert total < -(2**63)
