"""An instance: two cost tensors, two masks of what is allowed, a contract and a base city."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from datetime import date
from functools import cached_property
from inspect import signature
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cars_mip.instances.bonded import Bonded, bonded_fees
from cars_mip.instances.errors import InputError, PlacedError, UnsupportedError
from cars_mip.instances.html_tables import html_fields, html_page, html_table
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.rules.calendar_input import Prices, checked_calendar, with_prices
from cars_mip.instances.rules.precedences import Precedences, checked_precedences
from cars_mip.instances.rules.quota import Quota, checked_quota, plain_number
from cars_mip.instances.rules.rule import Rules
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.alignment import (
    aligned,
    aligned_for_each_car,
    aligned_points,
    by_label,
    cars_in_order,
    first_labels,
)
from cars_mip.instances.validation.arrays import (
    PerCar,
    cost_matrix,
    error_at,
    flat_fee,
    forbids_whole_tour,
    is_real,
    listed,
    mask,
)
from cars_mip.instances.validation.day_prices import scaling_with_prices
from cars_mip.instances.validation.gaps import is_sparse
from cars_mip.instances.validation.labels import (
    checked_coordinates,
    checked_index,
    checked_names,
    default_names,
    is_text,
)
from cars_mip.instances.validation.limits import check_size
from cars_mip.instances.validation.precision import (
    Scale,
    checked_decimals,
    decimals_of,
    scale_of,
    shifted,
    warn_of_rounding,
)
from cars_mip.instances.validation.scaling import Scaler, Scaling
from cars_mip.instances.validation.shapes import car_with_free_triangle

Contract = Literal["at-most-once", "exactly-once", "repeat"]
CONTRACTS: tuple[Contract, ...] = get_args(Contract)

_PER_CAR = "matrices (one for each car)"


class _Kept(PerCar):
    """Matrices that ``replace`` takes from the original."""


class Instance:
    """A Car Renter Salesman instance. It is immutable.

    ``travel[k][i][j]`` is what car k costs from i to j, and ``fee[k][i][j]`` what it costs to rent it in
    i and drop it in j. ``road_open`` and ``rental_allowed`` have the same shape and say what is allowed;
    ``rental_allowed[k][base][base]`` allows the tour by car k alone. ``None``, ``inf`` or a masked entry
    in place of a cost forbids it too. The costs' diagonals are ignored, apart from the sign by which the
    attribute ``fee`` shows that a car cannot drive the whole tour (see ``forbids_whole_tour``).

    A number (a flat fee) or ``Bonded(rate)`` may stand for a car's fee matrix, or for those of all cars.
    A DataFrame or a Series is aligned by its labels, and a DataFrame's name the cities.
    ``coordinates`` has a row for each city: (x, y), or (longitude, latitude) if
    ``geographic``. Columns named ``lat`` and ``lon``, or ``x`` and ``y``, are taken by name.

    The constructor takes costs in the user's units. The attributes ``travel`` and ``fee`` hold them as
    int64, multiplied by ``scale`` (a power of ten), with 0 on diagonals, and masked where something is
    forbidden. Solvers read ``scaled_travel`` and ``scaled_fee``: plain arrays, with 0 in those places.
    Costs with too many digits are rounded, with a ``RoundingWarning``, to as many decimals as let an optimum
    be proven. ``decimals`` chooses the most decimals instead.

    With a ``bonus`` for each city and a ``quota``, a tour need visit only the base, the ``required`` cities
    (names or indices) and enough others to collect the quota. That is an amount, or a share of all bonus
    such as ``"80%"``. The base's bonus counts, and a tour has at least two cities.

    ``before`` lists pairs of cities that must come in that order, and ``end`` is a last city other than the
    base. A calendar has ``durations`` (a matrix, or one number), and may have a ``stay`` and a ``window``
    (earliest, latest) by city, ``per_day`` and ``max_days`` by car, and a ``deadline``. What goes by city or
    car is a list, a Series, a dict by name, or one number for all. Times are whole, or have at most
    ``time_decimals``. With a ``start_date``, windows and the deadline may be dates. See docs/calendar.md.
    """

    #: The most that rounding has changed the cost of any tour, under any contract.
    rounding_error: float = 0.0
    #: The same for reading each float32 or float16 as its shortest decimal form.
    _drift: float = 0.0
    #: The argument ``decimals``.
    _chosen_decimals: int | None = None

    def __init__(
        self,
        travel: ArrayLike | Sequence[Any],
        fee: ArrayLike | Sequence[Any] | Bonded,
        *,
        road_open: ArrayLike | None = None,
        rental_allowed: ArrayLike | None = None,
        contract: Contract = "at-most-once",
        base: int | str = 0,
        name: str = "",
        city_names: Sequence[str] | None = None,
        car_names: Sequence[str] | None = None,
        coordinates: ArrayLike | None = None,
        geographic: bool = False,
        decimals: int | None = None,
        bonus: ArrayLike | None = None,
        quota: float | str | None = None,
        required: Iterable[int | str] | None = None,
        before: Sequence[Sequence[int | str]] | None = None,
        end: int | str | None = None,
        durations: ArrayLike | None = None,
        stay: ArrayLike | Mapping[Any, Any] | None = None,
        window: Sequence[Any] | Mapping[Any, Any] | None = None,
        deadline: float | str | date | None = None,
        per_day: ArrayLike | Sequence[Any] | Mapping[Any, Any] | None = None,
        max_days: ArrayLike | Mapping[Any, Any] | None = None,
        car_during_stay: bool | None = None,
        start_date: str | date | None = None,
        time_decimals: int | None = None,
    ) -> None:
        travel, car_names = cars_in_order(travel, car_names)
        travel_matrices = listed(travel, ("travel",), _PER_CAR)
        cars, cities = _size(travel_matrices)
        self._chosen_decimals = decimals = checked_decimals(decimals)
        if city_names is None:
            labels = first_labels(
                travel=travel_matrices, fee=fee, road_open=road_open, rental_allowed=rental_allowed
            )
            city_names = labels if labels and len(labels) == cities else None
        if not is_text(name):
            raise error_at(("name",), f"must be text, not {quoted(name)}")

        self.num_cars: int = cars
        self.num_cities: int = cities
        self.contract: Contract = checked_contract(contract)
        self.name: str = name
        self.city_names: tuple[str, ...] = checked_names(city_names, "city", cities)
        self.car_names: tuple[str, ...] = checked_names(car_names, "car", cars)
        self.base: int = checked_index(base, self.city_names, ("base",))
        self.rules = Rules(checked_quota(bonus, quota, required, self.city_names, self.base, name))
        reads_diagonals = rental_allowed is None or isinstance(rental_allowed, _Kept)
        fee_matrices = _fees(fee, self.car_names)
        coordinates, geographic = aligned_points(coordinates, self.city_names, geographic)
        road_open = aligned_for_each_car(road_open, "road_open", self.city_names, self.car_names)
        rental_allowed = aligned_for_each_car(
            rental_allowed, "rental_allowed", self.city_names, self.car_names
        )
        #: One row a city: (x, y), or (longitude, latitude) if ``geographic``.
        self.coordinates = (
            None if coordinates is None else checked_coordinates(coordinates, cities, geographic)
        )
        self.geographic: bool = bool(geographic) and coordinates is not None
        self.road_open: NDArray[np.bool_] = mask(road_open, "road_open", cars, cities)
        self.rental_allowed: NDArray[np.bool_] = mask(rental_allowed, "rental_allowed", cars, cities)
        self.scaled_travel: NDArray[np.int64] = np.zeros((cars, cities, cities), dtype=np.int64)
        self.scaled_fee: NDArray[np.int64] = np.zeros((cars, cities, cities), dtype=np.int64)

        scaler = Scaler(self.scaled_travel, self.scaled_fee, is_open=end is not None)
        for car in range(cars):
            self._fill_travel(scaler, car, travel_matrices[car])
        #: Each car's rate, or ``None`` where its fees are free.
        self.bonded_rates: tuple[float | None, ...] = tuple(
            self._fill_fee(scaler, car, fee_matrices[car], reads_diagonals) for car in range(cars)
        )
        scaling = scaler.finish(decimals, self.road_open, all_cars=self.contract == "exactly-once")
        calendar, prices = checked_calendar(
            self,
            np.logical_or.reduce(self.road_open),
            end,
            durations,
            stay=stay,
            window=window,
            deadline=deadline,
            per_day=per_day,
            max_days=max_days,
            car_during_stay=car_during_stay,
            start_date=start_date,
            time_decimals=time_decimals,
        )
        if calendar is not None:
            scaling = self._rescale(scaling, calendar, prices)
            calendar = with_prices(calendar, prices, scaling.decimals)
        self.rules = Rules(*self.rules, calendar, checked_precedences(before, self.city_names, self.base))
        if quota is not None and (others := self.rules.besides(Quota)):
            kind = "pairs in before" if isinstance(others[0], Precedences) else others[0].description
            raise UnsupportedError(f"an instance with a quota takes no {kind}")
        self.scale: Scale = scale_of(scaling.decimals)
        self.rounding_error, self._drift = scaling.error, scaler.drift
        if (
            road_open is None
            and (free := car_with_free_triangle(self.scaled_travel, self.road_open)) is not None
        ):
            cure = "fill it in, as m + m.T does; if those roads are free, pass road_open=True"
            raise error_at(("travel", free), f"has a triangle of zeros: {cure}")
        self._settle_diagonals()
        self._freeze()
        if scaling.notice:
            warn_of_rounding(name, scaling.notice)

    @cached_property
    def travel(self) -> NDArray[np.int64]:
        """Times ``scale``. It is a masked array if a road is closed."""
        from cars_mip.instances.masked_costs import masked_travel  # numpy.ma is slow to import.

        return masked_travel(self.scaled_travel, self.road_open)

    @cached_property
    def fee(self) -> NDArray[np.int64]:
        """Times ``scale``. It is a masked array if a rental is forbidden."""
        from cars_mip.instances.masked_costs import masked_fees

        return masked_fees(self.scaled_fee, self.rental_allowed, self.base)

    @property
    def decimals(self) -> int:
        """How many decimals the costs have. It is negative if they were rounded to tens or more."""
        return decimals_of(self.scale)

    @property
    def bonus(self) -> tuple[int | float, ...] | None:
        """By city, in the user's units; ``None`` without a quota."""
        quota = self.rules.get(Quota)
        return None if quota is None else tuple(map(quota.shown, quota.bonus))

    @property
    def quota(self) -> int | float | None:
        """The amount of bonus that a tour must collect; ``None`` if it must visit every city."""
        quota = self.rules.get(Quota)
        return None if quota is None else plain_number(quota.amount)

    @property
    def required(self) -> tuple[int, ...]:
        """The cities that a tour must visit besides meeting its quota."""
        quota = self.rules.get(Quota)
        return () if quota is None else quota.required

    @property
    def end(self) -> int | None:
        """The last city of an open trip; ``None`` for a round trip."""
        return self.rules.end

    @cached_property
    def symmetric(self) -> bool:
        """Whether every road costs the same, and is open or closed alike, in both directions."""
        return all(np.array_equal(matrix, matrix.T) for matrix in (*self.scaled_travel, *self.road_open))

    @property
    def variants(self) -> tuple[str, ...]:
        """The names of the ways in which this instance departs from the plain problem."""
        partial = restricted = False
        for allowed in self.rental_allowed:
            rent, drop = allowed.any(axis=1), allowed.any(axis=0)
            # A car with a single drop city is never rented there, which says nothing about availability.
            partial |= not rent.any() or bool((~rent & (drop.sum() > drop)).any())
            restricted |= bool((~drop & (rent.sum() > rent)).any())
            restricted |= bool(np.count_nonzero(allowed) < rent.sum() * drop.sum())
        roads = self.num_cars * self.num_cities * (self.num_cities - 1)
        present = {
            "partial availability": partial,
            "restricted return": restricted or not (partial or self.rental_allowed.all()),
            f"{self.contract} contract": self.contract != "at-most-once",
            "bonded fees": any(rate is not None for rate in self.bonded_rates),
            "asymmetric travel": not self.symmetric,
            "closed roads": np.count_nonzero(self.road_open) < roads,
        }
        return (*(name for name, holds in present.items() if holds), *(rule.name for rule in self.rules))

    def replace(self, **changes: Any) -> "Instance":
        """A copy with other values for some of the constructor's arguments, in the user's units.

        All else is kept. What is forbidden stays so under new costs, unless ``road_open`` or
        ``rental_allowed`` is given too. Bonded fees follow the new roads, and a quota that is a share follows
        the new bonuses. ``quota=None`` drops the bonuses too.
        """
        names = signature(Instance).parameters
        for name in changes:
            if name not in names:
                hint = suggestion(name, names) or f"; it takes {', '.join(names)}"
                raise InputError(f"replace has no argument {quoted(name)}{hint}")
        kept = self._arguments(changes)
        for rule in self.rules:
            kept |= rule.arguments(self, changes)
        try:
            twin = Instance(**kept | changes)
        except PlacedError as error:
            if not error.place or error.place[0] in changes:
                raise
            advice = f"{error.place[0]} was kept from the original, so give it to replace too"
            raise PlacedError(f"{error}; {advice}", error.place) from None

        if "travel" not in changes:
            _check_priced(twin.road_open & ~self.road_open, "road_open", "travel")
        if "fee" not in changes:
            opened = twin.rental_allowed & ~self.rental_allowed
            opened[[rate is not None for rate in self.bonded_rates]] = False
            _check_priced(opened, "rental_allowed", "fee")
            twin.bonded_rates = self.bonded_rates
        carried = [rule.after_replace(twin.rules.get(type(rule)), changes) for rule in self.rules]
        twin.rules = Rules(*carried, *twin.rules.besides(*map(type, self.rules)))
        if "travel" not in changes or "fee" not in changes:
            twin.rounding_error += self.rounding_error
            twin._drift += self._drift
        if "decimals" not in changes:
            twin._chosen_decimals = self._chosen_decimals
        return twin

    def _arguments(self, changes: Collection[str]) -> dict[str, Any]:
        """The constructor's arguments but for the rules, in the form that suits a change of some."""
        cars = self.num_cars

        def in_user_units(costs: NDArray[np.int64]) -> NDArray[Any]:
            return costs if self.scale == 1 else shifted(costs.astype(np.float64), -self.decimals)

        def fee(car: int) -> Bonded | NDArray[Any]:
            rate = self.bonded_rates[car]
            if rate is not None and {"travel", "road_open", "rental_allowed"}.intersection(changes):
                return Bonded(rate)
            return in_user_units(self.scaled_fee[car])

        # What says nothing is left out, so that it need not fit a new number of cars.
        all_open = np.count_nonzero(self.road_open) == cars * self.num_cities * (self.num_cities - 1)
        no_mask = (
            None if "travel" in changes else True
        )  # Only new costs are searched for a triangle of zeros.
        keeps_costs = {"travel", "fee", "per_day"}.isdisjoint(changes)
        return {
            "travel": _Kept(cars, lambda car: in_user_units(self.scaled_travel[car])),
            "fee": _Kept(cars, fee),
            "road_open": no_mask if all_open else self.road_open,
            "rental_allowed": None
            if self.rental_allowed.all()
            else _Kept(cars, self.rental_allowed.__getitem__),
            "contract": self.contract,
            "base": self.base,
            "name": self.name,
            "city_names": self.city_names,
            "car_names": None if self.car_names == default_names(cars) else self.car_names,
            "coordinates": self.coordinates,
            "geographic": self.geographic,
            "decimals": self.decimals if keeps_costs else self._chosen_decimals,
        }

    def with_contract(self, contract: Contract) -> "Instance":
        """The same instance under another contract. The two share their arrays."""
        twin = copy(self)
        twin.contract = checked_contract(contract)
        return twin

    def with_quota(self, quota: float | str | None) -> "Instance":
        """The same instance with another amount or share, or with ``None`` to visit every city."""
        own = self.rules.get(Quota)
        if own is None and quota is not None:
            raise InputError("a quota needs a bonus for each city, and this instance has none")
        twin = copy(self)
        twin.rules = Rules(
            *self.rules.besides(Quota), None if own is None or quota is None else own.replaced(quota)
        )
        return twin

    def unscale(self, cost: int) -> int | float:
        """Turn a cost in scaled units into the user's units."""
        return int(cost) if self.scale == 1 else float(int(cost) / self.scale)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.num_cities} cities, {self.num_cars} cars>"

    def _repr_html_(self) -> str:
        def span(costs: NDArray[np.int64], allowed: NDArray[np.bool_]) -> str:
            used = costs[allowed & ~np.eye(self.num_cities, dtype=np.bool_)]
            return f"{self.unscale(used.min())} to {self.unscale(used.max())}" if len(used) else "none"

        fields = {
            "name": self.name or None,
            "cities": f"{self.num_cities}: {', '.join(self.city_names)}",
            "base": self.city_names[self.base],
            "end": None if self.end is None else self.city_names[self.end],
            "contract": self.contract,
            "quota": self.quota,
            "variants": ", ".join(self.variants) or None,
        }
        cars = []
        for car, (roads, allowed) in enumerate(zip(self.road_open, self.rental_allowed, strict=True)):
            costs = span(self.scaled_travel[car], roads), span(self.scaled_fee[car], allowed)
            cars.append([self.car_names[car], *costs, *(str(allowed.any(axis).sum()) for axis in (1, 0))])
        known = [(label, str(value)) for label, value in fields.items() if value is not None]
        titles = ("car", "travel", "fee", "rent cities", "drop cities")
        return html_page([html_fields(known), html_table(titles, cars, left=(0,))])

    def __getstate__(self) -> dict[str, Any]:
        # The masked arrays are made again on demand.
        return {key: value for key, value in vars(self).items() if key not in ("travel", "fee")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays can be writable or unaligned, and a kernel would be compiled again for those.
        for key, value in state.items():
            is_array = isinstance(value, np.ndarray)
            self.__dict__[key] = np.require(value, requirements=["C", "A"]) if is_array else value
        self._freeze()

    def _fill_travel(self, scaler: Scaler, car: int, matrix: Any) -> None:
        roads = self.road_open[car]
        matrix = aligned(matrix, ("travel", car), self.city_names)
        scaler.fill("travel", car, cost_matrix(matrix, ("travel", car), roads), roads)
        np.fill_diagonal(roads, False)

    def _fill_fee(self, scaler: Scaler, car: int, matrix: Any, reads_diagonal: bool) -> float | None:
        allowed, place = self.rental_allowed[car], ("fee", car)
        if isinstance(matrix, Bonded):
            travel, scale = scaler.finest_travel(car)
            fees, reachable = bonded_fees(matrix.rate, travel, self.road_open[car], scale)
            allowed &= reachable
            if matrix.rate and travel.any() and not fees.any():
                problem = (
                    f"the bonded fees of car {self.car_names[car]} all round to 0.00; use a smaller unit"
                )
                warn_of_rounding(self.name, problem)
        elif is_real(matrix):
            fees = flat_fee(matrix, place, self.num_cities)
        else:
            matrix = aligned(matrix, place, self.city_names)
            fees = cost_matrix(matrix, place, allowed)
            if reads_diagonal and forbids_whole_tour(matrix, self.base):
                allowed[self.base, self.base] = False
        scaler.fill("fee", car, fees, allowed)
        return matrix.rate if isinstance(matrix, Bonded) else None

    def _rescale(self, scaling: Scaling, calendar: Calendar, prices: Prices) -> Scaling:
        """Give the matrices the decimals that the prices by the day need."""
        days = calendar.horizon if max(map(len, prices)) == 1 else calendar.deadline
        dearest_tour = self.num_cities * (int(self.scaled_travel.max()) + int(self.scaled_fee.max()))
        finer = scaling_with_prices(scaling, dearest_tour, set().union(*prices), days, self._chosen_decimals)
        if dearest_tour:
            self.scaled_travel *= 10 ** (finer.decimals - scaling.decimals)
            self.scaled_fee *= 10 ** (finer.decimals - scaling.decimals)
        return finer

    def _settle_diagonals(self) -> None:
        """Give the entries without a meaning one value, so that equal problems have equal arrays."""
        for allowed in self.rental_allowed:
            alone = allowed[self.base, self.base]
            np.fill_diagonal(allowed, False)
            np.fill_diagonal(allowed, allowed.any(axis=1) & allowed.any(axis=0))
            allowed[self.base, self.base] = alone

    def _freeze(self) -> None:
        for array in (
            self.scaled_travel,
            self.scaled_fee,
            self.road_open,
            self.rental_allowed,
            self.coordinates,
        ):
            if array is not None:
                array.setflags(write=False)


def has_additions(instance: Instance) -> bool:
    """Whether it has rules that the heuristics for plain instances cannot see."""
    return bool(instance.rules.besides(Quota))


def count_legs(instance: Instance, cities: int) -> int:
    """Of a tour through so many cities."""
    return cities if instance.end is None else max(cities - 1, 0)


def last_city(instance: Instance) -> int:
    """Where the last car is dropped."""
    return instance.base if instance.end is None else instance.end


def skippable(instance: Instance) -> NDArray[np.bool_]:
    """By city: whether the rules let some tour leave it out."""
    quota = instance.rules.get(Quota)
    return np.zeros(instance.num_cities, bool) if quota is None else quota.skippable


def cost_slack(instance: Instance) -> float:
    """How far a tour's cost can be from the exact sum of the numbers that the instance was given."""
    return instance.rounding_error + instance._drift


def checked_contract(contract: object) -> Contract:
    for known in CONTRACTS:
        if isinstance(contract, str) and contract == known:
            return known
    hint = suggestion(contract, CONTRACTS) if isinstance(contract, str) else ""
    message = f"unknown contract {quoted(contract)}{hint}; the contracts are {', '.join(CONTRACTS)}"
    raise PlacedError(message, ("contract",))


def _check_priced(opened: NDArray[np.bool_], name: str, costs: str) -> None:
    """A forbidden entry has no cost, so allowing it would make it free."""
    for car, origin, destination in np.argwhere(opened):
        if origin != destination:
            problem = f"allows what was forbidden, and so has no cost: give {costs} to replace too"
            raise error_at((name, int(car), int(origin), int(destination)), problem)


def _fees(fee: Any, car_names: tuple[str, ...]) -> Any:
    if isinstance(fee, np.ndarray) and fee.ndim == 0:
        fee = fee[()]
    if is_real(fee) or isinstance(fee, Bonded):
        return [fee] * len(car_names)
    return listed(
        by_label(fee, ("fee",), car_names), ("fee",), "matrices or numbers (one for each car)", len(car_names)
    )


def _size(travel: Any) -> tuple[int, int]:
    if len(travel) == 0:
        raise error_at(("travel",), "is empty, but an instance needs at least 1 car")
    if is_sparse(travel[0]):
        check_size(travel[0].shape[0], len(travel))
        return len(travel), travel[0].shape[0]
    rows = listed(travel[0], ("travel", 0), "rows")
    if len(rows) and isinstance(rows[0], int | float | np.number):
        raise error_at(("travel", 0), "must be a matrix: costs have the shape (cars, cities, cities)")
    check_size(len(rows), len(travel))
    return len(travel), len(rows)
