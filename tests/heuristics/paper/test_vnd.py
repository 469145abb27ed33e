"""Each neighbourhood must find the saving that trying all its moves in the evaluator finds."""

from itertools import combinations

import numpy as np
import pytest

from cars_mip.heuristics.paper import vnd
from cars_mip.heuristics.paper.arrays import frozen
from cars_mip.heuristics.paper.costs import Costs, penalised_costs, penalty_for
from cars_mip.heuristics.paper.shift import shift
from cars_mip.heuristics.paper.vnd import descend, insert_car, invert, price
from cars_mip.instances import Instance, Solution, evaluate


def cases(repeat=False):
    for seed in range(200):
        rng = np.random.default_rng(seed)
        n, k = int(rng.integers(2, 12)), int(rng.integers(1, 6))
        top = int(rng.choice([3, 100, 10**9]))
        fee = rng.integers(0, top * int(rng.choice([1, 5])), (k, n, n))
        tour = rng.permutation(n)
        if seed % 4 == 0:
            # Many tours then pay no fee at all, while some of their neighbours do.
            fee[rng.random(fee.shape) < 0.7] = 0
        contract = "repeat" if repeat else "at-most-once"
        instance = Instance(rng.integers(0, top, (k, n, n)), fee, base=int(tour[0]), contract=contract)
        cars = rng.permutation(k)[np.sort(rng.integers(0, rng.integers(1, k + 1), n))]
        if repeat:
            rng.shuffle(cars)
        costs = frozen(instance.scaled_travel), frozen(instance.scaled_fee)
        yield instance, costs, np.append(tour, tour[0]), cars


def cost(instance, tour, cars):
    evaluation = evaluate(instance, Solution(tour[:-1], cars))
    return evaluation.scaled_cost if evaluation.feasible else np.inf


def inversions(tour, cars):
    yield tour[::-1], cars[::-1]


def shifts(tour, cars, literal, start=1, stop=np.inf):
    for i, j in combinations(range(start, len(cars)), 2):
        exchanged, reversed_ = tour.copy(), tour.copy()
        exchanged[[i, j]] = tour[[j, i]]
        reversed_[i : j + 1] = tour[i : j + 1][::-1]
        if i < stop and not literal:
            yield from [(exchanged, cars), (reversed_, cars)]
        elif i < stop and len(set(cars[i:j])) == 1:
            yield exchanged, cars


def whole_shift(travel, fee, tour, cars, literal):
    return shift(travel, fee, tour, cars, literal, 1, len(cars))


def insertions(tour, cars, car):
    if car not in cars:
        for i, j in combinations(range(len(tour)), 2):
            other = cars.copy()
            other[i:j] = car
            yield tour, other


each_neighbourhood = pytest.mark.parametrize(
    ("move", "neighbours", "arguments"),
    [
        (invert, inversions, ()),
        (whole_shift, shifts, (False,)),
        (whole_shift, shifts, (True,)),
        (insert_car, insertions, (0,)),
    ],
    ids=["InvertSol", "Shift", "literal Shift", "Insert&Saving"],
)


@each_neighbourhood
def test_a_neighbourhood_makes_its_best_move(move, neighbours, arguments):
    improved = 0
    for instance, costs, tour, cars in cases():
        before = cost(instance, tour, cars)
        best = min([before, *(cost(instance, *other) for other in neighbours(tour, cars, *arguments))])
        assert move(*costs, tour, cars, *arguments) == before - best
        assert cost(instance, tour, cars) == price(*costs, tour, cars) == best
        improved += best < before
    assert improved > 30


@each_neighbourhood
def test_a_neighbourhood_makes_its_best_feasible_move(move, neighbours, arguments):
    rng, mended = np.random.default_rng(0), 0
    for free, _, tour, cars in cases():
        roads, allowed = rng.random((2, *free.travel.shape)) > 0.1
        instance = Instance(free.travel, free.fee, road_open=roads, rental_allowed=allowed, base=free.base)
        costs = penalised_costs(instance, bool)[:2]
        before, priced = cost(instance, tour, cars), price(*costs, tour, cars)
        best = min([before, *(cost(instance, *other) for other in neighbours(tour, cars, *arguments))])
        saving = move(*costs, tour, cars, *arguments)
        assert price(*costs, tour, cars) == priced - saving
        assert cost(instance, tour, cars) == best
        assert priced - saving >= penalty_for(len(cars)) if best == np.inf else priced - saving == best
        mended += best < before == np.inf
    assert mended > 5


@pytest.mark.parametrize("literal", [False, True])
def test_shift_makes_the_best_move_of_a_part_also_where_cars_are_rented_again(literal):
    rng, improved = np.random.default_rng(0), 0
    for instance, costs, tour, cars in cases(repeat=True):
        part = literal, *sorted(rng.integers(1, len(tour), 2).tolist())
        before = cost(instance, tour, cars)
        best = min([before, *(cost(instance, *other) for other in shifts(tour, cars, *part))])
        assert shift(*costs, tour, cars, *part) == before - best
        assert cost(instance, tour, cars) == best
        improved += best < before
    assert improved > 30


@pytest.mark.parametrize(("literal", "part"), [(True, 2), (False, 1), (False, 3), (False, 300)])
def test_the_descent_ends_where_no_neighbour_is_cheaper(literal, part, monkeypatch):
    monkeypatch.setattr(vnd, "POSITIONS_PER_PART", part)
    for instance, costs, tour, cars in cases():
        descend(Costs(*costs, False), tour, cars, np.arange(instance.num_cars), literal, bool)
        neighbours = [*inversions(tour, cars), *shifts(tour, cars, literal)]
        for car in range(instance.num_cars):
            neighbours += insertions(tour, cars, car)
        assert cost(instance, tour, cars) <= min(cost(instance, *other) for other in neighbours) < np.inf


@pytest.mark.parametrize("part", [2, 300])
def test_a_descent_in_single_steps_ends_in_the_same_place(part, monkeypatch):
    monkeypatch.setattr(vnd, "POSITIONS_PER_PART", part)
    for instance, costs, tour, cars in cases():
        ends = []
        for neighbours_per_call in (1, 10**9):
            monkeypatch.setattr(vnd, "NEIGHBOURS_PER_CALL", neighbours_per_call)
            moved = tour.copy(), cars.copy()
            descend(Costs(*costs, False), *moved, np.arange(instance.num_cars), False, bool)
            ends.append(Solution(*moved))
        assert ends[0] == ends[1]
