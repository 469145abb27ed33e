"""Compile the kernels of the LP methods, or load them from the cache."""

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.derived import with_rules
from cars_mip.instances.rules.precedences import Precedence, Precedences
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.families.comb import separate_combs
from cars_mip.models.cuts.families.reach import reach_cuts
from cars_mip.models.lp.start import root_relaxation
from cars_mip.models.parameters import CutParams
from cars_mip.runtime.tracker import Tracker


def warm_up(extras: bool = True) -> None:
    """The ``extras`` are the kernels for a quota and for precedences."""
    costs = np.ones((2, 4, 4), np.int64)
    instance = Instance(
        costs, np.arange(32).reshape(2, 4, 4) ** 2 % 7, bonus=[1, 2, 3, 4], quota=7, required=[2, 3]
    )
    form = Formulation(with_rules(instance, Precedences([Precedence("", 2, 3)])))
    without = frozenset(() if extras else ("bonus", "precedence"))
    relaxation = root_relaxation(form, Tracker(form.instance), CutParams(without=without))
    relaxation.lp.add_cuts(reach_cuts(form, np.array([1]), np.ones((1, form.nodes), bool)))
    relaxation.solve()
    assert relaxation.point is not None
    relaxation.separate(relaxation.point)
    relaxation.lp.run_roughly(1)
    separate_combs(relaxation.point, np.random.default_rng(0))
