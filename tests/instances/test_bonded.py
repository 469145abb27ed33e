"""The cheapest paths behind bonded fees."""

import numpy as np
import pytest

from cars_mip.instances import bonded


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("open_share", [0.1, 0.5, 1])
@pytest.mark.parametrize("dearest", [3, 126, 127, 2**15, 2**31, 2**48])
def test_paths_in_blocks_are_those_of_the_textbook(dearest, open_share, symmetric, monkeypatch):
    monkeypatch.setattr(bonded, "_BLOCK_BYTES", 200)
    monkeypatch.setattr(bonded, "_VIAS", 4)
    rng = np.random.default_rng(dearest)
    for cities in (2, 9, 30):
        travel = rng.integers(dearest + 1, size=(cities, cities))
        is_open = rng.random(travel.shape) < open_share
        if symmetric:
            travel, is_open = np.triu(travel) + np.triu(travel, 1).T, np.triu(is_open) | np.triu(is_open).T
        expected = np.where(is_open, travel, bonded._NO_PATH)
        np.fill_diagonal(expected, 0)
        for via in range(cities):
            expected = np.minimum(expected, expected[:, via, None] + expected[via])
        assert (bonded.cheapest_paths(travel, is_open) == expected).all()
