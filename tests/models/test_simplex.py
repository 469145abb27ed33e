"""The dual simplex against HiGHS."""

import numpy as np
import pytest

from cars_mip.models.simplex.highs import HighsLp
from cars_mip.models.simplex.solver import Basis, Simplex, Status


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
    ours, theirs = simplex.solve(basis, upper, rhs, np.inf, 60, 10**6), HighsLp(simplex, upper, rhs).solve(60)
    assert ours.status is theirs.status
    duals = np.concatenate((ours.duals[: simplex.equations], ours.duals[simplex.equations :].clip(0)))
    cost = simplex.cost[: simplex.width] * (ours.status is Status.OPTIMAL)
    bound = duals @ rhs + (cost - duals @ matrix).clip(max=0) @ upper
    if ours.status is Status.OPTIMAL:
        assert ours.objective == pytest.approx(theirs.objective, abs=1e-5) == bound
        assert (matrix @ ours.x >= rhs - 1e-6).all()
        assert simplex.solve(theirs.basis, upper, rhs, np.inf, 60, 10**6).steps <= 1
    else:
        assert bound > 1e-9


def test_it_stops_at_a_limit_or_a_cutoff_and_goes_on_from_there():
    simplex, _, basis, upper, rhs = random_lp(2)
    whole = simplex.solve(basis, upper, rhs, np.inf, 60, 10**6)
    first = simplex.solve(basis, upper, rhs, np.inf, 60, 2)
    second = simplex.solve(first.basis, upper, rhs, (first.objective + whole.objective) / 2, 60, 10**6)
    third = simplex.solve(second.basis, upper, rhs, np.inf, 60, 10**6)
    assert (first.status, first.steps, second.status) == (Status.LIMIT, 2, Status.CUT_OFF)
    assert first.objective < second.objective <= third.objective == pytest.approx(whole.objective)


def test_it_makes_room_for_factors_that_fill_in():
    simplex, _, basis, upper, rhs = random_lp(2)
    expected = simplex.solve(basis, upper, rhs, np.inf, 60, 10**6).objective
    simplex._make_room(2 * len(simplex.rows.value) + 6 * len(rhs))
    assert simplex.solve(basis, upper, rhs, np.inf, 60, 10**6).objective == pytest.approx(expected)
