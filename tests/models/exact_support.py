"""The exact methods on their own, without any heuristic, against the brute force."""

from cars_mip.models.branch_and_cut.engine import Engine
from cars_mip.models.formulation import Formulation
from cars_mip.models.mip.method import Mip, fits_mip
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.writer import write_proof
from cars_mip.models.relaxation.start import root_relaxation
from cars_mip.runtime.tracker import Tracker
from tests.support import brute_force, random_instance


def branch_and_cut(tracker, **options):
    engine = Engine(tracker, **options)
    while not tracker.done() and engine.step():
        pass
    return engine


def mip(tracker):
    Mip(tracker, seed=0, threads=1).solve()


def root(instance, tracker=None, car=None):
    """The root relaxation, cut until no cut is left."""
    form = Formulation(instance, car)
    relaxation = root_relaxation(form, tracker or Tracker(instance))
    relaxation.tighten(patience=1000, progress=0)
    return relaxation


def assert_solved(tracker, optimum, seed=None):
    assert tracker.upper == optimum, seed
    assert bool(tracker.infeasible) == (optimum is None), seed
    if optimum is not None:
        assert tracker.lower == optimum, seed
        assert all(step.lower is None or step.lower <= optimum for step in tracker.history), seed


def small_instance(seed):
    return random_instance(seed, max_cars=5, variants=seed % 4 > 0)


def check_branch_and_cut(seed):
    instance = small_instance(seed)
    tracker, optimum = Tracker(instance), brute_force(instance)
    engine = branch_and_cut(tracker, prove=True)
    assert_solved(tracker, optimum, seed)
    assert check_proof(instance, write_proof(tracker, engine.cases)) == optimum, seed


def check_mip(seed):
    instance = small_instance(seed)
    if not fits_mip(instance):
        instance = type(instance)(instance.travel % 10**6, instance.fee % 10**6, base=instance.base)
    tracker = Tracker(instance)
    mip(tracker)
    assert_solved(tracker, brute_force(instance), seed)
