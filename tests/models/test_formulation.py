"""Every solution is a point of the formulation that no cut removes, and prices agree with the rows."""

from itertools import permutations, product

import numpy as np
import pytest

from cars_mip.instances import Instance, Solution, evaluate, generate
from cars_mip.models.branch_and_cut.branches import open_questions, ruled_out
from cars_mip.models.cuts.comb import combs
from cars_mip.models.cuts.separation import candidates, overused_cars, violated
from cars_mip.models.cuts.table import BY_CAR, COMB, FORM, KIND, REACH, as_cuts, make_cuts, rows_of
from cars_mip.models.formulation import RENTAL, Formulation, cases
from cars_mip.models.point import Point
from cars_mip.models.relaxation.pricing import price, round_duals
from cars_mip.models.relaxation.start import nearest_road_bound, quick_bound, root_relaxation
from cars_mip.runtime.tracker import Tracker
from tests.models.exact_support import root
from tests.support import brute_force, random_instance


def solutions(instance):
    others = [city for city in range(instance.num_cities) if city != instance.base]
    for order in permutations(others):
        for cars in product(range(instance.num_cars), repeat=instance.num_cities):
            solution = Solution([instance.base, *order], cars)
            if (evaluation := evaluate(instance, solution)).feasible:
                yield solution, evaluation.scaled_cost


def fixed_rows(form):
    matrix = np.zeros((form.rows.end, form.size), int)
    column, row, value = form.entries(np.arange(form.size))
    np.add.at(matrix, (row, column), value)
    return matrix


def random_point(form, rng):
    return Point(form, np.arange(form.size), rng.random(form.size) * (rng.random(form.size) < 0.15))


def some_cuts(form, rng):
    points = [random_point(form, rng) for _ in range(5)]
    tables = [candidates(point, np.arange(form.cities)) for point in points]
    table = np.concatenate(tables + [overused_cars(point) for point in points])
    table[:, FORM] = rng.integers(BY_CAR + 1, size=len(table))
    return table


@pytest.mark.parametrize("seed", range(25))
def test_each_solution_is_in_one_case_where_it_keeps_its_cost_and_satisfies_every_row(seed):
    instance, rng = random_instance(seed, max_cities=5, max_cars=3), np.random.default_rng(seed)
    forms = [Formulation(instance, car) for car in cases(instance)]
    rows = {
        form: (fixed_rows(form), *rows_of(form.columns, some_cuts(form, rng), np.arange(form.size)))
        for form in forms
    }
    for solution, cost in solutions(instance):
        (form,) = (form for form in forms if form.covers(solution))
        ones, (fixed, cuts, rhs) = form.encode(solution), rows[form]
        assert form.columns.cost[ones].sum() == cost
        assert (fixed[:, ones].sum(axis=1) == form.rhs).all()
        assert (cuts[:, ones].sum(axis=1) >= rhs).all()
        assert solution in form.decode(ones)


@pytest.mark.parametrize("seed", range(10))
def test_each_solution_survives_one_answer_to_every_question(seed):
    instance, rng = random_instance(seed, max_cities=4, max_cars=3), np.random.default_rng(seed)
    form = Formulation(instance)
    everything = np.arange(form.size)
    questions = {branch for _ in range(5) for branch, _ in open_questions(random_point(form, rng))}
    masks = [
        [ruled_out(form, branch, answer, everything) for answer in (False, True)] for branch in questions
    ]
    for solution, _ in solutions(instance):
        if form.covers(solution):
            ones = form.encode(solution)
            assert not any(no[ones].any() and yes[ones].any() for no, yes in masks)


@pytest.mark.parametrize("seed", range(25))
def test_pricing_agrees_with_the_rows_in_every_form(seed):
    instance, rng = random_instance(seed), np.random.default_rng(seed)
    for form in (Formulation(instance, car) for car in cases(instance)):
        table = some_cuts(form, rng)
        matrix, rhs = rows_of(form.columns, table, np.arange(form.size))
        fixed, on_cuts = rng.integers(-9, 9, form.rows.end), rng.integers(0, 9, len(table))
        multipliers = round_duals(form, fixed.astype(float), as_cuts(table), on_cuts.astype(float), ray=False)
        pricing = price(form, multipliers, np.arange(form.size))
        reduced = form.columns.cost - fixed @ fixed_rows(form) - on_cuts @ matrix
        assert (pricing.reduced == multipliers.weight * reduced).all()
        assert pricing.bound == fixed @ form.rhs + on_cuts @ rhs + reduced.clip(max=0).sum()


@pytest.mark.parametrize("seed", range(30))
def test_the_bounds_without_an_lp_are_valid(seed):
    instance = random_instance(seed, max_cities=6)
    if (optimum := brute_force(instance)) is not None:
        assert nearest_road_bound(instance) <= optimum
        assert min(quick_bound(Formulation(instance, car)).bound for car in cases(instance)) <= optimum


def test_fees_that_split_into_a_rent_and_a_drop_price_need_no_rental_columns():
    fee = np.add.outer([5, 1, 7, 2], [3, 9, 0, 4])[None].repeat(2, axis=0)
    assert RENTAL not in Formulation(Instance(np.ones_like(fee), fee)).columns.kind
    fee[1, 3, 2] += 1
    assert RENTAL in Formulation(Instance(np.ones_like(fee), fee)).columns.kind


def test_two_half_triangles_joined_by_three_roads_violate_a_comb_and_no_subtour_cut():
    form = Formulation(Instance(np.ones((1, 6, 6)), np.ones((1, 6, 6))), car=0)
    shares = dict.fromkeys([(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)], 0.5)
    shares |= dict.fromkeys([(0, 3), (1, 4), (2, 5), *((city, city) for city in range(6))], 1.0)
    x = np.array([shares.get(ends, 0.0) for ends in zip(form.columns.tail, form.columns.head, strict=True)])
    point = Point(form, np.arange(form.size), x)
    assert not len(violated(point, candidates(point, np.arange(6))))
    assert set(combs(point, np.random.default_rng(0))[:, KIND]) == {COMB}


@pytest.mark.parametrize("seed", range(3))
def test_separation_finds_a_reach_cut_whenever_some_set_of_nodes_has_one(seed):
    instance = generate(6, 2, seed=seed, euclidean=False)
    form = Formulation(instance)
    sets = (np.arange(2**form.nodes)[:, None] >> np.arange(form.nodes)) & 1
    every_cut = np.concatenate([make_cuts(REACH, witness, sets) for witness in range(1, 12)])
    relaxation = root_relaxation(form, Tracker(instance))
    while relaxation.solve():
        found = violated(relaxation.point, candidates(relaxation.point, np.arange(6)))
        assert (REACH in found[:, KIND]) == bool(len(violated(relaxation.point, every_cut)))
        if not len(found):
            break
        relaxation.lp.add_cuts(as_cuts(found))


def test_the_priced_bound_is_that_of_the_lp_with_every_column():
    relaxation = root(generate(25, 3, seed=2, euclidean=False, asymmetric=True))
    lp = relaxation.lp
    assert len(lp.columns) < relaxation.form.size
    lp.add_columns(np.setdiff1d(np.arange(relaxation.form.size), lp.columns))
    lp.run(np.inf, 60)
    assert relaxation.best.value == pytest.approx(lp.objective(), abs=0.01)
