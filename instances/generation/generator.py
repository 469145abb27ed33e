"""Seeded instances with costs like CaRSLib's or of another family, and with any mix of the variants."""

from __future__ import annotations

import os
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.bonded import Bonded
from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.formats.vector_costs import Integers, fee_from_vector, travel_from_vector
from cars_mip.instances.generation.calendars import nearest_neighbour_tour, with_calendar
from cars_mip.instances.generation.families import Family, Land, Matrix, by_road, checked_family
from cars_mip.instances.generation.geography import Geography, from_file, random_points
from cars_mip.instances.instance import Contract, Instance, checked_contract
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.arrays import PerCar
from cars_mip.instances.validation.labels import checked_base, checked_count, is_number
from cars_mip.instances.validation.limits import check_size

Mask = NDArray[np.bool_]


class _Stream(IntEnum):
    """Each has its own random stream, so that adding a variant leaves the rest of an instance as it was."""

    POINTS = auto()
    TRAVEL = auto()
    FEE = auto()
    ASYMMETRY = auto()
    HIDDEN_TOUR = auto()
    AGENCIES = auto()
    ROADS = auto()
    REGIONS = auto()
    BONUS = auto()
    CALENDAR = auto()


def generate(
    cities: int | FilePath,
    cars: int,
    *,
    seed: int = 0,
    family: str | None = None,
    euclidean: bool = True,
    rent_share: float = 1.0,
    drop_share: float = 1.0,
    closed_share: float = 0.0,
    asymmetric: bool = False,
    bonded: float | None = None,
    contract: Contract = "at-most-once",
    base: int = 0,
    name: str | None = None,
    quota: float | str | None = None,
    calendar: bool = False,
    appointments: int | None = None,
    column: str | int | None = None,
    decimal_mark: str | None = None,
) -> Instance:
    """Make an instance that has a solution. The same arguments give the same instance.

    ``cities`` is a number of random cities, or the path of a TSPLIB file or of a CSV map. Each car can be
    rented in about ``rent_share`` of the cities and dropped in ``drop_share`` of them, and about
    ``closed_share`` of the roads are closed to it. ``bonded`` is the rate of bonded fees. With a
    ``quota``, an amount or a share such as ``"80%"``, each city gets a bonus: that in the map's column
    ``bonus``, or else one from 0 to 100. ``column`` and ``decimal_mark`` are as in ``read``.

    ``calendar`` adds durations, stays, prices by the day, a deadline, and an appointment in a fifth of the
    cities. A number of ``appointments`` implies it.

    Costs are like CaRSLib's, unless ``family`` is ``roads``, ``homes``, ``noisy``, ``city-prices``,
    ``nearly-symmetric``, ``random`` or ``random-asymmetric``.
    """
    cars, seed = checked_count(cars, "cars"), checked_count(seed, "seed")
    for label, share in (("rent", rent_share), ("drop", drop_share), ("closed", closed_share)):
        if not is_number(share) or not 0 <= share <= 1:
            raise InputError(f"the {label} share must be a number from 0 to 1, not {quoted(share)}")
    kind = None
    if family is not None:
        is_file = isinstance(cities, str | os.PathLike)
        kind = checked_family(family, from_file=is_file, euclidean=euclidean, asymmetric=asymmetric)
    geography = None
    if isinstance(cities, str | os.PathLike):
        geography = from_file(cities, TableOptions(column, decimal_mark), with_bonus=quota is not None)
    count = len(geography.distances) if geography else checked_count(cities, "cities")
    check_size(count, cars)
    if checked_contract(contract) == "exactly-once" and cars > count:
        raise InputError(f"a tour of {count} cities cannot use each of {cars} cars exactly once")
    if geography is None and euclidean and (kind is None or kind.uses_map):
        geography = random_points(count, _stream(seed, _Stream.POINTS))

    stem = geography.name if geography else "random"
    prices: _Prices | _FamilyPrices
    if kind is None:
        regions = _regions(seed, geography, cars) if geography and euclidean else None
        prices = _Prices(seed, count, geography, regions, asymmetric, _unit(geography))
        stem += f"-{count}{'e' if euclidean else 'n'}"
    else:
        prices = _FamilyPrices(seed, kind, _land(seed, kind, geography, count, cars), asymmetric)
        stem = f"{stem}-{family}-{count}" if geography else f"{family}-{count}"
    if appointments is not None and checked_count(appointments, "appointments") >= count:
        raise InputError(f"{count} cities have room for {count - 1} appointments, not {appointments}")
    calendar = calendar or appointments is not None
    distances = geography.distances if geography else None
    stops, paths = _hidden_tour(seed, count, cars, checked_base(base, count), distances if calendar else None)
    limits = _Restrictions(seed, count, paths)
    instance = Instance(
        PerCar(cars, prices.travel),
        PerCar(cars, prices.fee) if bonded is None else [Bonded(bonded)] * cars,
        road_open=PerCar(cars, lambda car: limits.roads(car, closed_share, asymmetric)),
        rental_allowed=PerCar(
            cars, lambda car: limits.rentals(car, rent_share, drop_share, prices.agencies(car))
        ),
        contract=contract,
        base=base,
        name=f"{stem}-{cars}cars-seed{seed}" if name is None else name,
        city_names=geography.city_names if geography else None,
        coordinates=geography.points if geography else None,
        geographic=geography is not None and geography.geographic,
        bonus=None if quota is None else _bonus(seed, count, geography),
        quota=quota,
    )
    if (rule := instance.rules.get(Quota)) is not None and rule.spare < 0:
        total = rule.shown(sum(rule.bonus))
        raise InputError(f"no tour can meet a quota of {instance.quota}: the total bonus is {total}")
    if calendar:
        appointments = count // 5 if appointments is None else appointments
        return with_calendar(instance, distances, stops, appointments, _stream(seed, _Stream.CALENDAR))
    return instance


class _Prices(NamedTuple):
    """As in CaRSLib, each car is cheap in some cities and dear in others: that makes a change of car pay."""

    seed: int
    cities: int
    geography: Geography | None
    #: For Euclidean costs, the car that is at home in each city.
    regions: Integers | None
    asymmetric: bool
    unit: float

    def travel(self, car: int) -> Integers:
        rng = _stream(self.seed, _Stream.TRAVEL, car)
        if self.regions is not None and self.geography:
            # Over a whole tour this surcharge is worth several fees, however few the cities are.
            abroad = round(35 * self._top_rate / self.cities) * (self.regions != car)
            travel = travel_from_vector(self._draw(rng, 15 * self.unit) + abroad, self.geography.distances)
        else:
            travel = self._irregular_travel(rng)
        if self.asymmetric:
            rng = _stream(self.seed, _Stream.ASYMMETRY, car)
            for row in travel:
                row += self._draw(rng, 6 * self.unit)
        return travel

    def fee(self, car: int) -> Integers:
        rng = _stream(self.seed, _Stream.FEE, car)
        top = self._top_rate
        if self.regions is not None:
            return fee_from_vector(self._draw(rng, top))
        fee: Integers = self._draw(rng, top)[:, None] + self._draw(rng, top / 2)
        for row in fee:
            row += self._draw(rng, top / 3)
        return fee

    def agencies(self, car: int) -> Mask:
        return np.ones(self.cities, dtype=np.bool_)

    @property
    def _top_rate(self) -> float:
        return 15 * max(1, self.unit / 3)

    def _irregular_travel(self, rng: np.random.Generator) -> Integers:
        """Strong effects of the cities, a few of them tenfold, and noise on each road."""
        effects = self._draw(rng, 25 * self.unit) * np.where(rng.random(self.cities) < 0.07, 10, 1)
        roads = np.zeros((self.cities, self.cities), dtype=np.int64)
        for city in range(self.cities):
            row = self._draw(rng, 6 * self.unit)
            if self.geography:
                row += (self.geography.distances[city] * rng.uniform(0.5, 1.5, self.cities)).astype(np.int64)
            roads[city, city + 1 :] = roads[city + 1 :, city] = row[city + 1 :]
        return travel_from_vector(effects, roads)

    def _draw(self, rng: np.random.Generator, top: float) -> Integers:
        return rng.integers(1, round(top), self.cities, endpoint=True)


class _FamilyPrices(NamedTuple):
    seed: int
    family: Family
    land: Land
    asymmetric: bool

    def travel(self, car: int) -> Matrix:
        travel = self.family.travel(self.land, car, _stream(self.seed, _Stream.TRAVEL, car))
        if self.asymmetric:
            travel *= _stream(self.seed, _Stream.ASYMMETRY, car).uniform(1, 1.5, travel.shape)
        return _rounded(travel)

    def fee(self, car: int) -> Matrix:
        return _rounded(self.family.fee(self.land, car, _stream(self.seed, _Stream.FEE, car)))

    def agencies(self, car: int) -> Mask:
        if self.family.regional_firms:
            return self.land.agencies(car)
        return np.ones(self.land.cities, dtype=np.bool_)


def _rounded(costs: Matrix) -> Matrix:
    whole = np.rint(costs)
    np.fill_diagonal(whole, 0)
    return whole


def _land(seed: int, family: Family, geography: Geography | None, cities: int, cars: int) -> Land:
    if geography is None:
        return Land(np.zeros((cities, cities)), [])
    distances = by_road(geography.distances) if family.regional_firms else geography.distances
    return Land(distances.astype(np.float64), _homes(seed, geography, cars))


class _Restrictions(NamedTuple):
    """Random masks that spare one hidden solution, in which car k drives ``paths[k]``."""

    seed: int
    cities: int
    paths: list[list[int]]

    def roads(self, car: int, closed_share: float, one_way: bool) -> Mask:
        roads = np.ones((self.cities, self.cities), dtype=np.bool_)
        rng = _stream(self.seed, _Stream.ROADS, car)
        if not closed_share:
            return roads
        for city in range(self.cities):
            roads[city] = rng.random(self.cities) >= closed_share
            if not one_way:
                roads[city, :city] = roads[:city, city]
        # In both directions, since a bonded car needs a way back.
        path = self.paths[car]
        roads[path[:-1], path[1:]] = roads[path[1:], path[:-1]] = True
        return roads

    def rentals(self, car: int, rent_share: float, drop_share: float, agencies: Mask) -> Mask:
        draws = _stream(self.seed, _Stream.AGENCIES, car).random((2, self.cities))
        rent, drop = agencies & (draws[0] < rent_share), agencies & (draws[1] < drop_share)
        rent[self.paths[car][:1]] = drop[self.paths[car][-1:]] = True
        allowed: Mask = rent[:, None] & drop
        return allowed


def _hidden_tour(
    seed: int, cities: int, cars: int, base: int, distances: Integers | None
) -> tuple[list[int], list[list[int]]]:
    """Its stops, and each car's part of them. It is short by ``distances``, or else random."""
    rng = _stream(seed, _Stream.HIDDEN_TOUR)
    stops = [base, *(city for city in rng.permutation(cities).tolist() if city != base), base]
    if distances is not None:
        stops = nearest_neighbour_tour(distances, base)
    used = min(cars, cities)
    paths = [stops[turn * cities // used : (turn + 1) * cities // used + 1] for turn in range(used)]
    return stops, [paths[turn] if turn < used else [] for turn in rng.permutation(cars)]


def _bonus(seed: int, cities: int, geography: Geography | None) -> list[float] | Integers:
    if geography and geography.bonus:
        return geography.bonus
    return _stream(seed, _Stream.BONUS).integers(0, 100, cities, endpoint=True)


def _homes(seed: int, geography: Geography, cars: int) -> list[int]:
    """A city for each car, far from the others."""
    distances = geography.distances
    homes = [int(_stream(seed, _Stream.REGIONS).integers(len(distances)))]
    while len(homes) < cars:
        homes.append(int(distances[homes].min(axis=0).argmax()))
    return homes


def _regions(seed: int, geography: Geography, cars: int) -> Integers:
    """Give each city to the car with the nearest home."""
    regions: Integers = geography.distances[_homes(seed, geography, cars)].argmin(axis=0)
    return regions


def _unit(geography: Geography | None) -> float:
    """What prices are multiplied by, to weigh as much against a short leg as they do in CaRSLib."""
    if geography is None:
        return 1.0
    nearest = [np.delete(row, city).min() for city, row in enumerate(geography.distances)]
    return max(1.0, float(np.mean(nearest)) / 5)


def _stream(seed: int, part: _Stream, car: int = 0) -> np.random.Generator:
    return np.random.default_rng([int(part), car, seed])
