"""The solver's proofs check, and wrong proofs fail."""

import random
from copy import deepcopy

import numpy as np
import pytest

import cars_mip
from cars_mip.instances import Bonded, Instance, Solution, evaluate, read
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.errors import ProofError
from tests.models.proof_support import accepted, dense_instance, header, pack, prove, unpack
from tests.support import CONTRACTS, ROOT, brute_force, random_instance

SAMPLES = ROOT / "tests" / "samples"
EMPTY = {"cuts": [], "steps": [], "branch": None}
SIX = dense_instance(0, 6, 2)


def sample(name="rentals"):
    return read(SAMPLES / f"proof-1-{name}.json"), unpack((SAMPLES / f"proof-1-{name}.proof").read_bytes())


def changed(instance, **parts):
    """A twin in scaled units."""
    names = ("travel", "fee", "road_open", "rental_allowed", "contract", "base")
    return Instance(**{name: getattr(instance, name) for name in names} | parts)


def test_proofs_certify_the_optimum_or_infeasibility_in_every_variant():
    seen = set()
    for seed in range(120):
        instance = random_instance(seed)
        optimum = brute_force(instance)
        assert check_proof(instance, prove(instance)[1]) == optimum, seed
        seen |= {(variant, optimum is None) for variant in instance.variants}
    assert len(seen) == 12  # six variants, each feasible and infeasible


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("costs", ["bonded", "decimal", "huge", "zero"])
def test_proofs_check_with_awkward_costs(costs, contract):
    plain = dense_instance(3, 7, 3, contract, top=2**49 if costs == "huge" else 50)
    parts = {
        "bonded": {"fee": [Bonded(0.5), Bonded(0.25), plain.fee[2]]},
        "decimal": {"travel": plain.travel / 1000},
        "huge": {},
        "zero": {"travel": plain.travel * 0, "fee": plain.fee * 0},
    }
    instance = changed(plain, **parts[costs])
    assert check_proof(instance, prove(instance)[1]) == brute_force(instance)


@pytest.mark.parametrize("reason", ["cut off", "no tour", "too many cars", "no rental"])
def test_solve_certifies_infeasibility(reason, tmp_path):
    roads = np.ones((2, 6, 6), bool)
    if reason == "cut off":
        roads[:, :, 3] = False
    else:  # each road joins one of two cities to one of the four others
        roads[:, :2, :2] = roads[:, 2:, 2:] = False
    instance = {
        "too many cars": dense_instance(0, 3, 4, "exactly-once"),
        "no rental": changed(SIX, rental_allowed=np.zeros_like(roads)),
    }.get(reason, changed(SIX, road_open=roads))
    assert cars_mip.solve(instance, "branch-and-cut", proof=tmp_path / "p", threads=1).cost is None
    assert check_proof(instance, (tmp_path / "p").read_bytes()) is None


@pytest.mark.parametrize("contract", CONTRACTS)
def test_an_early_stop_certifies_the_bound_reached(contract):
    instance = dense_instance(2, 14, 3, contract, top=1000)
    optimum, bounds = prove(instance)[0].upper, []
    for nodes in (0, 1, 3, 4, 5, 7):
        tracker, proof = prove(instance, nodes)
        bounds.append(check_proof(instance, proof))
        assert bounds[-1] == tracker.lower
    assert bounds == sorted(bounds) and 0 < bounds[0] < bounds[-1] <= optimum


@pytest.mark.parametrize("stop", [{"gap": 0.05}, {"time_limit": 0.2}], ids=str)
def test_solve_certifies_its_lower_bound_when_it_stops(stop, tmp_path):
    instance = read("towns100" if "time_limit" in stop else "towns30")
    result = cars_mip.solve(instance, "branch-and-cut", proof=tmp_path / "p", threads=1, **stop)
    assert instance.unscale(check_proof(instance, (tmp_path / "p").read_bytes())) == result.lower_bound


@pytest.mark.parametrize("name", ["rentals", "repeat", "split"])
def test_a_dropped_leaf_or_any_other_line_fails(name):
    instance, lines = sample(name)
    assert accepted(instance, lines)
    for place in range(len(lines)):
        assert not accepted(instance, lines[:place] + lines[place + 1 :])


def test_a_dropped_subtree_fails():
    instance, lines = sample()
    second_case = next(place for place, line in enumerate(lines) if line.get("car") == 0)
    with pytest.raises(ProofError, match="line 3: a leaf does not reach the bound"):
        check_proof(instance, pack([*lines[:2], lines[2] | {"branch": None}, *lines[second_case:]]))


@pytest.mark.parametrize("name", ["rentals", "repeat", "split"])
def test_an_inflated_bound_fails_and_a_lower_one_may_hold(name):
    instance, (first, *rest) = sample(name)
    for bound in (first["bound"] + 1, 2**62 - 1, None):
        with pytest.raises(ProofError, match="a leaf does not reach the bound"):
            check_proof(instance, pack([first | {"bound": bound}, *rest]))
    assert check_proof(instance, pack([first | {"bound": first["bound"] - 1}, *rest])) == first["bound"] - 1


def test_only_a_bound_up_to_zero_needs_no_step():
    instance = Instance(np.zeros((1, 3, 3), int), np.zeros((1, 3, 3), int))
    tree = [{"car": 0, "fee_split": None}, EMPTY]
    verdicts = [
        accepted(instance, [header(instance, bound), *tree]) for bound in (-1, 0, 1, None, False, 0.0)
    ]
    assert verdicts == [True, True, False, False, False, False]


def test_a_multiplier_of_the_wrong_sign_fails():
    instance, lines = sample()
    next(step for step in lines[2]["steps"] if step["cuts"])["multipliers"][0] *= -1
    with pytest.raises(ProofError, match="line 3: a cut has a negative multiplier"):
        check_proof(instance, pack(lines))


def test_a_cheaper_twin_fails_with_the_fingerprint_patched():
    instance, lines = sample()
    best = prove(instance)[0].best
    for car, i, j in zip(best.cars, best.tour, best.tour[1:], strict=False):
        travel = instance.scaled_travel.copy()
        travel[car, [i, j], [j, i]] -= 1
        twin = changed(instance, travel=travel)
        assert evaluate(twin, Solution(best.tour, best.cars)).scaled_cost < lines[0]["bound"]
        with pytest.raises(ProofError, match="another instance"):
            check_proof(twin, pack(lines))
        with pytest.raises(ProofError, match="a leaf does not reach the bound"):
            check_proof(twin, pack([lines[0] | {"instance": fingerprint(twin)}, *lines[1:]]))


def test_a_fee_split_above_a_real_fee_fails():
    instance, lines = sample("split")
    lines[1]["fee_split"][0][0] += 1
    with pytest.raises(ProofError, match="more than a real fee"):
        check_proof(instance, pack(lines))


def check_node(node, form="once"):
    """Check a proof of 0 that has this node as a root, and so fails only if the node is not allowed."""
    instance = SIX.with_contract("repeat") if form == "repeat" else SIX
    lines = [header(instance, 0)]
    for car in (None, 0, 1):
        lines.append({"car": car, "fee_split": [[0] * 12] * 2 if form == "split" and car is None else None})
        root = EMPTY | node if car == (0 if form == "alone" else None) else EMPTY
        lines += [root] if root["branch"] is None else [root, EMPTY, EMPTY]
    return check_proof(instance, pack(lines))


COMB = {"kind": "comb", "set": "a8", "teeth": [[0, 1], [2, 3], [4, 5]]}
REACH = {"kind": "reach", "set": "6000"}
CHAIN = {"kind": "chain", "set": "60", "city": 1}
STEP = {"weight": 1, "rows": {"cover": [1] * 6}, "cuts": [0], "multipliers": [1]}


def test_the_nodes_that_the_next_tests_spoil_are_allowed():
    cuts = [COMB, CHAIN, REACH | {"city": 1}, REACH | {"rent": 1}, REACH | {"kind": "pairing"}]
    assert check_node({"cuts": cuts, "steps": [STEP], "branch": ["used", 1]}) == 0


@pytest.mark.parametrize(
    ("cut", "form", "message"),
    [
        (REACH | {"city": 0}, "once", "must not be the base"),
        (REACH | {"city": 6}, "once", "from 0 to 5"),
        (REACH | {"city": -1}, "once", "from 0 to 5"),
        (REACH | {"city": True}, "once", "whole number"),
        (REACH | {"rent": 2}, "once", "from 0 to 1"),
        (REACH | {"rent": 0}, "repeat", "witness is not allowed"),
        (REACH | {"base": 0}, "repeat", "witness is not allowed"),
        (REACH | {"set": "60", "base": 0}, "alone", "witness is not allowed"),
        (REACH | {"rent": 0, "drop": 0}, "once", "exactly one witness"),
        (REACH, "once", "exactly one witness"),
        (REACH | {"set": "60", "city": 1}, "once", "12 bits"),
        (REACH | {"set": "60  ", "city": 1}, "once", "12 bits"),
        (REACH | {"set": "60zz", "city": 1}, "once", "malformed"),
        (REACH | {"kind": "pairing"}, "split", "not allowed"),
        (REACH | {"kind": "road"}, "once", "no such kind"),
        (COMB | {"teeth": [[0, 1], [2, 3]]}, "once", "odd number"),
        (COMB | {"teeth": [[0, 1]]}, "once", "odd number"),
        (COMB | {"teeth": [[0, 1], [2, 1], [4, 5]]}, "once", "overlap"),
        (COMB | {"teeth": [[0, 2], [1, 3], [4, 5]]}, "once", "one side"),
        (COMB | {"teeth": [[0, 1], [2, 3], []]}, "once", "one side"),
        (CHAIN | {"set": "e0"}, "once", "not the base"),
        (CHAIN | {"city": 3}, "once", "holds its city"),
        (CHAIN, "split", "not allowed"),
        (CHAIN, "alone", "not allowed"),
        ({"kind": "switch"}, "alone", "no switch"),
    ],
)
def test_an_invalid_cut_fails(cut, form, message):
    with pytest.raises(ProofError, match=message):
        check_node({"cuts": [cut]}, form)


@pytest.mark.parametrize(
    ("question", "form"),
    [
        (["used", 0], "repeat"),
        (["used", 0], "alone"),
        (["follows", 0, 1], "repeat"),
        (["visit", 1, 0], "alone"),
        *((question, "once") for question in ([], ["road", 1], ["road", -1, 2], ["rent", 0, 1.0], "used", 0)),
    ],
)
def test_an_invalid_question_fails(question, form):
    with pytest.raises(ProofError):
        check_node({"branch": question}, form)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *(({"weight": weight}, "whole number") for weight in (-1, 1.0, True, "1", 2**62)),
        *(({"multipliers": [value]}, "whole numbers") for value in (0.5, True, "1", [1], -(2**63), 2**64)),
        ({"multipliers": [1, 1]}, "1 whole numbers"),
        ({"rows": {"cover": [1]}}, "6 whole numbers"),
        ({"rows": {"arrive": [0] * 12}}, "no such family"),
        ({"cuts": [1]}, "from 0 to 0"),
        ({"cuts": [-1]}, "from 0 to 0"),
        ({"weight": 2**61}, "overflow"),
        ({"multipliers": [2**61]}, "overflow"),
        ({"cuts": [0] * 8, "multipliers": [2**61] * 8}, "overflow"),
        ({"rows": {"cover": [-(2**61)] * 6}}, "overflow"),
    ],
)
def test_an_invalid_step_fails(change, message):
    with pytest.raises(ProofError, match=message):
        check_node({"cuts": [COMB], "steps": [STEP | change]})


def test_a_yes_row_holds_only_below_its_yes():
    instance = changed(SIX, travel=SIX.travel[:1], fee=SIX.fee[:1], road_open=None, rental_allowed=None)
    start = [header(instance, None), {"car": 0, "fee_split": None}]
    # No column drives from a city to itself, so this ray refutes a yes, and would refute anything else.
    fork = EMPTY | {"branch": ["road", 1, 1]}
    ray = EMPTY | {"steps": [{"weight": 0, "rows": {}, "cuts": [0], "multipliers": [1]}]}
    with pytest.raises(ProofError, match="line 4: expected a whole number"):
        check_proof(instance, pack([*start, fork, ray, ray]))


def test_a_closed_side_does_not_close_its_sibling():
    roads = ~np.eye(3, dtype=bool)[None]
    instance = Instance(roads * 1, roads * 0)
    # Without the road 0-1, city 0 has one road left of the two that it needs.
    rows = {"leave": [1, 0, 0], "cover": [2, 0, 0]}
    ray = EMPTY | {"steps": [{"weight": 0, "rows": rows, "cuts": [], "multipliers": []}]}
    start = [header(instance, None), {"car": 0, "fee_split": None}, EMPTY | {"branch": ["road", 0, 1]}]
    for yes in (EMPTY, ray):
        with pytest.raises(ProofError, match="line 5: a leaf does not reach"):
            check_proof(instance, pack([*start, ray, yes]))


JUNK = [None, True, 0.5, float("nan"), "", "road", "ff", [], [[]], {}, -1, 2**61, -(2**63), 10**30]
WORDS = ["road", "switch", "used", "follows", "visit", "rent", "drop", "reach", "comb", "chain", "pairing"]


def mutate(lines, rng):
    """Change one thing anywhere below the header."""
    parent, key = lines, rng.randrange(1, len(lines))
    while isinstance(parent[key], list | dict) and parent[key] and rng.random() < 0.92:
        parent = parent[key]
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
    value, choice = parent[key], rng.random()
    if choice < 0.1:
        parent[key] = deepcopy(rng.choice(JUNK))
    elif type(value) is int:
        parent[key] = rng.choice([value + 1, value - 1, -value, 0, 2 * value, value // 2, value + 2**20])
    elif isinstance(value, str):
        parent[key] = rng.choice(WORDS) if value in WORDS else rng.randbytes(len(value) // 2).hex()
    elif choice < 0.5:
        del parent[key]
    elif isinstance(parent, list):
        parent.insert(rng.randrange(1, len(parent) + 1), deepcopy(value))
    elif isinstance(value, list):
        rng.shuffle(value)


def test_no_mutated_proof_certifies_more_than_the_optimum():
    rng, held, failed = random.Random(0), 0, 0
    for seed in range(40):
        instance = random_instance(seed, max_cities=6) if seed % 2 else dense_instance(seed, 6, 3, top=9)
        optimum, original = brute_force(instance), unpack(prove(instance)[1])
        for _ in range(30 if len(original) > 2 else 0):
            lines = deepcopy(original)
            for _ in range(rng.choice([1, 1, 2])):
                mutate(lines, rng)
            holds = accepted(instance, lines)  # any error but ProofError fails the test
            held, failed = held + holds, failed + (not holds)
            if optimum is not None:
                lines[0]["bound"] = rng.choice([optimum + 1, optimum + 1, None])
                assert not accepted(instance, lines), (seed, lines)
    assert min(held, failed) > 100


def test_no_proof_of_a_harder_twin_certifies_more_than_the_optimum():
    """Its multipliers fit well, and reach above the optimum unless every column is priced."""
    rng, refused = np.random.default_rng(0), 0
    for seed in range(60):
        instance = random_instance(seed, max_cities=6)
        optimum = brute_force(instance)
        twin = changed(
            instance,
            fee=instance.scaled_fee + rng.integers(0, 2, instance.scaled_fee.shape) * (seed % 3 == 0),
            rental_allowed=instance.rental_allowed
            & (rng.random(instance.scaled_fee.shape) > 0.2 * (seed % 3)),
        )
        first, *rest = unpack(prove(twin)[1])
        if optimum is not None and (first["bound"] is None or first["bound"] > optimum):
            assert not accepted(instance, [header(instance, optimum + 1), *rest]), seed
            refused += 1
    assert refused >= 10
