"""The row of each kind of cut, built from what a proof states, after checking that the row is valid."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cars_mip.instances import Solution, evaluate
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.models.proof.checker.case import CheckedCase
from cars_mip.models.proof.checker.fields import Ints, Mask, listed, members, require, whole
from cars_mip.models.proof.errors import ProofError

ROLES = ("city", "rent", "drop", "base")
_MOST_VALUE = 2**12

Stated = dict[str, Any]
#: Of a side row's variable, ``stop`` or ``unused``: its name, indices as [axis, term], and coefficients.
Terms = tuple[str, Ints, Ints]


@dataclass(frozen=True)
class CheckedCut:
    """A row ``>= rhs``. ``sets`` has a column for each node; ``witness`` is a role and a city or a car."""

    kind: str
    rhs: int
    sets: Mask = field(default_factory=lambda: np.zeros((0, 0), bool))
    witness: tuple[str, int] = ("", -1)
    terms: tuple[Terms, ...] = ()
    #: A factor for the ``crossing`` of its kind.
    weight: int = 1
    #: A parity cut is half the sum of these cuts and of the marked equations, rounded up. Its own
    #: ``rhs`` is that of the result.
    summands: tuple["CheckedCut", ...] = ()
    equations: dict[str, Ints] = field(default_factory=dict)

    @cached_property
    def size(self) -> int:
        """Roughly the bytes that it takes."""
        own_terms = () if self.kind == "switch" else self.terms  # All switch cuts are one object.
        summed = sum(cut.size for cut in self.summands) + sum(
            marks.nbytes for marks in self.equations.values()
        )
        return (
            self.sets.size
            + sum(index.nbytes + values.nbytes for _, index, values in own_terms)
            + summed
            + 512
        )

    @cached_property
    def constant(self) -> int:
        """What its left-hand side holds whatever the columns: ``used`` is 1 less ``unused``."""
        return sum(sum(values.tolist()) for name, _, values in self.terms if name == "used")

    @cached_property
    def largest(self) -> int:
        """No coefficient is larger. A column counts for at most two variables of one name."""
        if self.kind == "parity":
            return 7 + sum(cut.largest for cut in self.summands)
        return 2 + self.weight + 2 * sum(int(np.abs(values).max(initial=0)) for _, _, values in self.terms)


@dataclass(frozen=True)
class CutRules:
    """What decides whether a cut is allowed."""

    case: CheckedCase
    version: int = 1
    #: The bound that the proof claims, or None for infeasibility.
    bound: int | None = None

    def cut(self, stated: Stated) -> CheckedCut:
        kind = KINDS.get(stated["kind"])
        if kind is None or kind.since > self.version:
            raise ProofError("there is no such kind of cut")
        return kind.build(self, stated)

    @cached_property
    def switch(self) -> CheckedCut:
        inner = np.delete(np.arange(self.case.n), self.case.base)
        return CheckedCut("switch", 1, terms=(_terms("rent", 1, np.arange(self.case.k)[:, None], inner),))

    @cached_property
    def earlier(self) -> Mask:
        """As [a, b]: whether every solution visits a, and b after it."""
        case = self.case
        earlier = np.zeros((case.n, case.n), bool)
        for _, a, b in case.instance.rules.each(Precedences):
            require(
                case.base not in (a, b) and not case.may_skip[[a, b]].any(),
                "a precedence must be of visited cities",
            )
            earlier[a, b] = True
        require(earlier.any(), "the model has no precedences")
        for _ in range(case.n.bit_length()):
            earlier |= earlier.astype(np.float32) @ earlier > 0
        return earlier

    def nodes(self, stated: Stated) -> Mask:
        return members(stated["set"], self.case.k * self.case.n, self.version)[None, :]

    def cities(self, stated: Stated) -> Mask:
        """A set of cities stands for all their nodes."""
        return np.tile(members(stated["set"], self.case.n, self.version), (1, self.case.k))

    def inner_city(self, city: Any) -> int:
        require(whole(city, 0, self.case.n) != self.case.base, "the city must not be the base")
        return int(city)


def _terms(name: str, value: int, *axes: Any) -> Terms:
    index = np.array(np.broadcast_arrays(*axes), np.int64).reshape(len(axes), np.broadcast(*axes).size)
    return name, index, np.full(index.shape[1], value)


def road_row(case: CheckedCase, origin: int, destination: int) -> CheckedCut:
    """What a yes to a ``road`` question adds."""
    return CheckedCut("road", 1, terms=(_terms("drive", 1, np.arange(case.k), origin, destination),))


def _reach(rules: CutRules, stated: Stated) -> CheckedCut:
    nodes = rules.nodes(stated)
    require(len(stated) == 3, "a reach cut has exactly one witness")
    (role,) = set(stated) - {"kind", "set"}
    if role == "city":
        return CheckedCut("reach", 0, nodes, (role, rules.inner_city(stated[role])))
    require(rules.case.once and role in ROLES, "this witness is not allowed here")
    return CheckedCut("reach", 0, nodes, (role, whole(stated[role], 0, rules.case.k)))


def _sequence(rules: CutRules, stated: Stated) -> CheckedCut:
    """A reach cut with rentals in the place of drives. A stop that keeps its car is no witness."""
    case, cut = rules.case, _reach(rules, stated)
    require(case.has_rentals, "this kind of cut is not allowed here")
    role, city = cut.witness
    if role != "city":
        return replace(cut, kind="sequence")
    cars = np.flatnonzero(cut.sets.reshape(case.k, case.n)[:, city])
    return replace(cut, kind="sequence", terms=(_terms("stop", 2, cars, cars, city),))


def _comb(rules: CutRules, stated: Stated) -> CheckedCut:
    n, nodes, count = rules.case.n, rules.cities(stated), len(listed(stated["teeth"]))
    require(3 <= count <= n and count % 2 == 1, "a comb needs an odd number of teeth, from 3")
    teeth, handle = np.zeros((count, n), bool), nodes[0, :n]
    for tooth, cities in zip(teeth, stated["teeth"], strict=True):
        tooth[[whole(city, 0, n) for city in listed(cities)]] = True
    require(teeth.sum(axis=0).max() <= 1, "a comb's teeth overlap")
    on_both_sides = (teeth & handle).any(axis=1) & (teeth & ~handle).any(axis=1)
    require(on_both_sides.all(), "a tooth lies on one side of the handle")
    terms: tuple[Terms, ...] = ()
    if rules.case.quota is not None:
        pins = np.array([whole(city, 0, n) for city in listed(stated["pins"])])
        require(len(pins) == 2 * count, "a comb needs two pins for each tooth")
        placed = teeth[np.arange(count).repeat(2), pins] & (handle[pins] == [True, False] * count)
        require(placed.all(), "a tooth's pins must lie in it, the first in the handle and the second outside")
        terms = (_terms("skip", 2, pins),)
    return CheckedCut("comb", 3 * count + 1, np.vstack((nodes, np.tile(teeth, rules.case.k))), terms=terms)


def _chain(rules: CutRules, stated: Stated) -> CheckedCut:
    case, nodes = rules.case, rules.cities(stated)
    require(case.has_rentals, "this kind of cut is not allowed here")
    city = rules.inner_city(stated["city"])
    require(nodes[0, city] and not nodes[0, case.base], "a chain's set holds its city, not the base")
    return CheckedCut("chain", 0, nodes, terms=(_terms("rent", -2, np.arange(case.k), city),))


def _pairing(rules: CutRules, stated: Stated) -> CheckedCut:
    nodes = rules.nodes(stated)
    require(rules.case.has_rentals, "this kind of cut is not allowed here")
    return CheckedCut("pairing", 0, nodes)


def _switch(rules: CutRules, stated: Stated) -> CheckedCut:
    require(rules.case.several, "a tour by one car has no switch")
    return rules.switch


def _use(rules: CutRules, stated: Stated) -> CheckedCut:
    case = rules.case
    require(case.has_unused, "this kind of cut is not allowed here")
    car = whole(stated["car"], 0, case.k)
    if stated["city"] is None:
        return CheckedCut(
            "use", 0, terms=(_terms("rent", 1, car, np.arange(case.n)), _terms("used", -1, car))
        )
    return CheckedCut(
        "use", 0, terms=(_terms("used", 1, car), _terms("visit", -1, car, whole(stated["city"], 0, case.n)))
    )


def _side(rules: CutRules, stated: Stated) -> CheckedCut:
    case = rules.case
    number = whole(stated["row"], 0, len(case.side_rows))
    row, divisor = case.side_rows[number]
    terms = []
    for name, (index, exact) in row.arrays.items():
        require(max(map(abs, exact)) // divisor < 2**40, "a side row's divisor is too small")
        if name == "skip":
            terms.append((name, index, (-(-exact // divisor)).astype(np.int64)))
            continue
        mine = (
            (case.cars.start <= index[0]) & (index[0] < case.cars.stop) & (case.several or name != "switch")
        )
        index, values = index[:, mine], (-(-exact[mine] // divisor)).astype(np.int64)
        index[0] -= case.cars.start
        if name == "rental" and case.several and not case.has_rentals:
            terms += _split_rentals(case, index, values, case.read_split(case.row_splits[str(number)]))
        else:
            terms.append((name, index, values))
    return CheckedCut("side", -(-row.least // divisor), terms=tuple(terms))


def _split_rentals(case: CheckedCase, index: Ints, values: Ints, split: Ints) -> list[Terms]:
    """Terms of the rents and drops that count every rental at least as much as the row does."""
    of_rentals = np.zeros(case.pairs.shape, np.int64)
    of_rentals[tuple(index)] = values
    enough = split[0][:, :, None] + split[1][:, None, :] >= of_rentals
    require(enough[case.pairs].all(), "a row's split adds up to less than a rental's coefficient")
    nodes = np.indices((case.k, case.n)).reshape(2, -1)
    return [("rent", nodes, split[0].ravel()), ("drop", nodes, split[1].ravel())]


def _quota(rules: CutRules, stated: Stated) -> CheckedCut:
    case, divisor = rules.case, whole(stated["divisor"], 1, 2**62)
    if case.quota is None:
        raise ProofError("the instance has no quota")
    cities = np.flatnonzero(case.may_skip)
    bonus = np.array(case.quota.bonus, np.int64)[cities] // divisor
    return CheckedCut("quota", -(max(-1, case.spare) // divisor), terms=(("skip", cities[None, :], -bonus),))


def _bonus(rules: CutRules, stated: Stated) -> CheckedCut:
    case, nodes = rules.case, rules.cities(stated)
    if case.quota is None:
        raise ProofError("the instance has no quota")
    weight, limit = (whole(stated[key], 0, _MOST_VALUE) for key in ("weight", "limit"))
    values = {
        whole(city, 0, case.n): whole(value, 0, _MOST_VALUE) for city, value in listed(stated["values"])
    }
    region = np.flatnonzero(nodes[0, : case.n]).tolist()
    require(
        case.base not in region and values.keys().isdisjoint(region), "a region holds the base or an item"
    )
    items = [(case.quota.bonus[city], value) for city, value in values.items()]
    # By value: the least bonus of items that are worth so much together.
    least = np.array([0] + [2**61] * (limit + 1))
    for bonus, value in (*items, (sum(case.quota.bonus[city] for city in region), weight)):
        least = np.minimum(least, least[np.maximum(np.arange(limit + 2) - value, 0)] + bonus)
    require(int(least[-1]) > case.spare, "a tour may skip items that are worth more than the limit")
    index, worth = np.array([list(values), list(values.values())], np.int64)
    return CheckedCut(
        "bonus", 2 * (weight - limit), nodes, terms=(("skip", index[None, :], -2 * worth),), weight=weight
    )


def _loop(rules: CutRules, stated: Stated) -> CheckedCut:
    case = rules.case
    require(case.has_rentals and len(stated) == 4, "this kind of cut is not allowed here")
    car, inside = whole(stated["car"], 0, case.k), members(stated["set"], case.n, rules.version)
    nodes = (np.outer(np.arange(case.k) == car, inside)).reshape(1, -1)
    if "cities" in stated:
        i, j = (whole(city, 0, case.n) for city in listed(stated["cities"]))
        require(
            case.once and inside[i] != inside[j],
            "a span's cities must lie apart, and its car have one rental",
        )
        return CheckedCut("loop", 0, nodes, terms=(_terms("visit", -2, car, [i, j]), _terms("used", 2, car)))
    edges = {
        (kind, *sorted(whole(city, 0, case.n) for city in ends)) for kind, *ends in listed(stated["edges"])
    }
    require(
        len(edges) == len(stated["edges"]) and len(edges) % 2, "a loop needs an odd number of different edges"
    )
    terms = [_terms("used", len(edges) - 1, car)]
    for name in ("drive", "rental"):
        one, other = np.array([ends for kind, *ends in edges if kind == name], np.int64).reshape(-1, 2).T
        terms.append(_terms(name, -2, car, np.append(one, other), np.append(other, one)))
    crosses = all(kind in ("drive", "rental") and inside[i] != inside[j] for kind, i, j in edges)
    require(crosses, "a loop's edges must cross its set")
    return CheckedCut("loop", 0, nodes, terms=tuple(terms))


def _precedence(rules: CutRules, stated: Stated) -> CheckedCut:
    case, road = rules.case, stated["road"]
    earlier: Any = rules.earlier
    cars, is_base = np.arange(case.k)[:, None], np.arange(case.n) == case.base
    if road == "impossible":
        backwards, past_a_city = earlier.T, earlier.astype(np.float32) @ earlier > 0
        too_early, too_late = is_base[:, None] & earlier.any(axis=0), earlier.any(axis=1)[:, None] & is_base
        never = backwards | past_a_city | too_early | too_late | earlier.diagonal()[:, None]
        return CheckedCut("precedence", 0, terms=(_terms("drive", -1, cars, *np.nonzero(never)),))
    nodes = rules.cities(stated)
    inside = nodes[0, : case.n]
    if road in ("first", "last"):
        visited = earlier.any(axis=0) | earlier.any(axis=1)
        require(
            not inside[case.base] and visited[inside].any(),
            "the set must hold a city of a precedence, not the base",
        )
        elsewhere = earlier[inside].any(axis=0) if road == "first" else earlier[:, inside].any(axis=1)
    else:
        a, b = (whole(city, 0, case.n) for city in listed(road))
        require(
            earlier[a, b] and inside[a] and not inside[b], "the set must hold a city, and not one after it"
        )
        elsewhere = is_base | earlier[:, a] | earlier[b]
    origins = ~inside if road == "first" else inside
    uncounted = origins[:, None] & ~origins & (elsewhere[:, None] | elsewhere)
    return CheckedCut("precedence", 2, nodes, terms=(_terms("drive", -2, cars, *np.nonzero(uncounted)),))


def _ban(rules: CutRules, stated: Stated) -> CheckedCut:
    case, instance = rules.case, rules.case.instance
    tour = [whole(city, 0, case.n) for city in listed(stated["tour"])]
    cars = [whole(car, case.cars.start, case.cars.stop) for car in listed(stated["cars"])]
    is_tour = (
        len(cars) == len(tour) == len(set(tour)) >= (2 if case.quota else case.n) and tour[0] == case.base
    )
    require(is_tour and (cars[0] != cars[-1] or not case.once), "a ban needs a round trip of this case")
    evaluation = evaluate(instance, Solution(tour, cars))
    no_better = rules.bound is not None and (evaluation.scaled_cost or 0) >= rules.bound
    require(no_better or not evaluation.feasible, "a banned tour is feasible, and costs less than the bound")
    own = np.array(cars) - case.cars.start
    roads = np.array(list(pairwise([*tour, tour[0]])))
    origin, destination = (roads if case.directed else np.sort(roads)).T
    terms = _terms("drive", -1, own, origin, destination), _terms("stop", -1, np.roll(own, 1), own, tour)
    return CheckedCut("ban", 1 - 2 * len(tour), terms=terms)


def _parity(rules: CutRules, stated: Stated) -> CheckedCut:
    case = rules.case
    require(all(cut["kind"] != "parity" for cut in listed(stated["cuts"])), "a parity cut holds another")
    summands = [rules.cut(cut) for cut in stated["cuts"]]
    require(set(stated["rows"]) <= set(case.row_counts), "there is no such family of rows here")
    equations = {name: np.zeros(case.row_counts[name], np.int64) for name in stated["rows"]}
    for name, marks in equations.items():
        marks[[whole(row, 0, len(marks)) for row in listed(stated["rows"][name])]] = 1
    by_name: dict[str, list[list[int]]] = {}
    for name, *index in map(listed, listed(stated["ones"])):
        require(name in ("drive", "rental", "stop", "unused", "skip"), "there is no such kind of column")
        sizes = case.shape(name)
        by_name.setdefault(name, []).append([whole(i, 0, size) for i, size in zip(index, sizes, strict=True)])
    terms = tuple(_terms(name, -1, *np.transpose(indices)) for name, indices in by_name.items())
    summands.append(CheckedCut("ones", -len(stated["ones"]), terms=terms))
    total = case.right_hand_side(equations) + sum(cut.rhs - cut.constant for cut in summands)
    return CheckedCut("parity", -(-total // 2), summands=tuple(summands), equations=equations)


class Kind(NamedTuple):
    build: Callable[[CutRules, Stated], CheckedCut]
    #: The first version of the format that has it.
    since: int
    #: What it counts if a drive, or a rental, crosses one of a cut's sets.
    crossing: tuple[int, int] = (0, 0)


KINDS = {
    "reach": Kind(_reach, 1, (1, 0)),
    "comb": Kind(_comb, 1, (1, 0)),
    "chain": Kind(_chain, 1, (0, 1)),
    "pairing": Kind(_pairing, 1, (1, -1)),
    "switch": Kind(_switch, 1),
    "side": Kind(_side, 2),
    "use": Kind(_use, 2),
    "ban": Kind(_ban, 2),
    "parity": Kind(_parity, 2),
    "quota": Kind(_quota, 2),
    "bonus": Kind(_bonus, 2, (1, 0)),
    "loop": Kind(_loop, 3, (1, 1)),
    "sequence": Kind(_sequence, 3, (0, 1)),
    "precedence": Kind(_precedence, 3, (1, 0)),
}
