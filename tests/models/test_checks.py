"""What backtrack and cpsat both promise."""

import os
import signal
import threading

import numpy as np
import pytest

from cars_mip import solve
from cars_mip.instances import Instance, UnsupportedError, read
from cars_mip.models.solvers.backtrack.run import run_backtrack
from cars_mip.models.solvers.cpsat.run import run_cpsat
from cars_mip.runtime.tracker import Tracker
from tests.support import CONTRACTS, brute_force, carslib, random_instance, with_random_quota


def run_cpsat_alone(instance, tracker):
    run_cpsat(instance, tracker, seed=0, threads=1)


both = pytest.mark.parametrize("run", [run_backtrack, run_cpsat_alone])

# Goldbarg, Asconavieta and Goldbarg (2011), Table 1.
PAPER_OPTIMA = {
    "Mauritania10e": 540, "Mauritania10n": 571, "Colombia11e": 620, "Colombia11n": 639,
    "Angola12e": 719, "Angola12n": 656, "Peru13e": 672, "Peru13n": 693, "Libia14e": 730, "Libia14n": 760,
    "BrasilRJ14e": 294, "BrasilRJ14n": 167, "Congo15e": 756, "Congo15n": 886,
    "Argentina16e": 955, "Argentina16n": 894, "BrasilRN16e": 375, "BrasilRN16n": 188,
}  # fmt: skip


class StopsAfter(Tracker):
    """Stops at the given poll, so that a test of stopping needs no clock."""

    def __init__(self, instance, polls):
        super().__init__(instance)
        self.polls = polls

    def done(self):
        self.polls -= 1
        if self.polls < 0:
            self.stop()
        return super().done()


def uniform_instance(cities, cars, seed=0, **variants):
    rng = np.random.default_rng(seed)
    travel = np.triu(rng.integers(10, 100, (cars, cities, cities)))
    return Instance(travel + travel.transpose(0, 2, 1), rng.integers(0, 40, travel.shape), **variants)


def solved(run, instance, **options):
    tracker = Tracker(instance, **options)
    run(instance, tracker)
    return tracker


def assert_proves(tracker, optimum):
    assert tracker.upper == optimum
    assert (tracker.infeasible is not None) == (optimum is None)
    assert optimum is None or tracker.lower == optimum


@pytest.mark.parametrize(("run", "count"), [(run_backtrack, 400), (run_cpsat_alone, 60)])
def test_agrees_with_brute_force(run, count):
    for seed in range(count):
        instance = random_instance(seed, max_cities=6)
        assert_proves(solved(run, instance), brute_force(instance))


def check_cpsat_under_a_quota(seed):
    instance = with_random_quota(random_instance(seed, max_cities=6), seed)
    tracker, optimum = solved(run_cpsat_alone, instance), brute_force(instance)
    assert_proves(tracker, optimum)
    assert optimum is None or all((step.lower or 0) <= optimum for step in tracker.history)


def test_cpsat_agrees_with_brute_force_under_a_quota():
    for seed in range(60):
        check_cpsat_under_a_quota(seed)


def test_backtrack_refuses_a_quota():
    with pytest.raises(UnsupportedError, match=r"backtrack takes no quota: use auto, .*cpsat"):
        solve(uniform_instance(5, 2, bonus=[1] * 5, quota=3), "backtrack")


@pytest.mark.parametrize("contract", CONTRACTS)
def test_they_agree_beyond_brute_force(contract):
    instance = uniform_instance(9, 2, contract=contract, base=4)
    assert_proves(solved(run_cpsat_alone, instance), solved(run_backtrack, instance).upper)


@both
@pytest.mark.parametrize("name", PAPER_OPTIMA)
def test_proves_the_papers_optima(run, name):
    assert_proves(solved(run, read(carslib(f"{name}.car"))), PAPER_OPTIMA[name])


@both
def test_costs_near_the_limit_stay_exact(run):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        instance = Instance(2**49 + rng.integers(0, 4, (2, 5, 5)), rng.integers(0, 3, (2, 5, 5)))
        assert_proves(solved(run, instance), brute_force(instance))


@both
@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("mask", ["road_open", "rental_allowed"])
def test_nothing_allowed_is_infeasible(run, contract, mask):
    instance = uniform_instance(3, 2, contract=contract, **{mask: np.zeros((2, 3, 3), bool)})
    assert_proves(solved(run, instance), None)


@both
def test_the_bound_is_valid_wherever_it_stops(run):
    instance = uniform_instance(12, 3)
    optimum = solved(run_backtrack, instance).upper
    for polls in (0, 5, 14, 16, 20, 30, 60, 206):
        tracker = StopsAfter(instance, polls)
        run(instance, tracker)
        assert 0 < tracker.lower <= optimum
        assert tracker.infeasible is None


@both
def test_a_start_is_improved_or_proven(run):
    for seed in range(30):
        instance = random_instance(seed, max_cities=6)
        if (optimum := brute_force(instance)) is None:
            continue
        others = [city for city in range(instance.num_cities) if city != instance.base]
        best = solved(run_backtrack, instance).best
        for tour, cars in (([instance.base, *others], best.cars), (best.tour, best.cars)):
            tracker = Tracker(instance)
            tracker.offer(tour, cars)
            run(instance, tracker)
            assert_proves(tracker, optimum)


@both
def test_stops_at_the_requested_gap(run):
    instance = uniform_instance(14, 3)
    tracker = solved(run, instance, gap=0.4)
    assert tracker.closed()
    assert tracker.lower <= solved(run_backtrack, instance).upper <= tracker.upper
    assert tracker.lower < tracker.upper


@both
def test_refuses_what_is_too_large(run):
    costs = np.ones((1, 1500, 1500), np.int64)
    with pytest.raises(UnsupportedError, match="too large"):
        solved(run, Instance(costs, costs))


def test_backtrack_gives_a_tour_and_a_bound_on_300_cities():
    instance = uniform_instance(300, 5)
    tracker = StopsAfter(instance, 310)
    run_backtrack(instance, tracker)
    assert 0 < tracker.lower < tracker.upper


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
def test_cpsat_leaves_ctrl_c_to_the_caller():
    instance = uniform_instance(30, 4)
    heard = []

    class Interrupts(Tracker):
        def raise_bound(self, bound):
            super().raise_bound(bound)
            if threading.current_thread() is not threading.main_thread():
                os.kill(os.getpid(), signal.SIGINT)

    tracker = Interrupts(instance)
    previous = signal.signal(signal.SIGINT, lambda *_: (heard.append(True), tracker.stop()))
    try:
        run_cpsat_alone(instance, tracker)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert heard
    assert not tracker.closed()
