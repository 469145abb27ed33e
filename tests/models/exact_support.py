"""The exact methods on their own, without any heuristic, against the brute force."""

from dataclasses import replace
from fractions import Fraction
from itertools import count, product

import numpy as np

from cars_mip.instances import Solution, evaluate
from cars_mip.instances.derived import with_rules
from cars_mip.instances.rules.side_rows import VARIABLES, SideRows, side_rows
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.families import FAMILIES
from cars_mip.models.cuts.family import Round, Stage
from cars_mip.models.cuts.flow import never
from cars_mip.models.lp.start import root_relaxation
from cars_mip.models.parameters import EngineParams, FirstOrderParams, TailOffRule
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.writer import write_proof
from cars_mip.models.solvers.branch_and_cut.engine import Engine
from cars_mip.models.solvers.branch_and_cut.tree import Tree
from cars_mip.models.solvers.highs.method import Mip
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving import settings
from tests.support import brute_force, random_instance, routes, with_random_quota

#: The first-order method as soon as there is a tour.
ROUGH = {"first_order": FirstOrderParams(from_steps=0, from_units=0, until_units=0)}


def tuned(cuts=(), branching=()):
    """The default parameters, which ``bushy`` replaces, with some changed."""
    usual = settings.DEFAULT_ENGINE
    return EngineParams(replace(usual.cuts, **dict(cuts)), replace(usual.branching, **dict(branching)))


def branch_and_cut(tracker, params=None, *, prove=False, steps=None, observer=None):
    """Run to the end, or for so many steps. Return the tree."""
    engine, tree = Engine(tracker, params or tuned(), observer), Tree.planted(tracker, prove=prove)
    for _ in count() if steps is None else range(steps):
        if tracker.done() or not engine.step(tree):
            break
    return tree


def mip(tracker, params=None):
    Mip(tracker, params or tuned(), seed=0, threads=1, cold=True).solve()


def root(instance, tracker=None, car=None, params=None):
    """The root relaxation, cut until no cut is left."""
    relaxation = root_relaxation(Formulation(instance, car), tracker or Tracker(instance), params)
    relaxation.tighten(TailOffRule(1000, 0))
    return relaxation


def candidates(point, order, stopped=never, stages=(Stage.AVERAGED,)):
    """What the families propose, whether it is violated or not."""
    this = Round(order, stopped, np.random.default_rng(0), [])
    families = [family for family in FAMILIES if family.applies(point.form)]
    found = (
        it.separators[stage](point, this) for stage in stages for it in families if stage in it.separators
    )
    return [cut for cuts in found for cut in cuts]


def assert_solved(tracker, optimum, seed=None):
    assert tracker.upper == optimum, seed
    assert bool(tracker.infeasible) == (optimum is None), seed
    if optimum is not None:
        assert tracker.lower == optimum, seed
        assert all(step.lower is None or step.lower <= optimum for step in tracker.history), seed


def small_instance(seed):
    return random_instance(seed, max_cars=5, variants=seed % 4 > 0)


def with_random_rows(instance, seed):
    """Up to three rows on any variables. Some are symmetric, some split, and some have huge numbers."""
    rng, n, k, rows = np.random.default_rng(seed), instance.num_cities, instance.num_cars, []
    shapes = {"drive": (k, n, n), "rental": (k, n, n), "switch": (k, k, n), "used": (k,), "skip": (n,)}
    for number in range(rng.integers(1, 4)):
        terms, top = {}, int(rng.choice([1, 1, 5, 1000]))
        for name in rng.choice(VARIABLES if instance.bonus else VARIABLES[:-1], rng.integers(1, 3)).tolist():
            shape = shapes.get(name, (k, n))
            values = rng.integers(-top, top + 1, shape) * (rng.random(shape) < rng.choice([0.2, 1]))
            if name == "drive" and rng.random() < 0.6:
                values = values + values.transpose(0, 2, 1)
            if name == "rental" and rng.random() < 0.5:
                values = values[:, :1] + values[:, :, :1]
            terms |= {(name, index): int(values[index]) for index in np.ndindex(shape)}
        if rng.random() < 0.2:  # only exact arithmetic sees the small part
            terms = {key: value + Fraction(int(rng.integers(-1, 2)), 10**25) for key, value in terms.items()}
        if rng.random() < 0.15:
            terms, limit = {key: -abs(value) for key, value in terms.items() if rng.random() < 0.2}, 0
        else:
            limit = int(rng.integers(-top, top + 1))
        rows += side_rows(
            f"row{number}", terms, Fraction(limit), Fraction(limit) if rng.random() < 0.15 else None
        )
    return with_rules(instance, SideRows(rows))


def least_by_evaluator(instance):
    evaluations = (
        evaluate(instance, Solution(tour, cars))
        for tour in routes(instance)
        for cars in product(range(instance.num_cars), repeat=len(tour))
    )
    return min((evaluation.scaled_cost for evaluation in evaluations if evaluation.feasible), default=None)


def check_side_rows(seed, quota=False):
    instance = random_instance(seed, max_cities=4 + (seed % 5 == 0), max_cars=3)
    instance = with_random_rows(with_random_quota(instance, seed) if quota else instance, seed)
    tracker, optimum = Tracker(instance), least_by_evaluator(instance)
    tree = branch_and_cut(tracker, prove=True)
    assert_solved(tracker, optimum, seed)
    proof = bytes(write_proof(tracker, tree.cases))
    assert check_proof(instance, proof) == optimum, seed
    return proof


def check_branch_and_cut(seed, quota=False, params=None):
    instance = with_random_quota(small_instance(seed), seed) if quota else small_instance(seed)
    tracker, optimum = Tracker(instance), brute_force(instance)
    tree = branch_and_cut(tracker, params, prove=True)
    assert_solved(tracker, optimum, seed)
    assert check_proof(instance, bytes(write_proof(tracker, tree.cases))) == optimum, seed


def check_mip(seed, quota=False, params=None):
    instance = small_instance(seed)
    if max(instance.scaled_travel.max(), instance.scaled_fee.max()) > 10**6:
        instance = type(instance)(
            instance.scaled_travel % 10**6, instance.scaled_fee % 10**6, base=instance.base
        )
    instance = with_random_quota(instance, seed) if quota else instance
    tracker = Tracker(instance)
    mip(tracker, params)
    assert_solved(tracker, brute_force(instance), seed)
