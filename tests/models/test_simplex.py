"""The dual simplex against HiGHS, and the first-order method against that."""

import numpy as np
import pytest

from cars_mip.models.lp.simplex.highs import HighsLp
from cars_mip.models.lp.simplex.pdhg import Changes, Iterate, Pdhg
from cars_mip.models.lp.simplex.solver import Basis, Simplex, Status


def random_lp(seed):
    rng = np.random.default_rng(seed)
    rows, width = int(rng.integers(1, 60)), int(rng.integers(1, 120))
    matrix = rng.integers(-2, 3, (rows, width)) * (rng.random((rows, width)) < rng.choice([0.05, 0.2, 0.9]))
    equations = int(rng.integers(rows // 2 + 1))
    rhs = matrix @ rng.random(width) if seed % 4 else rng.integers(-2, 3, rows).astype(float)
    row, column = np.nonzero(matrix)
    simplex = Simplex(row, column, matrix[row, column] * 1.0, rng.normal(size=width), rows, equations)
    # Any set of columns will do for a basis: dependent ones are replaced.
    side = rng.permutation(np.repeat([0.0, 1.0], [rows, width]))
    return simplex, matrix, Basis(side, np.ones(rows + width)), (rng.random(width) < 0.97) * 1.0, rhs


@pytest.mark.parametrize("seed", range(60))
def test_it_ends_where_highs_does_and_its_duals_prove_it(seed):
    simplex, matrix, basis, upper, rhs = random_lp(seed)
    ours, theirs = simplex.solve(basis, upper, rhs, np.inf, 60), HighsLp(simplex, upper, rhs).solve(60)
    assert ours.status is theirs.status
    duals = np.concatenate((ours.duals[: simplex.equations], ours.duals[simplex.equations :].clip(0)))
    cost = simplex.cost[: simplex.width] * (ours.status is Status.OPTIMAL)
    bound = duals @ rhs + (cost - duals @ matrix).clip(max=0) @ upper
    if ours.status is Status.OPTIMAL:
        assert ours.objective == pytest.approx(theirs.objective, abs=1e-5) == bound
        assert (matrix @ ours.x >= rhs - 1e-6).all()
        assert simplex.solve(theirs.basis, upper, rhs, np.inf, 60).steps <= 1
    else:
        assert bound > 1e-9


def test_it_stops_at_a_cutoff_and_goes_on_from_there():
    simplex, _, basis, upper, rhs = random_lp(2)
    whole = simplex.solve(basis, upper, rhs, np.inf, 60)
    first = simplex.solve(basis, upper, rhs, whole.objective - 1, 60)
    second = simplex.solve(first.basis, upper, rhs, np.inf, 60)
    assert first.status is Status.CUT_OFF and second.steps < whole.steps
    assert whole.objective - 1 < first.objective <= second.objective == pytest.approx(whole.objective)


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_resting_duals_change_no_optimum(seed):
    simplex, _, basis, upper, rhs = random_lp(seed)
    resting = np.random.default_rng(seed).normal(size=simplex.equations)
    plain, rested = (simplex.solve(basis, upper, rhs, np.inf, 60, duals) for duals in (0, resting))
    assert plain.status is rested.status is Status.OPTIMAL and rested.objective == pytest.approx(
        plain.objective
    )


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 7])
def test_the_first_order_method_approaches_the_optimum_alone_and_in_each_lane(seed):
    simplex, matrix, basis, upper, rhs = random_lp(seed)
    (row, column), cost = np.nonzero(matrix), simplex.cost[: simplex.width]
    problem = row, column, matrix[row, column] * 1.0, cost, len(rhs), simplex.equations
    start, weight = Iterate(0 * cost, 0 * rhs), 0
    for _ in range(20):  # Each run leaves out other columns.
        start, weight, value, reduced = Pdhg(problem, upper, rhs, start, weight).solve(weight, 1, 300)
    assert value == pytest.approx(simplex.solve(basis, upper, rhs, np.inf, 60).objective, abs=0.02)
    assert reduced == pytest.approx(cost - start.duals @ matrix, abs=1e-3)

    rng = np.random.default_rng(seed)
    zero, dropped = rng.random((19, len(cost))) < 0.1, rng.random((19, len(rhs))) < 0.1
    dropped[:, : simplex.equations] = False
    start = Iterate(start.x, start.duals * ~dropped.any(axis=0))
    probed = Pdhg(problem, upper, rhs, start, 0).probe(weight, Changes(zero, dropped), 50)
    # A column is left out only if its bound is 0, so a tiny one keeps the scaling the same.
    alone = [
        Pdhg(problem, upper * np.where(held, 1e-20, 1), rhs - 1e6 * idle, start, 0).solve(weight, 1, 50)[2]
        for held, idle in zip(zero, dropped, strict=True)
    ]
    assert probed == pytest.approx(alone, abs=1e-3, rel=1e-5)


def test_it_makes_room_for_factors_that_fill_in():
    simplex, _, basis, upper, rhs = random_lp(2)
    expected = simplex.solve(basis, upper, rhs, np.inf, 60).objective
    simplex._make_room(2 * len(simplex.rows.value) + 6 * len(rhs))
    assert simplex.solve(basis, upper, rhs, np.inf, 60).objective == pytest.approx(expected)
