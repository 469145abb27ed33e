import numpy as np
import pytest

from cars_mip.instances import Bonded, InputError, Instance, UnsupportedError, generate, read, write
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.io.writing import render
from tests.instances.samples import FEE, JSON, TRAVEL, everything, problem
from tests.support import random_instance


def test_json_holds_every_instance():
    odd_names = Instance(TRAVEL, FEE, name="a\nb", city_names=['"', "\x1b[2J\x9b", "2"], car_names=["1", "0"])
    bonded = [generate(6, 3, seed=seed, bonded=0.3, closed_share=0.8, rent_share=0.5) for seed in range(20)]
    for instance in (*map(random_instance, range(150)), *bonded, odd_names, parse_instance(JSON)):
        text = render(instance, "json")
        assert everything(parse_instance(text)) == everything(instance)
        assert text.replace("\n", "").isprintable()


def test_bonded_fees_with_a_forbidden_pair_are_written_as_a_matrix():
    allowed = np.ones((2, 3, 3), bool)
    allowed[0, 1, 2] = False
    instance = Instance(TRAVEL, [Bonded(0.5)] * 2, rental_allowed=allowed)
    assert problem(parse_instance(render(instance, "json"))) == problem(instance)


@pytest.mark.parametrize("suffix", [".car", ".txt", ".JSON"])
@pytest.mark.parametrize("options", [{}, {"euclidean": False}, {"asymmetric": True}, {"bonded": 0.05}])
def test_each_format_keeps_the_problem(tmp_path, suffix, options):
    instance = generate(7, 3, **options)
    write(instance, tmp_path / f"x{suffix}")
    assert problem(read(tmp_path / f"x{suffix}")) == problem(instance)


def test_a_euclidean_instance_comes_back_from_json_as_the_same_carslib_file():
    text = render(read("towns30"), "carslib")
    assert "VECTOR" in text
    assert render(parse_instance(render(read("towns30"), "json")), "carslib") == text


@pytest.mark.parametrize("format", ["carslib", "matrix"])
@pytest.mark.parametrize(
    ("options", "lost"),
    [
        ({"rent_share": 0.3}, "partial availability"),
        ({"drop_share": 0.3}, "restricted return"),
        ({"closed_share": 0.3}, "closed roads"),
        ({"contract": "repeat"}, "repeat contract"),
        ({"base": 2}, "base city"),
    ],
)
def test_a_format_that_would_change_the_problem_is_refused(tmp_path, format, options, lost):
    with pytest.raises(UnsupportedError, match=lost):
        write(generate(8, 2, **options), tmp_path / "x", format, drop_names=True)
    assert not list(tmp_path.iterdir())


def test_names_are_dropped_only_on_request(tmp_path):
    instance = Instance(TRAVEL, FEE, name="x\nDIMENSION : 9", car_names=["a", "b"])
    with pytest.raises(UnsupportedError, match=r"car names.*--drop-names"):
        write(instance, tmp_path / "x.car")
    write(instance, tmp_path / "x.car", drop_names=True)
    assert problem(read(tmp_path / "x.car")) == problem(instance)


@pytest.mark.parametrize(
    ("name", "format", "cause"), [("x.tsp", None, "suffix"), ("x", "jsn", "mean 'json'")]
)
def test_an_unknown_format(tmp_path, name, format, cause):
    with pytest.raises(InputError, match=cause):
        write(read("towns10"), tmp_path / name, format)
