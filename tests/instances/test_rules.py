"""A kind of rule that the package has never heard of is enforced or refused, and never ignored."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest

from cars_mip import Instance, Solution, UnsupportedError, evaluate, solve, write
from cars_mip.heuristics import assign_cars
from cars_mip.instances.derived import with_rules, without_rules
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.io.writing import render
from cars_mip.instances.rules.precedences import Precedence, Precedences
from cars_mip.instances.rules.rule import JsonPart, Rule
from cars_mip.instances.rules.side_rows import SideRows, side_rows
from cars_mip.known_results import KnownTable
from cars_mip.models import build_model
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.format import identity
from cars_mip.solving.support import METHODS


@dataclass(frozen=True)
class FirstStop(Rule):
    """The tour goes to this city first, and pays 7 for that."""

    name = "first stop"

    city: int

    def violations(self, instance, solution):
        if solution.tour[1] != self.city:
            yield f"the first stop is not {instance.city_names[self.city]}"

    def cost(self, instance, solution):
        return 7

    def fingerprint(self, instance):
        return f"first stop {self.city}".encode()


PLAIN = Instance(np.ones((2, 4, 4)), 0, name="square")
RULED = with_rules(PLAIN, FirstStop(2))
UNUSED = SideRows(side_rows("unused", {("used", (1,)): 1}, None, 0))


def test_the_evaluator_enforces_and_prices_it():
    obeying = evaluate(RULED, Solution([0, 2, 1, 3], [0] * 4))
    assert (obeying.violations, obeying.cost) == ((), 11)
    assert evaluate(RULED, Solution([0, 1, 2, 3], [0] * 4)).violations == ("the first stop is not 2",)


def test_it_is_part_of_the_instance_and_its_copies():
    other = with_rules(PLAIN, FirstStop(1))
    for digest in (fingerprint, identity):
        assert len({digest(PLAIN), digest(RULED), digest(other)}) == 3
    assert RULED.variants == ("first stop",)
    copies = [RULED.replace(name="copy"), RULED.with_quota(None), pickle.loads(pickle.dumps(RULED))]
    assert {fingerprint(twin) for twin in copies} == {fingerprint(RULED)}
    assert RULED.replace(bonus=[1] * 4, quota=3).variants == ("quota", "first stop")
    assert fingerprint(without_rules(RULED, FirstStop)) == fingerprint(PLAIN)
    assert Formulation(RULED).directed and not Formulation(PLAIN).directed


@pytest.mark.parametrize("method", METHODS)
def test_every_method_refuses_it(method):
    with pytest.raises(UnsupportedError, match=f"^the method {method} takes no first stop$"):
        solve(RULED, method)


@pytest.mark.parametrize("format", ["json", "carslib", "pcar", "matrix"])
def test_every_writer_refuses_it(format, tmp_path):
    with pytest.raises(UnsupportedError, match=f"the {format} format takes no first stop"):
        write(RULED, tmp_path / "out", format)
    assert not list(tmp_path.iterdir())


def test_the_model_the_assignment_and_the_checker_refuse_it():
    for use in (build_model, lambda it: assign_cars(it, range(4)), lambda it: check_proof(it, b"")):
        with pytest.raises(UnsupportedError, match="takes no first stop"):
            use(RULED)


def test_a_kind_with_json_is_written_only_there():
    class Written(FirstStop):
        def to_json(self, instance, cities):
            return JsonPart({"first": cities[self.city]}, [{"stay": 1}] * 4, [{"per_day": 5}] * 2)

    instance = with_rules(PLAIN, Written(2))
    text = render(instance, "json")
    assert [text.count(member) for member in ('"first": 2', '"stay": 1', '"per_day": 5')] == [1, 4, 2]
    with pytest.raises(UnsupportedError, match="would lose the first stop; write JSON"):
        render(instance, "matrix")


def test_a_kind_may_make_the_tour_open():
    class Open(FirstStop):
        end = 3

    instance = with_rules(PLAIN, Open(2))
    assert evaluate(instance, Solution([0, 2, 1, 3], [0] * 3)).cost == 10
    assert "has 3 legs" in evaluate(instance, Solution([0, 2, 1, 3], [0] * 4)).violations[0]
    assert "must end in 3" in evaluate(instance, Solution([0, 2, 3, 1], [0] * 3)).violations[0]


def test_further_rules_join_those_of_the_instance():
    own, added = Precedence("own", 1, 2), Precedence("added", 2, 3)
    instance = with_rules(with_rules(RULED, Precedences([own])), Precedences([added]), SideRows([]))
    assert instance.rules.each(Precedences) == (own, added)
    assert instance.variants == ("precedences", "first stop")


def test_known_results_do_not_apply_under_further_rules(tmp_path):
    table = tmp_path / "known.csv"
    table.write_text("instance,optimum\nsquare,4\n")
    known, with_rows = KnownTable(table), with_rules(PLAIN, UNUSED)
    assert known.of(PLAIN).cost == 4
    assert known.of(RULED) is None and known.of(with_rows) is None
    # A proof states its side rows in full.
    assert fingerprint(with_rows) != identity(with_rows) == fingerprint(PLAIN)
