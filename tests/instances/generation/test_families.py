"""The families of costs that are unlike CaRSLib's."""

import numpy as np
import pytest

from cars_mip import InputError, generate, read, solve, write
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.generation.families import FAMILIES, by_road
from cars_mip.instances.generation.geography import random_points


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_seeded_and_survives_a_file(family, tmp_path):
    first, again, other = (generate(12, 3, family=family, seed=seed) for seed in (1, 1, 2))
    write(first, tmp_path / "a.json")
    assert fingerprint(first) == fingerprint(again) == fingerprint(read(tmp_path / "a.json"))
    assert fingerprint(first) != fingerprint(other) and family in first.name
    symmetric = np.array_equal(first.scaled_travel, first.scaled_travel.transpose(0, 2, 1))
    assert symmetric == (family not in ("nearly-symmetric", "random-asymmetric"))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("cities", "cars", "options"),
    [
        (2, 4, {}),
        (7, 3, {"contract": "exactly-once", "rent_share": 0.2, "closed_share": 0.7, "base": 3}),
        (6, 2, {"bonded": 0.3, "drop_share": 0}),
    ],
)
def test_a_family_has_a_solution_in_any_variant(family, cities, cars, options):
    assert solve(generate(cities, cars, family=family, **options), "backtrack").status == "optimal"


def test_roads_join_clusters_that_lie_far_apart():
    places = np.array([0, 0, 1, 2, 3, 100, 101, 102, 103, 104])
    straight = np.abs(places[:, None] - places)
    paths = by_road(straight)
    assert np.array_equal(paths, straight)  # On a line, no road is a detour.
    apart = random_points(40, np.random.default_rng(0)).distances
    assert 1.1 < by_road(apart).sum() / apart.sum() < 2


def test_regional_firms_lack_agencies_elsewhere():
    assert generate(40, 5, family="roads").rental_allowed.mean() < 0.5
    assert generate(40, 5, family="homes").rental_allowed.all()


def test_a_family_takes_a_map_and_asymmetry():
    instance = generate("nordeste", 2, family="homes", asymmetric=True)
    assert instance.city_names == read("nordeste").city_names
    assert not np.array_equal(instance.scaled_travel[0], instance.scaled_travel[0].T)


@pytest.mark.parametrize(
    ("cities", "options", "message"),
    [
        (9, {"family": "road"}, "unknown family.*roads"),
        (9, {"family": ["roads"]}, "unknown family"),
        (9, {"family": "noisy", "euclidean": False}, "give only one"),
        (9, {"family": "random", "asymmetric": True}, "cannot be made asymmetric"),
        ("nordeste", {"family": "random"}, "not a file"),
    ],
)
def test_contradictions_are_refused(cities, options, message):
    with pytest.raises(InputError, match=message):
        generate(cities, 2, **options)
