"""The checker of a calendar's proofs: its samples, false claims, and damage."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from cars_mip.instances import Instance, read
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.checker.calendar import search
from cars_mip.models.proof.checker.calendar.ragged import spread, spread_in_batches
from cars_mip.models.proof.errors import ProofError
from cars_mip.models.proof.format import CALENDAR_FORMAT, identity
from tests.calendar_support import random_trip
from tests.models.proof_support import pack, unpack
from tests.models.trip_support import cheapest_trip, claiming
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "samples"
OPTIMA = {"table": 8014, "timeless": 12330}


def sample(name="table"):
    return read(SAMPLES / f"proof-4-{name}.json"), (SAMPLES / f"proof-4-{name}.proof").read_bytes()


def with_table(proof, **changes):
    header, line = unpack(proof)
    return pack([header, line | {"table": line["table"] | changes}])


def made_up(instance, bound, **table):
    size, cars = instance.num_cities + (instance.end is None), instance.num_cars
    plain = {"chain": [0, size - 1], "neighbours": [[]] * size, "shift": 0, "fees": True, "ages": True}
    plain |= {"rewards": [0] * size, "tolls": [0] * cars}
    header = {"format": CALENDAR_FORMAT, "instance": identity(instance), "bound": bound, "by": "table"}
    return pack([header, {"scale": 1, "table": plain | table}])


@pytest.mark.parametrize("name", OPTIMA)
def test_the_samples_certify_their_optima_and_no_more(name):
    instance, proof = sample(name)
    assert unpack(proof)[0]["by"] == name and check_proof(instance, proof) == OPTIMA[name]
    for bound in (OPTIMA[name] + 1, None):
        with pytest.raises(ProofError):
            check_proof(instance, claiming(proof, bound))


@pytest.mark.parametrize("first", range(400, 520, 40))
def test_any_hints_certify_the_optimum_and_none_certify_more(first):
    for seed in range(first, first + 40):
        instance, rng = random_trip(seed), np.random.default_rng(seed)
        optimum, size = cheapest_trip(instance), instance.num_cities + (instance.end is None)
        high = (optimum or 100) + 1
        tolls = {"repeat": (0, 1), "at-most-once": (0, high), "exactly-once": (-high, high)}[
            instance.contract
        ]
        hints = {
            "chain": [0, *rng.permutation(range(1, size - 1))[: rng.integers(2)].tolist(), size - 1],
            "neighbours": [[w for w in range(size) if w != v and rng.random() < 0.4] for v in range(size)],
            "shift": int(rng.choice([0, 0, 1, 3])),
            "fees": bool(rng.random() < 0.7),
            "ages": bool(rng.random() < 0.7),
            "rewards": rng.integers(-high // 4, high, size).tolist(),
            "tolls": rng.integers(*tolls, instance.num_cars).tolist(),
        }
        assert check_proof(instance, made_up(instance, optimum, **hints)) == optimum, seed
        if optimum is not None:
            with pytest.raises(ProofError, match="a tour costs less"):
                check_proof(instance, made_up(instance, optimum + 1, **hints))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"chain": [0, 3, 2, 3, 11]}, "chain"),
        ({"chain": []}, "chain"),
        ({"chain": [0, -1]}, "whole number"),
        ({"neighbours": [[1]] * 12}, "neighbours"),
        ({"neighbours": [[]]}, "neighbours"),
        ({"rewards": [2**61] * 12}, "too large"),
        ({"rewards": [0.5] * 12}, "whole numbers"),
        ({"tolls": [-1, 0, 0]}, "negative toll"),
        ({"shift": 64}, "whole number"),
        ({"ages": 1}, "true or false"),
        ({"tolls": None}, "list"),
    ],
)
def test_false_hints_are_rejected(changes, message):
    instance, proof = sample()
    with pytest.raises(ProofError, match=message):
        check_proof(instance, with_table(proof, **changes))


def test_a_damaged_or_foreign_proof_is_rejected():
    instance, proof = sample()
    header, line = unpack(proof)
    wrong = [
        proof[:-20],
        pack([header]),
        pack([header, line, line]),
        pack([header, {}]),
        sample("timeless")[1],
    ]
    wrong += [pack([header, line | changes]) for changes in ({"scale": 0}, {"table": None}, {"table": 3})]
    wrong += [pack([header | {"by": "timeless"}, line]), (SAMPLES / "proof-1-split.proof").read_bytes()]
    for data in wrong:
        with pytest.raises(ProofError):
            check_proof(instance, data)
    with pytest.raises(ProofError, match="another instance"):
        check_proof(instance.replace(max_days=100), proof)
    with pytest.raises(ProofError, match="calendar"):
        check_proof(read(SAMPLES / "proof-1-split.json"), proof)


def test_a_huge_table_is_refused_before_it_is_allocated():
    instance = Instance(np.ones((2, 30, 30), int), 0, durations=500, deadline=20_000)
    neighbours = [[(city + step) % 31 for step in range(1, 11)] for city in range(31)]
    tracemalloc.start()
    try:
        with pytest.raises(ProofError, match="too large"):
            check_proof(instance, made_up(instance, 31, neighbours=neighbours))
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()


def test_a_search_that_outgrows_its_limit_is_refused(monkeypatch):
    monkeypatch.setattr(search, "_MAX_STATES", 100)
    instance = Instance(np.ones((1, 14, 14), int), 0, durations=1)
    with pytest.raises(ProofError, match="too many states"):
        check_proof(instance, made_up(instance, 15))


def test_batches_cover_each_pair_once():
    counts = np.array([0, 7, 0, 0, 1, 3, 0])
    for most in range(1, 13):
        assert np.array_equal(np.hstack(list(spread_in_batches(counts, most))), spread(counts))


def test_the_checker_loads_no_solver():
    code = (
        "import sys\n"
        "from cars_mip.instances import read\n"
        "from cars_mip.models.proof.checker import check_proof\n"
        "assert check_proof(read(sys.argv[1] + '.json'), open(sys.argv[1] + '.proof', 'rb').read()) > 0\n"
        "assert not [name for name in sys.modules if 'solvers' in name or 'numba' in name]"
    )
    subprocess.run([sys.executable, "-c", code, SAMPLES / "proof-4-table"], check=True, cwd=ROOT)
