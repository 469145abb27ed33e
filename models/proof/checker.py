"""Check a proof of a lower bound in exact integer arithmetic. docs/internals/proofs.md says why it is sound.

It trusts nothing but the instance, and shares no code with the solver.
"""

from collections.abc import Iterator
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
ROLES = ("city", "rent", "drop", "base")
#: Limits on the memory that a proof can make the checker use.
MAX_DEPTH, MAX_CUT_BYTES, CHUNK = 10_000, 2**29, 2**20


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
            expected = "several rentals" if car is None else f"car {car} alone"
            require(type(line["car"]) is type(car) and line["car"] == car, f"expected the case of {expected}")
            check_tree(Case(instance, car, line["fee_split"]), lines, bound)
        lines.end()
    except ProofError as error:
        raise ProofError(f"line {lines.number}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ProofError(f"line {lines.number}: malformed ({type(error).__name__}: {error})") from None
    except MemoryError:
        raise ProofError(f"line {lines.number}: there is not enough memory to check it") from None
    return bound


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ProofError(otherwise)


def listed(value: Any) -> list[Any]:
    if type(value) is not list:
        raise ProofError("expected a list")
    return value


def whole(value: Any, low: int, end: int) -> int:
    if type(value) is not int or not low <= value < end:  # isinstance would let true and false pass
        raise ProofError(f"expected a whole number from {low} to {end - 1}")
    return value


def wholes(values: Any, length: int) -> Ints:
    """Checked one by one, because numpy would silently convert floats, booleans and text."""
    fits = len(listed(values)) == length and set(map(type, values)) <= {int}
    require(fits and max(map(abs, values), default=0) < 2**62, f"expected {length} whole numbers below 2**62")
    return np.array(values, np.int64)


def chunks(chosen: Mask, width: int) -> Iterator[Ints]:
    """The chosen places, so few at a time that a table with ``width`` entries for each stays small."""
    places, size = np.flatnonzero(chosen), 1 + CHUNK // (1 + width)
    return (places[start : start + size] for start in range(0, len(places), size))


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

    def only(self, places: Ints) -> "Columns":
        return Columns(*(part[places] for part in self))  # type: ignore[arg-type]

    def on_road(self, origin: int, destination: int) -> Mask:
        return np.asarray((self.kind == DRIVE) & (self.city == origin) & (self.next_city == destination))


@dataclass(frozen=True)
class Cut:
    """A row ``>= rhs``. ``sets`` has a column for each node; ``witness`` is a role and a city or a car."""

    kind: str
    rhs: int
    sets: Mask
    witness: tuple[str, int] = ("", -1)
    road: tuple[int, int] = (-1, -1)

    @property
    def size(self) -> int:
        """Roughly the bytes that it takes."""
        return self.sets.size + 512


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
        self.no_sets = np.zeros((0, k * n), bool)
        fee, pairs = instance.fee[cars], instance.rental_allowed[cars] & ~np.eye(n, dtype=bool)
        rent_price, drop_price = np.zeros((2, k, n), np.int64)
        if fee_split is not None:
            require(self.several, "a tour by one car has no fees to split")
            rent_price, drop_price = (wholes(prices, k * n).reshape(k, n) for prices in listed(fee_split))
            below = rent_price[:, :, None] + drop_price[:, None, :] <= fee
            require(below[pairs].all(), "the split fees add up to more than a real fee")

        roads = instance.road_open[cars]
        car, i, j = np.nonzero(roads if self.directed else np.triu(roads))
        blocks: list[tuple[Any, ...]] = [(DRIVE, car, i, car, j, False, instance.travel[cars][car, i, j])]

        a, b, v = np.indices((k, k, n)).reshape(3, -1)
        change = self.several & ((a != b) | (v == self.base))
        can_drop, can_rent = np.array([pairs.any(axis=1), pairs.any(axis=2)])
        can_change = can_drop[a, v] & can_rent[b, v] & ((a != b) | (not self.once))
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
        packed = bytes.fromhex(text)
        require(len(text) == 2 * len(packed) == (size + 7) // 8 * 2, f"a set must have {size} bits")
        bits = np.unpackbits(np.frombuffer(packed, np.uint8), count=size).astype(bool)
        return np.tile(bits, (1, self.k)) if of_cities else bits[None, :]

    def inner_city(self, city: Any) -> int:
        require(whole(city, 0, self.n) != self.base, "the city must not be the base")
        return int(city)

    def cut(self, stated: dict[str, Any]) -> Cut:
        """The row of a cut, after checking that it is a member of its family."""
        kind = stated["kind"]
        if kind == "switch":
            require(self.several, "a tour by one car has no switch")
            return Cut(kind, 1, self.no_sets)
        require(kind in ("reach", "comb", "chain", "pairing"), "there is no such kind of cut")
        members = self.members(stated["set"], of_cities=kind in ("comb", "chain"))
        if kind == "reach":
            require(len(stated) == 3, "a reach cut has exactly one witness")
            (role,) = set(stated) - {"kind", "set"}
            if role == "city":
                return Cut(kind, 0, members, (role, self.inner_city(stated[role])))
            require(self.once and role in ROLES, "this witness is not allowed here")
            return Cut(kind, 0, members, (role, whole(stated[role], 0, self.k)))
        if kind == "comb":
            count = len(listed(stated["teeth"]))
            require(3 <= count <= self.n and count % 2 == 1, "a comb needs an odd number of teeth, from 3")
            teeth, handle = np.zeros((count, self.n), bool), members[0, : self.n]
            for tooth, cities in zip(teeth, stated["teeth"], strict=True):
                tooth[[whole(city, 0, self.n) for city in listed(cities)]] = True
            require(teeth.sum(axis=0).max() <= 1, "a comb's teeth overlap")
            on_both_sides = (teeth & handle).any(axis=1) & (teeth & ~handle).any(axis=1)
            require(on_both_sides.all(), "a tooth lies on one side of the handle")
            return Cut(kind, 3 * count + 1, np.vstack((members, np.tile(teeth, self.k))))
        require(self.has_rentals, "this kind of cut is not allowed here")
        if kind == "pairing":
            return Cut(kind, 0, members)
        city = self.inner_city(stated["city"])
        require(members[0, city] and not members[0, self.base], "a chain's set holds its city, not the base")
        return Cut(kind, 0, members, ("city", city))

    def split(self, question: Any, c: Columns) -> tuple[Mask, Mask, list[Cut]]:
        """The columns that are 0 after a no, those that are 0 after a yes, and the row that a yes adds."""
        kind, *about = listed(question)
        stop, unused = c.kind == STOP, c.kind == UNUSED
        if kind == "road":
            i, j = (whole(city, 0, self.n) for city in about)
            return c.on_road(i, j), np.zeros_like(stop), [Cut(kind, 1, self.no_sets, road=(i, j))]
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
        cuts = [scope[whole(number, 0, len(scope))] for number in listed(step["cuts"])]
        on_cuts = wholes(step["multipliers"], len(cuts))
        require((on_cuts >= 0).all(), "a cut has a negative multiplier")
        require(sum(cut.size for cut in cuts) <= MAX_CUT_BYTES, "the step has too many cuts")
        # A column has at most 7 entries of 1 in the equations, and one of at most 3 in each cut.
        largest_row = max((int(np.abs(values).max()) for values in rows.values()), default=0)
        largest = weight * self.largest_cost + 7 * largest_row + 3 * sum(on_cuts.tolist())
        require(largest < 2**62, "the multipliers are so large that a sum could overflow")

        reduced = weight * columns.cost - self.equation_charges(rows, columns)
        if cuts:
            reduced -= self.cut_charges(cuts, on_cuts, columns)
        total = sum(sum(rows[name].tolist()) for name in ("cover", "one_rent", "one_drop") if name in rows)
        total += sum(cut.rhs * multiplier for cut, multiplier in zip(cuts, on_cuts.tolist(), strict=True))
        return weight, total + sum(reduced[reduced < 0].tolist()), reduced

    def equation_charges(self, rows: dict[str, Ints], c: Columns) -> Ints:
        """For each column, the sum over the equations of its coefficient times the multiplier."""

        def dual(name: str, index: Ints) -> Ints | int:
            return rows[name][index] if name in rows else 0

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

        def sets_of(*kinds: str) -> tuple[Mask, Ints]:
            """The sets of these kinds' cuts as [node, set], and each set's multiplier."""
            places = [place for place, cut in enumerate(cuts) if cut.kind in kinds]
            sets = np.concatenate([self.no_sets, *(cuts[place].sets for place in places)])
            return sets.T.copy(), on_cuts[[place for place in places for _ in range(len(cuts[place].sets))]]

        for kind, sign, families in (
            (DRIVE, 1, ("reach", "comb", "pairing")),
            (RENTAL, 1, ("chain",)),
            (RENTAL, -1, ("pairing",)),
        ):
            sets, multipliers = sets_of(*families)
            for part in chunks(c.kind == kind, len(multipliers)):
                charges[part] += sign * np.einsum("ij,j->i", sets[tail[part]] ^ sets[head[part]], multipliers)

        witnesses = [cut.witness for cut in cuts if cut.kind == "reach"]
        named = {role: np.array([w if r == role else -1 for r, w in witnesses], np.int64) for role in ROLES}
        sets, multipliers = sets_of("reach")
        for part in chunks(c.kind == STOP, len(multipliers)):
            coefficients = self.reach_coefficients(named, sets[tail[part]], sets[head[part]], c.only(part))
            charges[part] += np.einsum("ij,j->i", coefficients, multipliers)

        on_change = np.zeros(self.n, np.int64)
        for cut, multiplier in zip(cuts, on_cuts.tolist(), strict=True):
            if cut.kind == "chain":
                on_change[cut.witness[1]] -= 2 * multiplier
            elif cut.kind == "switch":
                on_change[np.arange(self.n) != self.base] += multiplier
            elif cut.kind == "road":
                charges[c.on_road(*cut.road)] += multiplier
        return charges + c.change * on_change[c.city]

    def reach_coefficients(
        self, named: dict[str, Ints], tail_in: Mask, head_in: Mask, c: Columns
    ) -> NDArray[np.int8]:
        """As [stop, cut]: how often the stop crosses the set's border, less 2 if it is a witness inside."""

        def witness(role: str, of: Ints) -> Mask:
            return np.asarray(of[:, None] == named[role])

        at_base, change = (c.city == self.base)[:, None], c.change[:, None]
        drops = change & witness("drop", c.car) | at_base & witness("base", c.car)
        rents = change & witness("rent", c.next_car) | at_base & witness("base", c.next_car)
        tail, head = tail_in.view(np.int8), head_in.view(np.int8)
        # The tour leaves every set between its last car and its first, so both ends count apart there.
        base = tail - 2 * (tail & drops) + head - 2 * (head & rents)
        inner = (tail ^ head) - 2 * ((tail | head) & (drops | rents | witness("city", c.city)))
        return np.asarray(np.where(at_base, base, inner), np.int8)


def check_tree(case: Case, lines: Lines, bound: int | None) -> None:
    """Check that no solution of the case costs less than the bound, or that there is none."""
    # A node's live columns are order[:live]. Its descendants only shuffle those, and only append to its
    # scope, so two lengths bring its state back, and a deep tree takes no more memory than a flat one.
    order = np.arange(len(case.columns.kind))
    live = len(order)
    scope: list[Cut] = []
    room = MAX_CUT_BYTES
    closed = bound is not None and bound <= 0  # an instance has no negative cost
    waiting_for_yes: list[tuple[Any, int, int, int, bool]] = []

    def without(zero: Mask) -> int:
        """Move these of the live columns behind the others, and count the others."""
        order[:live] = np.concatenate((order[:live][~zero], order[:live][zero]))
        return live - int(zero.sum())

    while True:
        node = lines.next()
        for stated in listed(node["cuts"]):
            scope.append(case.cut(stated))
            room -= scope[-1].size
            require(room >= 0, "too many cuts are stated on one path")
        for step in listed(node["steps"]):
            weight, total, reduced = case.price(step, scope, case.columns.only(order[:live]))
            if weight == 0 or bound is not None:
                # A solution below the bound costs at most bound - 1, which leaves this for reduced costs.
                spare = weight * ((bound or 0) - 1) - total
                closed = closed or spare < 0
                live = 0 if closed else without(reduced > min(spare, 2**62))

        if (question := node["branch"]) is not None:
            require(len(waiting_for_yes) < MAX_DEPTH, "the tree is too deep")
            zero_if_no, _, _ = case.split(question, case.columns.only(order[:live]))
            waiting_for_yes.append((question, live, len(scope), room, closed))
            live = without(zero_if_no)
            continue
        require(closed, "a leaf does not reach the bound")
        if not waiting_for_yes:
            return
        question, live, inherited, room, closed = waiting_for_yes.pop()
        _, zero_if_yes, rows = case.split(question, case.columns.only(order[:live]))
        live = without(zero_if_yes)
        scope[inherited:] = rows
        room -= sum(row.size for row in rows)
        require(room >= 0, "too many cuts are stated on one path")
