"""Every solution is a point of the formulation that no cut removes, and prices agree with the rows."""

from itertools import count, permutations, product

import numpy as np
import pytest

from cars_mip.instances import Instance, Solution, evaluate, generate
from cars_mip.models.columns.formulation import RENTAL, Formulation, cases
from cars_mip.models.columns.point import Point
from cars_mip.models.cuts.families import family_of
from cars_mip.models.cuts.families.comb import COMB, separate_combs
from cars_mip.models.cuts.families.reach import REACH, overused_cars, reach_cuts
from cars_mip.models.cuts.family import Stage
from cars_mip.models.cuts.rows import rows_of, view_of
from cars_mip.models.cuts.separation import Separator, violated
from cars_mip.models.cuts.sparsify import sparsest
from cars_mip.models.lp.column_generation import Ending
from cars_mip.models.lp.pricing import exclude, price, reduced_costs, round_duals
from cars_mip.models.lp.start import nearest_road_bound, root_relaxation, roots
from cars_mip.models.parameters import CutParams
from cars_mip.models.solvers.branch_and_cut.branches import Columns, branching_candidates
from cars_mip.runtime.tracker import Tracker
from tests.models.exact_support import candidates, root, with_random_rows
from tests.support import brute_force, random_instance


def solutions(instance):
    others = [city for city in range(instance.num_cities) if city != instance.base]
    for order in permutations(others):
        for cars in product(range(instance.num_cars), repeat=instance.num_cities):
            solution = Solution([instance.base, *order], cars)
            if (evaluation := evaluate(instance, solution)).feasible:
                yield solution, evaluation.scaled_cost


def dense(entries, rows, columns):
    matrix = np.zeros((rows, columns), int)
    np.add.at(matrix, (entries.row, entries.column), entries.value)
    return matrix


def fixed_rows(form):
    return dense(form.entries(np.arange(form.size)), form.rows.end, form.size) * form.exists


def cut_rows(form, cuts):
    entries, rhs = rows_of(form, cuts, np.arange(form.size))
    return dense(entries, len(cuts), form.size), rhs


def random_point(form, rng):
    return Point(
        form, np.arange(form.size), rng.random(form.size) * (rng.random(form.size) < 0.2) * form.exists
    )


def some_cuts(form, rng):
    """Cuts of all families, as stated and in the forms that suit a few random sets of columns."""
    cuts = candidates(random_point(form, rng), np.arange(form.cities), stages=[Stage.LAZY_ROWS])
    for point in [random_point(form, rng) for _ in range(5)]:
        found = candidates(point, np.arange(form.cities)) + overused_cars(point)
        columns = np.flatnonzero(form.exists & (rng.random(form.size) < rng.random() + 0.3))
        cuts += found[::2] + sparsest(form, found[1::2], view_of(form, columns), len(columns))
    return cuts


def sometimes_with_rows(instance, seed):
    return with_random_rows(instance, seed) if seed % 2 else instance


@pytest.mark.parametrize("seed", range(40))
def test_each_solution_is_in_one_case_where_it_keeps_its_cost_and_satisfies_every_row(seed):
    instance, rng = random_instance(seed, max_cities=5, max_cars=3), np.random.default_rng(seed)
    instance = sometimes_with_rows(instance, seed)
    forms = [Formulation(instance, car) for car in cases(instance)]
    rows = {form: (fixed_rows(form), *cut_rows(form, some_cuts(form, rng))) for form in forms}
    for solution, cost in solutions(instance):
        (form,) = (form for form in forms if form.covers(solution))
        ones, (fixed, cuts, rhs) = form.encode(solution), rows[form]
        assert form.exists[ones].all() and form.cost(ones).sum() == cost
        assert (fixed[:, ones].sum(axis=1) == form.rhs).all()
        assert (cuts[:, ones].sum(axis=1) >= rhs).all()
        assert solution in form.decode(ones)


@pytest.mark.parametrize("seed", range(10))
def test_each_solution_survives_one_answer_to_every_question(seed):
    instance, rng = random_instance(seed, max_cities=4, max_cars=3), np.random.default_rng(seed)
    form = Formulation(instance)
    everything = Columns(form, np.arange(form.size))
    questions = {branch for _ in range(5) for branch in branching_candidates(random_point(form, rng))}
    masks = [[everything.ruled_out(branch, answer) for answer in (False, True)] for branch in questions]
    for solution, _ in solutions(instance):
        if form.covers(solution):
            ones = form.encode(solution)
            assert not any(no[ones].any() and yes[ones].any() for no, yes in masks)


@pytest.mark.parametrize("seed", range(25))
def test_pricing_agrees_with_the_rows_in_every_form(seed):
    instance, rng = sometimes_with_rows(random_instance(seed), seed), np.random.default_rng(seed)
    for form in (Formulation(instance, car) for car in cases(instance)):
        cuts = some_cuts(form, rng)
        matrix, rhs = cut_rows(form, cuts)
        fixed, on_cuts = rng.integers(-9, 9, form.rows.end), rng.integers(0, 9, len(cuts))
        multipliers = round_duals(form, fixed.astype(float), cuts, on_cuts.astype(float), ray=False)
        unfixed = form.exists & (rng.random(form.size) < 0.9)
        pricing = price(form, multipliers, unfixed)
        reduced = (form.cost(np.arange(form.size)) - fixed @ fixed_rows(form) - on_cuts @ matrix) * unfixed
        assert (reduced_costs(form, multipliers, unfixed) == multipliers.weight * reduced).all()
        assert pricing.bound == fixed @ form.rhs + on_cuts @ rhs + reduced.clip(max=0).sum()
        assert (pricing.reduced == multipliers.weight * reduced[pricing.negative]).all()
        assert pricing.reduced.min(initial=0) == multipliers.weight * reduced.min(initial=0)
        left = unfixed.copy()
        exclude(form, pricing, pricing.bound + 6, left)
        assert (left == unfixed & (reduced <= 5)).all()


@pytest.mark.parametrize("seed", range(30))
def test_the_bounds_without_an_lp_are_valid(seed):
    instance = random_instance(seed, max_cities=6)
    if (optimum := brute_force(instance)) is not None:
        assert nearest_road_bound(instance) <= optimum
        assert min(root.bound for root in roots(instance)) <= optimum


def kinds(form):
    return form.ends(np.flatnonzero(form.exists)).kind


def test_fees_that_split_into_a_rent_and_a_drop_price_need_no_rental_columns():
    fee = np.add.outer([5, 1, 7, 2], [3, 9, 0, 4])[None].repeat(2, axis=0)
    assert RENTAL not in kinds(Formulation(Instance(np.ones_like(fee), fee)))
    fee[1, 3, 2] += 1
    assert RENTAL in kinds(Formulation(Instance(np.ones_like(fee), fee)))


def half_triangles():
    form = Formulation(Instance(np.ones((1, 6, 6)), np.ones((1, 6, 6))), car=0)
    shares = dict.fromkeys([(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)], 0.5)
    shares |= dict.fromkeys([(0, 3), (1, 4), (2, 5), *((city, city) for city in range(6))], 1.0)
    x = np.array([shares.get(ends, 0.0) for ends in zip(*form.ends(np.arange(form.size))[1:], strict=True)])
    return Point(form, np.arange(form.size), x)


def test_two_half_triangles_joined_by_three_roads_violate_a_comb_and_no_subtour_cut():
    point = half_triangles()
    assert not len(violated(point, candidates(point, np.arange(6))))
    assert set(map(family_of, violated(point, separate_combs(point, np.random.default_rng(0))))) == {COMB}


def test_a_slow_round_seeks_combs_however_many_other_cuts_there_are():
    point, params = half_triangles(), CutParams(many_cuts=0)
    assert COMB not in map(family_of, Separator(point.form, params).separate(point, np.arange(6), []))
    assert COMB in map(family_of, Separator(point.form, params).separate(point, np.arange(6), [], slow=True))


def test_a_stop_ends_the_flows_early_and_leaves_no_cut(monkeypatch):
    monkeypatch.setattr("cars_mip.models.cuts.flow._AT_ONCE", 2)
    instance = generate(20, 3, seed=1)
    relaxation = root_relaxation(Formulation(instance), Tracker(instance))
    assert relaxation.solve() is Ending.OPTIMAL
    point, order, asked = relaxation.point, np.arange(20), count()
    whole, part = candidates(point, order), candidates(point, order, lambda: next(asked) > 1)
    assert set() < set(part) < set(whole)
    monkeypatch.undo()
    assert candidates(point, order) == whole
    assert relaxation.separate(point)
    relaxation.tracker.stop()
    assert relaxation.separate(point) == []


@pytest.mark.parametrize("seed", range(3))
def test_separation_finds_a_reach_cut_whenever_some_set_of_nodes_has_one(seed):
    instance = generate(6, 2, seed=seed, euclidean=False)
    form = Formulation(instance)
    sets = (np.arange(2**form.nodes)[:, None] >> np.arange(form.nodes)) & 1
    every_cut = reach_cuts(form, np.arange(1, 12).repeat(len(sets)), np.tile(sets == 1, (11, 1)))
    relaxation = root_relaxation(form, Tracker(instance))
    while relaxation.solve() is Ending.OPTIMAL:
        found = violated(relaxation.point, candidates(relaxation.point, np.arange(6)))
        assert (REACH in map(family_of, found)) == bool(len(violated(relaxation.point, every_cut)))
        if not len(found):
            break
        relaxation.lp.add_cuts(found)


def test_the_priced_bound_is_that_of_the_lp_with_every_column():
    relaxation = root(generate(25, 3, seed=2, euclidean=False, asymmetric=True))
    lp = relaxation.lp
    assert len(lp.columns) < relaxation.form.size
    lp.add_columns(np.setdiff1d(np.flatnonzero(relaxation.form.exists), lp.columns))
    lp.run(np.inf, 60)
    assert relaxation.best.value == pytest.approx(lp.objective(), abs=0.01)


def test_an_lp_without_a_solution_gets_the_best_tour_before_any_ray_is_priced(monkeypatch):
    instance = generate(12, 2, seed=0)
    tracker, form = Tracker(instance), Formulation(instance)
    relaxation = root_relaxation(form, tracker)
    tracker.offer(range(12), [0] * 6 + [1] * 6)
    relaxation.lp.delete(np.ones(len(relaxation.lp.columns), bool), np.zeros(len(relaxation.lp.rhs), bool))
    first, add_columns = [], relaxation.lp.add_columns
    monkeypatch.setattr(relaxation.lp, "add_columns", lambda new: (first.append(new), add_columns(new)))
    assert relaxation.solve() is Ending.OPTIMAL
    assert first[0].tolist() == form.encode(tracker.best).tolist()


def test_columns_that_cross_many_cuts_enter_a_few_at_a_time():
    instance = generate(80, 2, seed=0)
    form = Formulation(instance)
    lp = root_relaxation(form, Tracker(instance)).lp
    new = np.setdiff1d(np.flatnonzero(form.exists), lp.columns)
    assert lp.affordable(new) == len(new)
    halves = np.random.default_rng(0).random((60, form.nodes)) < 0.5
    lp.add_cuts(reach_cuts(form, np.arange(1, 61), halves))
    assert 100 <= lp.affordable(new) < len(new) / 2
