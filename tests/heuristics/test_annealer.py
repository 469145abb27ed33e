"""The annealer's moves make tours, and its judgement of them is the evaluator's."""

import numpy as np
import pytest

from cars_mip.heuristics.annealer.run import Annealer
from cars_mip.heuristics.annealer.walk import wander
from cars_mip.instances import Solution, evaluate
from cars_mip.instances.derived import with_rules
from cars_mip.instances.rules.precedences import Precedence, Precedences
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.models.reading.repricing import repriced
from cars_mip.runtime.tracker import Tracker
from tests.models.exact_support import with_random_rows
from tests.support import random_instance, with_random_quota


@pytest.mark.parametrize("seed", range(60))
def test_each_tour_of_a_walk_is_judged_as_the_evaluator_judges_it(seed):
    instance = random_instance(seed, max_cities=7, max_cars=3)
    instance = with_random_quota(instance, seed) if seed % 3 == 0 else instance
    rows = with_random_rows(instance, seed)
    if seed % 2:
        instance = repriced(instance, rows.rules.each(SideRows)[0].terms).instance
    elif all(abs(value) < 10**6 for row in rows.rules.each(SideRows) for value in row.terms.values()):
        instance = rows
    inner = [city for city in range(instance.num_cities) if city != instance.base]
    if seed % 3 and len(inner) > 1:
        instance = with_rules(instance, Precedences([Precedence("order", *inner[:2])]))
    it = Annealer(instance, seed, lambda _: True)
    it.step(Tracker(instance), 0)
    walk = it._walk
    for _ in range(60):
        walk.best_cost[0] = np.inf
        wander(it._costs, it._rows, it._tally, it._around, walk, 1e30, 1.0, 0)
        legs = walk.now.legs[0]
        evaluation = evaluate(instance, Solution(walk.now.city[:legs], walk.now.car[:legs]))
        assert not any("visited" in it and "required" not in it for it in evaluation.violations)
        assert evaluation.feasible == (not walk.violations.any())
        assert not evaluation.feasible or walk.best_cost[0] == pytest.approx(
            evaluation.scaled_cost, rel=1e-12
        )
        wander(it._costs, it._rows, it._tally, it._around, walk, 1e30, 1.0, 3)
