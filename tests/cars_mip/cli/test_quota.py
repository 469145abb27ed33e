"""The quota variant in the commands, in results and in experiments."""

import json
from pathlib import Path

import numpy as np
import pytest

import cars_mip
from cars_mip import Instance, Result, Solution, verify
from cars_mip.experiments import bench
from cars_mip.experiments.inputs import load_subjects, unpack
from cars_mip.solving.starts import fitted_start

#: A-B-C and straight back, by red alone: 1 + 1 + 9.
SHORT = Solution([0, 1, 2], [0, 0, 0])


@pytest.fixture
def prizes(ring, command):
    """The ring with a total bonus of 100, also as prizes.json."""
    names = {"name": "prizes", "city_names": ring.city_names, "car_names": ring.car_names}
    instance = Instance(ring.travel, ring.fee, bonus=[10, 40, 30, 15, 5], quota="80%", **names)
    cars_mip.write(instance, "prizes.json")
    return instance


def found(instance, solution=SHORT):
    cost = cars_mip.evaluate(instance, solution).cost
    known = {"cost": cost, "lower_bound": cost, "solution": solution}
    return Result(instance=instance, method="auto", status="optimal", **known)


def test_a_result_gives_the_bonus_and_the_cities_left_out(prizes, ring):
    assert "bonus         80, for a quota of 80 (80% of 100)\nleft out      2 cities: D, E\n" in str(
        found(prizes)
    )
    keys = {"quota": 80, "bonus": 80, "left_out": [3, 4]}
    assert keys.items() <= found(prizes).to_dict().items()
    assert keys.items() <= verify(prizes, SHORT).to_dict().items()
    whole = Solution(range(5), [0] * 5)
    assert not keys.keys() & {*found(ring, whole).to_dict(), *verify(ring, whole).to_dict()}
    assert "bonus" not in str(found(ring, whole)) and "left out      none" in str(found(prizes, whole))
    assert verify(prizes, Solution([0, 9], [0, 0])).to_dict()["bonus"] == 10


def test_a_long_list_of_cities_is_abridged():
    text = " ".join(str(found(cars_mip.generate(100, 1, quota=0))).split())
    assert "97 cities: 3, 4, " in text and "22 and 77 more" in text


@pytest.mark.parametrize("text", ["0 1 2\n0 0 0", "1 2 3 1"])
def test_verify_names_a_missed_quota(prizes, command, text):
    Path("mine.txt").write_text(text)
    assert command("verify prizes.json mine.txt").status == 0
    done = command("verify prizes.json mine.txt --quota 92.5%")
    assert done.status == 1 and "bonus of 80, which is 12.5 short of the quota of 92.5" in done.words


def test_a_start_may_leave_cities_out(prizes):
    assert fitted_start(prizes, [2, 0, 1])[:2] == (SHORT, ())
    assert "30 short" in fitted_start(prizes, [0, 1]).note
    methods = {"enough": lambda _: [0, 1, 2], "short": lambda _: [0, 1]}
    report = bench(prizes, methods, runs=1, bound_time=0, workers=1)
    assert report.rows[0].best == verify(prizes, SHORT).cost and "30 short" in report.notes[0]


def test_a_solution_from_another_quota_is_pointed_out(prizes, ring, command):
    Path("short.json").write_text(json.dumps(found(prizes).to_dict()))
    assert "Did you mean --quota 80?" in command("verify prizes.json short.json --quota 90").words
    assert "but was checked without one" in command("verify prizes.json short.json --plain").words
    assert "Did you mean" not in command("verify prizes.json short.json --quota 79.5 --bound").words

    # Blue alone is not optimal, but only a claim about this very problem is refuted.
    dear = found(ring, Solution(range(5), [1] * 5)).to_dict()
    Path("plain.json").write_text(json.dumps(dear))
    done = command("verify prizes.json plain.json")
    assert done.status == 0 and "Did you mean --plain?" in done.words
    Path("theirs.json").write_text(json.dumps({key: dear[key] for key in ("status", "tour", "cars")}))
    assert command("verify prizes.json theirs.json").status == 1


@pytest.mark.parametrize("cars_given", [True, False])
def test_a_wrong_cost_of_a_short_tour_is_diagnosed(cars_given):
    instance = cars_mip.generate(12, 2, seed=1, quota=0)
    tour = [0, 4, 9, 2, 7]
    rounded = np.linalg.norm(instance.coordinates[tour] - instance.coordinates[np.roll(tour, 1)], axis=1)
    more = int((rounded.round() - np.floor(rounded)).sum())
    solution = Solution(tour, [0] * 5)
    if cars_given:
        verdict = verify(instance, solution, claimed_cost=verify(instance, solution).cost + more)
        assert more and "distances are rounded" in verdict.errors[0]
    else:
        assert verify(instance, tour, claimed_cost=1).errors[0].endswith(f"{verify(instance, tour).cost}.")


@pytest.mark.parametrize(
    "line", ["solve {}", "verify {} x", "export {} -", "convert {} -", "info {}", "bench {} --method ma"]
)
def test_a_quota_needs_bonuses(prizes, command, line):
    for arguments, message in (
        ("ring.json --quota 5", "needs a bonus for each city, and ring"),
        ("prizes.json --quota 5 --plain", "--quota or --plain, not both"),
        ("prizes.json --quota 0.8", "write '80%'"),
    ):
        done = command(line.format(arguments))
        assert done.status == 2 and message in " ".join(done.err.split())


def test_generate_convert_and_info(command):
    assert command("generate --cities 8 --quota 80% -o a.pcar").status == 0
    assert command("convert a.pcar b.json --quota 120").status == 0
    facts = json.loads(command("info b.json --json").out)
    total = sum(cars_mip.read("a.pcar").bonus)
    assert (facts["quota"], facts["quota_share"], facts["total_bonus"]) == (120, None, total)
    assert f"(80% of {total})" in command("info a.pcar").words
    assert "above the total" in command("info a.pcar --quota 101%").words
    assert "quota" not in command("info a.pcar --plain --json").out


def test_bench_tells_a_quota_file_from_its_namesake(tmp_path):
    instance = cars_mip.generate(6, 2, quota="80%")
    for file in ("a.pcar", "b.pcar"):
        cars_mip.write(instance, tmp_path / file)
    (replaced, _) = load_subjects(tmp_path, None, False, quota=7)
    assert (replaced.name, unpack(replaced.packed).instance.quota) == ("a", 7)
    cars_mip.write(instance.with_quota(None), tmp_path / "a.car")
    subjects = load_subjects(tmp_path, None, False)
    assert [subject.name for subject in subjects] == ["a", "a.pcar", "b"]
    assert len({replaced.fingerprint, *(subject.fingerprint for subject in subjects)}) == 3
