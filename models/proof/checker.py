"""Check a proof of a lower bound in exact integer arithmetic. docs/proofs.md says why the check is sound.

It trusts nothing but the instance, and shares no code with the solver.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances import Instance
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.models.proof.errors import ProofError
from cars_mip.models.proof.format import FORMAT, Lines

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

DRIVE, STOP, RENTAL, UNUSED = range(4)
#: Limits on the memory that a proof can make the checker use.
MAX_DEPTH, MAX_SET_BYTES, CHUNK = 2000, 2**30, 2**22


def check_proof(instance: Instance, data: bytes) -> int | None:
    """The lower bound that the proof certifies, in scaled units, or None if it certifies infeasibility."""
    lines = Lines(data)
    try:
        header = lines.next()
        require(header.get("format") == FORMAT, f"the format is not {FORMAT}")
        require(header["instance"] == fingerprint(instance), "the proof is for another instance or contract")
        bound = None if header["bound"] is None else whole(header["bound"], -(2**62), 2**62)
        for car in cases(instance):
            line = lines.next()
            require(line["car"] == car, f"the next case must be that of car {car}")
            check_tree(Case(instance, car, line["fee_split"]), lines, bound)
        lines.end()
    except ProofError as error:
        raise ProofError(f"line {lines.number}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ProofError(f"line {lines.number}: malformed ({type(error).__name__}: {error})") from None
    return bound


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ProofError(otherwise)


def whole(value: Any, low: int, end: int) -> int:
    require(type(value) is int and low <= value < end, f"expected a whole number from {low} to {end - 1}")
    return int(value)


def wholes(values: Any, length: int) -> Ints:
    fits = type(values) is list and len(values) == length and set(map(type, values)) <= {int}
    require(fits and max(map(abs, values), default=0) < 2**62, f"expected {length} whole numbers below 2**62")
    return np.array(values, np.int64)


def cases(instance: Instance) -> list[int | None]:
    """Every solution has several rentals (None), or one car drives it alone."""
    cars, base = instance.num_cars, instance.base
    may_be_alone = cars == 1 or instance.contract != "exactly-once"
    alone = [car for car in range(cars) if may_be_alone and instance.rental_allowed[car, base, base]]
    return [None, *alone] if cars > 1 else [*alone]


class Columns(NamedTuple):
    """0/1 variables. Each leads from ``car`` in ``city`` to ``next_car`` in ``next_city``."""

    kind: Ints
    car: Ints
    city: Ints
    next_car: Ints
    next_city: Ints
    #: Whether it is a stop that ends one rental and begins the next.
    change: Mask
    cost: Ints

    def only(self, chosen: Mask | slice) -> "Columns":
        return Columns(*(part[chosen] for part in self))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Cut:
    """A row ``>= rhs``. ``sets`` has a column for each node; ``witness`` is a role and a city or a car."""

    kind: str
    rhs: int
    sets: Mask
    witness: tuple[str, int] = ("", -1)
    road: tuple[int, int] = (-1, -1)


class Case:
    """The columns and rows that every solution of one case satisfies."""

    def __init__(self, instance: Instance, alone: int | None, fee_split: Any) -> None:
        cars = list(range(instance.num_cars)) if alone is None else [alone]
        self.n, self.k, self.base = instance.num_cities, len(cars), instance.base
        self.several = alone is None
        self.once = self.several and instance.contract != "repeat"
        self.directed = not instance.symmetric or self.n == 2 or (self.several and not self.once)
        self.has_rentals = self.several and fee_split is None
        n, k = self.n, self.k
        fee, pairs = instance.fee[cars], instance.rental_allowed[cars] & ~np.eye(n, dtype=bool)
        rent_price, drop_price = np.zeros((2, k, n), np.int64)
        if self.several and fee_split is not None:
            rent_price, drop_price = (wholes(prices, k * n).reshape(k, n) for prices in fee_split)
            below = rent_price[:, :, None] + drop_price[:, None, :] <= fee
            require(below[pairs].all(), "the split fees add up to more than a real fee")

        roads = instance.road_open[cars]
        car, i, j = np.nonzero(roads if self.directed else np.triu(roads))
        blocks = [(DRIVE, car, i, car, j, False, instance.travel[cars][car, i, j])]

        a, b, v = np.indices((k, k, n)).reshape(3, -1)
        change = self.several & ((a != b) | (v == self.base))
        can_change = pairs.any(axis=1)[a, v] & pairs.any(axis=2)[b, v] & ((a != b) | (not self.once))
        a, b, v, change = (part[~change | can_change] for part in (a, b, v, change))
        blocks += [(STOP, a, v, b, v, change, change * (drop_price[a, v] + rent_price[b, v]))]

        car, i, j = np.nonzero(pairs & self.has_rentals)
        blocks += [(RENTAL, car, i, car, j, False, fee[car, i, j])]
        car = np.arange(k if self.once and instance.contract == "at-most-once" else 0)
        blocks += [(UNUSED, car, self.base, car, self.base, False, 0)]
        parts = zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
        self.columns = Columns(*map(np.concatenate, parts))
        self.largest_cost = int(np.abs(self.columns.cost).max(initial=0))

        self.row_counts = {"leave": k * n, "cover": n}
        self.row_counts |= {"arrive": k * n} if self.directed else {}
        self.row_counts |= {"one_rent": k, "one_drop": k} if self.once else {}
        self.row_counts |= {"rented": k * n, "dropped": k * n} if self.has_rentals else {}

    def members(self, text: str, of_cities: bool) -> Mask:
        """A set of nodes from its bits; a set of cities stands for all their nodes."""
        size = self.n if of_cities else self.k * self.n
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8)).astype(bool)
        require(len(bits) == (size + 7) // 8 * 8, f"a set must have {size} bits")
        return np.tile(bits[:size], (1, self.k if of_cities else 1))

    def inner_city(self, city: Any) -> int:
        require(whole(city, 0, self.n) != self.base, "the city must not be the base")
        return int(city)

    def cut(self, stated: dict[str, Any]) -> Cut:
        """The row of a cut, after checking that it is a member of its family."""
        kind = stated["kind"]
        if kind == "switch":
            require(self.several, "a tour by one car has no switch")
            return Cut(kind, 1, np.zeros((0, self.k * self.n), bool))
        members = self.members(stated["set"], of_cities=kind in ("comb", "chain"))
        if kind == "reach":
            (role,) = set(stated) - {"kind", "set"}
            if role == "city":
                return Cut(kind, 0, members, (role, self.inner_city(stated[role])))
            require(self.once and role in ("rent", "drop", "base"), "this witness is not allowed here")
            return Cut(kind, 0, members, (role, whole(stated[role], 0, self.k)))
        if kind == "comb":
            count = len(stated["teeth"])
            require(3 <= count <= self.n and count % 2 == 1, "a comb needs an odd number of teeth, from 3")
            teeth, handle = np.zeros((count, self.n), bool), members[0, : self.n]
            for tooth, cities in zip(teeth, stated["teeth"], strict=True):
                tooth[[whole(city, 0, self.n) for city in cities]] = True
            require(teeth.sum(axis=0).max() <= 1, "a comb's teeth overlap")
            on_both_sides = (teeth & handle).any(axis=1) & (teeth & ~handle).any(axis=1)
            require(on_both_sides.all(), "a tooth lies on one side of the handle")
            return Cut(kind, 3 * count + 1, np.vstack((members, np.tile(teeth, self.k))))
        require(kind in ("chain", "pairing") and self.has_rentals, "this kind of cut is not allowed here")
        if kind == "pairing":
            return Cut(kind, 0, members)
        city = self.inner_city(stated["city"])
        require(members[0, city] and not members[0, self.base], "a chain's set holds its city, not the base")
        return Cut(kind, 0, members, ("city", city))

    def split(self, question: list[Any], c: Columns) -> tuple[Mask, Mask, list[Cut]]:
        """The columns that are 0 after a no, those that are 0 after a yes, and the row that a yes adds."""
        kind, *about = question
        stop, unused = c.kind == STOP, c.kind == UNUSED
        if kind == "road":
            i, j = (whole(city, 0, self.n) for city in about)
            row = Cut(kind, 1, np.zeros((0, self.k * self.n), bool), road=(i, j))
            return (c.kind == DRIVE) & (c.city == i) & (c.next_city == j), np.zeros_like(stop), [row]
        if kind == "switch":
            (v,) = (whole(city, 0, self.n) for city in about)
            return stop & (c.city == v) & c.change, stop & (c.city == v) & ~c.change, []
        if kind in ("used", "follows"):
            require(self.once, "this question is not allowed here")
            cars = [whole(car, 0, self.k) for car in about]
            if kind == "used":
                (a,) = cars
                return ((c.car == a) | (c.next_car == a)) & ~unused, unused & (c.car == a), []
            a, b = cars
            this = c.change & (c.city != self.base) & (c.car == a) & (c.next_car == b)
            return this, (c.change | unused) & ((c.car == a) | (c.next_car == b)) & ~this, []
        require(kind in ("visit", "rent", "drop") and len(about) == 2, "there is no such question")
        a, v = whole(about[0], 0, self.k), whole(about[1], 0, self.n)
        if kind == "visit":
            this = ~unused & (((c.car == a) & (c.city == v)) | ((c.next_car == a) & (c.next_city == v)))
            return this, stop & (c.city == v) & ~this, []
        of_car = (c.next_car if kind == "rent" else c.car) == a
        this = c.change & of_car & (c.city == v)
        return this, ((stop & (c.city == v)) | ((c.change | unused) & of_car & self.once)) & ~this, []

    def price(self, step: dict[str, Any], scope: list[Cut], columns: Columns) -> tuple[int, int, Ints]:
        """The step's weight, a lower bound on weight times the cost, and each column's reduced cost."""
        weight = whole(step["weight"], 0, 2**62)
        require(set(step["rows"]) <= set(self.row_counts), "there is no such family of rows here")
        rows = {name: wholes(values, self.row_counts[name]) for name, values in step["rows"].items()}
        cuts = [scope[whole(number, 0, len(scope))] for number in step["cuts"]]
        on_cuts = wholes(step["multipliers"], len(cuts))
        require((on_cuts >= 0).all(), "a cut has a negative multiplier")
        require(sum(cut.sets.size + 1 for cut in cuts) <= MAX_SET_BYTES, "the step has too many cuts")
        # A column has at most 7 entries of 1 in the equations, and one of at most 3 in each cut.
        largest_row = max((int(np.abs(values).max()) for values in rows.values()), default=0)
        largest = weight * self.largest_cost + 7 * largest_row + 3 * sum(on_cuts.tolist())
        require(largest < 2**62, "the multipliers are so large that a sum could overflow")

        reduced = weight * columns.cost - self.equation_charges(rows, columns)
        size = max(1, CHUNK // (1 + len(cuts)))
        for start in range(0, len(reduced), size):
            part = slice(start, start + size)
            reduced[part] -= self.cut_charges(cuts, on_cuts, columns.only(part))
        total = sum(sum(rows[name].tolist()) for name in ("cover", "one_rent", "one_drop") if name in rows)
        total += sum(cut.rhs * multiplier for cut, multiplier in zip(cuts, on_cuts.tolist(), strict=True))
        return weight, total + sum(reduced[reduced < 0].tolist()), reduced

    def equation_charges(self, rows: dict[str, Ints], c: Columns) -> Ints:
        def dual(name: str, index: Ints) -> Ints:
            return rows[name][index] if name in rows else np.zeros_like(index)

        tail, head = c.car * self.n + c.city, c.next_car * self.n + c.next_city
        arrive = "arrive" if self.directed else "leave"
        charges = (c.kind == DRIVE) * (dual("leave", tail) + dual(arrive, head))
        charges += (c.kind == STOP) * (dual("cover", c.city) - dual(arrive, tail) - dual("leave", head))
        charges += (c.change | (c.kind == UNUSED)) * (dual("one_drop", c.car) + dual("one_rent", c.next_car))
        charges += (c.kind == RENTAL) * (dual("rented", tail) + dual("dropped", head))
        charges -= c.change * (dual("dropped", tail) + dual("rented", head))
        return np.asarray(charges)

    def cut_charges(self, cuts: list[Cut], on_cuts: Ints, c: Columns) -> Ints:
        """For each column, the sum over the cuts of its coefficient times the multiplier."""
        tail, head = c.car * self.n + c.city, c.next_car * self.n + c.next_city
        charges = np.zeros_like(tail)

        def sets_of(*kinds: str) -> tuple[list[Cut], Mask, Ints]:
            """These kinds' cuts, their sets as [node, set], and each set's multiplier."""
            places = [place for place, cut in enumerate(cuts) if cut.kind in kinds]
            sets = [np.zeros((0, self.k * self.n), bool), *(cuts[place].sets for place in places)]
            multipliers = np.repeat(on_cuts[places], [len(part) for part in sets[1:]] or 0)
            return [cuts[place] for place in places], np.concatenate(sets).T.copy(), multipliers

        for kind, sign, families in (
            (DRIVE, 1, ("reach", "comb", "pairing")),
            (RENTAL, 1, ("chain",)),
            (RENTAL, -1, ("pairing",)),
        ):
            if (mine := c.kind == kind).any():
                _, sets, multipliers = sets_of(*families)
                charges[mine] += sign * np.einsum("ij,j->i", sets[tail[mine]] ^ sets[head[mine]], multipliers)

        if (mine := c.kind == STOP).any():
            reach, sets, multipliers = sets_of("reach")
            coefficients = self.reach_coefficients(reach, sets[tail[mine]], sets[head[mine]], c.only(mine))
            charges[mine] += np.einsum("ij,j->i", coefficients, multipliers)

        for cut, multiplier in zip(cuts, on_cuts.tolist(), strict=True):
            if cut.kind == "chain":
                charges[c.change & (c.city == cut.witness[1])] -= 2 * multiplier
            elif cut.kind == "switch":
                charges[c.change & (c.city != self.base)] += multiplier
            elif cut.kind == "road":
                charges[(c.kind == DRIVE) & (c.city == cut.road[0]) & (c.next_city == cut.road[1])] += multiplier
        return charges

    def reach_coefficients(self, cuts: list[Cut], tail_in: Mask, head_in: Mask, c: Columns) -> NDArray[np.int8]:
        """As [stop, cut]: how often the stop crosses the set's border, less 2 if it is a witness in the set."""

        def witness(role: str, of: Ints) -> Mask:
            named = np.array([cut.witness[1] if cut.witness[0] == role else -1 for cut in cuts], np.int64)
            return np.asarray(of[:, None] == named)

        at_base, change = (c.city == self.base)[:, None], c.change[:, None]
        drops = change & witness("drop", c.car) | at_base & witness("base", c.car)
        rents = change & witness("rent", c.next_car) | at_base & witness("base", c.next_car)
        tail, head = tail_in.view(np.int8), head_in.view(np.int8)
        # The tour leaves every set between its last car and its first, so both ends count apart there.
        base = tail - 2 * (tail & drops) + head - 2 * (head & rents)
        inner = (tail ^ head) - 2 * ((tail | head) & (drops | rents | witness("city", c.city)))
        return np.where(at_base, base, inner).astype(np.int8)


def check_tree(case: Case, lines: Lines, bound: int | None) -> None:
    """Check that no solution of the case costs less than the bound, or that there is none."""
    evident = bound is not None and bound <= 0  # an instance has no negative cost
    stack: list[tuple[Mask, list[Cut], bool]] = [(np.ones(len(case.columns.kind), bool), [], evident)]
    while stack:
        alive, scope, closed = stack.pop()
        node = lines.next()
        scope = list(scope)
        room = MAX_SET_BYTES - sum(cut.sets.size + 256 for cut in scope)
        for stated in node["cuts"]:
            scope.append(case.cut(stated))
            room -= scope[-1].sets.size + 256
            require(room >= 0, "too many cuts are stated on one path")
        for step in [] if closed else node["steps"]:
            weight, total, reduced = case.price(step, scope, case.columns.only(alive))
            # A solution below the bound costs at most bound - 1, which leaves this much for reduced costs.
            if weight == 0 or bound is not None:
                spare = weight * ((bound or 0) - 1) - total
                closed = closed or spare < 0
                alive[alive] = reduced <= min(max(spare, 0), 2**62)
        if node["branch"] is None:
            require(closed, "a leaf does not reach the bound")
            continue
        require(len(stack) < MAX_DEPTH, "the tree is too deep")
        after_no, after_yes = alive.copy(), alive.copy()
        zero_if_no, zero_if_yes, rows = case.split(node["branch"], case.columns.only(alive))
        after_no[alive], after_yes[alive] = ~zero_if_no, ~zero_if_yes
        stack += [(after_yes, scope + rows, closed), (after_no, scope, closed)]
