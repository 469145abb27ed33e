"""Side rows in the formulation and in proofs."""

from fractions import Fraction

import pytest

from cars_mip.instances import Solution, evaluate, generate, read
from cars_mip.instances.derived import with_rules
from cars_mip.instances.rules.side_rows import SideRows, side_rows
from cars_mip.models.proof import writer
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.checker.case import CheckedCase
from cars_mip.models.proof.checker.cuts import CutRules
from cars_mip.models.proof.errors import ProofError
from tests.models.exact_support import (
    check_side_rows,
    least_by_evaluator,
)
from tests.models.proof_support import accepted, dense_instance, pack, prove, unpack
from tests.support import ROOT

PLAIN = dense_instance(1, 5, 2)


def legs(car, most, name="legs"):
    terms = {("drive", (car, i, j)): 1 for i in range(5) for j in range(5) if i != j}
    return side_rows(name, terms, None, Fraction(most))


def test_branch_and_cut_agrees_with_enumeration_and_its_proofs_check():
    headers = [unpack(check_side_rows(seed))[0] for seed in range(200)]
    assert {kind for header in headers for kind in header["needs"]} >= {"side", "use", "ban"}
    assert 20 < sum(header["bound"] is None for header in headers) < 150


def test_a_proof_holds_only_for_its_own_rows_in_any_order_and_under_any_name():
    instance = with_rules(PLAIN, SideRows(legs(0, 3) + legs(1, 3)))
    tracker, proof = prove(instance)
    assert check_proof(with_rules(PLAIN, SideRows(legs(1, 3, "b") + legs(0, 3, "a"))), proof) == tracker.upper
    for rows, message in (
        ([], "for a model with side constraints"),
        (legs(0, 3), "a constraint that the model lacks"),
        (legs(0, 3) + legs(1, 4), "a constraint that the model lacks"),
        (legs(0, 3) + legs(1, 3) + legs(1, 2, "more"), "without the constraint more"),
    ):
        with pytest.raises(ProofError, match=message):
            check_proof(with_rules(PLAIN, SideRows(rows)), proof)
    with pytest.raises(ProofError, match="without the constraint legs"):
        check_proof(instance, prove(PLAIN)[1])


def test_a_proof_has_the_newest_version_and_cannot_hide_its_rows():
    instance = with_rules(PLAIN, SideRows(legs(0, 2)))
    first, row, *rest = unpack(prove(instance)[1])
    assert (unpack(prove(PLAIN)[1])[0]["format"], first["format"]) == ("cars-proof/3",) * 2
    assert not accepted(PLAIN, [first | {"format": "cars-proof/1"}, *rest])
    assert not accepted(PLAIN, [first | {"side_rows": 0}, *rest])
    with pytest.raises(ProofError, match="needs a later version of cars-mip, for 'teleport'"):
        check_proof(instance, pack([first | {"needs": ["teleport"]}, row, *rest]))


def test_a_long_row_takes_several_lines(monkeypatch):
    monkeypatch.setattr(writer, "_TERMS_A_LINE", 7)
    instance = with_rules(PLAIN, SideRows(legs(0, 2)))
    tracker, proof = prove(instance)
    assert [line["more"] for line in unpack(proof)[1:4]] == [True, True, False]
    assert check_proof(instance, proof) == tracker.upper


def test_a_fee_budget_needs_no_rental_columns_and_its_split_is_checked():
    plain = generate(6, 2, seed=3)
    fees = {
        ("rental", (k, i, j)): int(plain.fee[k, i, j]) for k in (0, 1) for i in range(6) for j in range(6)
    }
    instance = with_rules(plain, SideRows(side_rows("budget", fees, None, Fraction(60))))
    tracker, proof = prove(instance)
    assert check_proof(instance, proof) == tracker.upper == least_by_evaluator(instance)
    lines = unpack(proof)
    lines[3]["cuts"].append({"kind": "side", "row": 0})
    lines[2]["row_splits"]["0"][0][1] -= 1
    with pytest.raises(ProofError, match="less than a rental's coefficient"):
        check_proof(instance, pack(lines))


def test_only_a_tour_that_breaks_a_rule_or_is_no_better_can_be_banned():
    instance = with_rules(PLAIN, SideRows(legs(0, 2)))
    tour = [PLAIN.base, *(city for city in range(5) if city != PLAIN.base)]
    obeys, breaks = ({"kind": "ban", "tour": tour, "cars": [0] * n + [1] * (5 - n)} for n in (2, 3))
    case, cost = (
        CheckedCase(instance, None, None),
        evaluate(instance, Solution(tour, obeys["cars"])).scaled_cost,
    )
    assert CutRules(case, 2, None).cut(breaks).rhs == CutRules(case, 2, cost).cut(obeys).rhs == -9
    for bound in (cost + 1, None):
        with pytest.raises(ProofError, match="a banned tour is feasible"):
            CutRules(case, 2, bound).cut(obeys)
    with pytest.raises(ProofError, match="a round trip"):
        CutRules(case, 2, None).cut(breaks | {"tour": tour[:4], "cars": [0, 0, 0, 1]})


def sample_rules(instance):
    """Car 0 drives at most two legs, a car stays unused, fees have a budget, and a row is too fine."""
    n, cars = instance.num_cities, range(instance.num_cars)
    pairs = [(i, j) for i in range(n) for j in range(n) if i != j]
    fees = {("rental", (k, i, j)): int(instance.scaled_fee[k, i, j]) for k in cars for i, j in pairs}
    fine = {("visit", (k, 1)): Fraction(1) for k in cars} | {("visit", (1, 2)): Fraction(-1, 10**30)}
    rows = side_rows("legs", {("drive", (0, *pair)): 1 for pair in pairs}, None, Fraction(2))
    rows += side_rows("cars", {("used", (k,)): 1 for k in cars}, None, Fraction(2))
    return with_rules(
        instance,
        SideRows(
            rows + side_rows("fees", fees, None, Fraction(200)) + side_rows("fine", fine, Fraction(1), None)
        ),
    )


def test_the_samples_of_version_2_certify_their_optima_and_use_the_whole_format():
    folder, needs = ROOT / "tests" / "samples", set()
    for name, rules, optimum in (("rules", sample_rules, 1437), ("parity", lambda plain: plain, 80)):
        proof = (folder / f"proof-2-{name}.proof").read_bytes()
        assert check_proof(rules(read(folder / f"proof-2-{name}.json")), proof) == optimum
        needs |= set(unpack(proof)[0]["needs"])
    assert needs == {"side", "use", "ban", "parity"}
