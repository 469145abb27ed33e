"""The calendar's constraints: the times along the tour, the days of each car, and their price.

Times are in the user's unit. The traveller may wait in any city. That never makes the trip cheaper than the
evaluator's schedule does, but a user's rules may need it.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise, product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cars_mip.instances import Instance, Solution
from cars_mip.instances.rules.calendar import Calendar, TimedLeg
from cars_mip.instances.rules.side_rows import Variable
from cars_mip.models.pyomo.exact import Number, simplified
from cars_mip.models.pyomo.sums import Sums, all_cars
from cars_mip.models.pyomo.timeline import Timeline, timeline


def add_calendar(model: pyo.ConcreteModel, instance: Instance) -> None:
    calendar = instance.rules.get(Calendar)
    if calendar is None or not calendar.has_times:
        return
    times = timeline(instance, calendar)
    _add_stays(model, instance.base, calendar, times)
    _add_legs(model, calendar, times)
    _add_days_rented(model, calendar, times)
    if calendar.max_days.min() < times.horizon:
        _add_max_days(model, instance, calendar, times)
    if cars_with_price_lists(calendar):
        _add_dates(model, instance.base, calendar, times)
    _add_day_cost(model, instance, calendar)


def cars_with_price_lists(calendar: Calendar) -> list[int]:
    return [car for car, prices in enumerate(calendar.per_day) if len(prices) > 1]


def _time_domain(calendar: Calendar) -> Any:
    return pyo.NonNegativeIntegers if calendar.ticks_per_unit == 1 else pyo.NonNegativeReals


def _add_stays(model: pyo.ConcreteModel, base: int, calendar: Calendar, times: Timeline) -> None:
    unit, end = calendar.in_units, calendar.end
    model.horizon = pyo.Param(initialize=unit(times.horizon))
    for name in ("arrival", "begin", "departure"):
        model.add_component(name, pyo.Var(model.cities, domain=_time_domain(calendar)))

    def arrives_first(m: pyo.ConcreteModel, v: int) -> Any:
        if v != base:
            return m.arrival[v] <= m.begin[v]
        return pyo.Constraint.Skip if end is None else m.arrival[v] == m.begin[v]

    def stays(m: pyo.ConcreteModel, v: int) -> Any:
        length, stay = m.departure[v] - m.begin[v], unit(calendar.stay[v])
        return length == stay if v in (base, end) else length >= stay

    model.arrives_first = pyo.Constraint(model.cities, rule=arrives_first)
    model.stays = pyo.Constraint(model.cities, rule=stays)
    model.window_opens = pyo.Constraint(
        model.cities, rule=lambda m, v: m.begin[v] >= unit(calendar.earliest.item(v))
    )
    model.window_closes = pyo.Constraint(
        model.cities, rule=lambda m, v: m.begin[v] <= unit(times.last_begin.item(v))
    )
    is_kept = end is not None and calendar.car_during_stay
    last = base if end is None else end
    model.finish = pyo.Expression(expr=model.departure[last] if is_kept else model.arrival[last])


def _add_legs(model: pyo.ConcreteModel, calendar: Calendar, times: Timeline) -> None:
    """Time is a flow: the leg out of a city carries the delay beyond the first possible departure."""
    unit = calendar.in_units
    model.timed_arcs = pyo.Set(dimen=2, initialize=list(map(tuple, np.argwhere(times.arcs).tolist())))
    model.delay = pyo.Var(model.timed_arcs, domain=pyo.NonNegativeReals)
    leaving, entering = Sums(model.delay, "i-"), Sums(model.delay, "-j")
    detour = times.first_departure[:, None] + calendar.durations - times.first_arrival

    def departs(m: pyo.ConcreteModel, v: int) -> Any:
        if v == calendar.end:
            return pyo.Constraint.Skip
        return m.departure[v] - leaving[v] == unit(times.first_departure[v])

    def takes_duration(m: pyo.ConcreteModel, v: int) -> Any:
        if v == pyo.value(m.base) and calendar.end is not None:
            return pyo.Constraint.Skip
        origins = np.flatnonzero(times.arcs[:, v] & (times.slack[:, v] >= 0)).tolist()
        later = pyo.quicksum(unit(detour[i, v]) * m.leg[i, v] for i in origins)
        return m.arrival[v] - entering[v] - later == unit(times.first_arrival[v])

    model.delay_needs_leg = pyo.Constraint(
        model.timed_arcs, rule=lambda m, i, j: m.delay[i, j] <= unit(times.slack.item(i, j)) * m.leg[i, j]
    )
    model.departs = pyo.Constraint(model.cities, rule=departs)
    model.takes_duration = pyo.Constraint(model.cities, rule=takes_duration)


def _driving_times(model: pyo.ConcreteModel, calendar: Calendar, times: Timeline) -> dict[Any, Any]:
    """By car and city, the duration of the leg by which that car arrives there."""
    terms: dict[Any, list[Any]] = {key: [] for key in model.visit}
    for (k, i, j), drive in model.drive.items():
        if calendar.durations[i, j] and times.slack[i, j] >= 0:
            terms[k, j].append(calendar.in_units(calendar.durations[i, j]) * drive)
    return {key: pyo.quicksum(parts) for key, parts in terms.items()}


def _add_days_rented(model: pyo.ConcreteModel, calendar: Calendar, times: Timeline) -> None:
    """A car is paid for its legs, and for the time that it stands in a city."""
    unit, longest = calendar.in_units, (times.last_departure - times.first_arrival).clip(0)
    model.parked = pyo.Var(model.cars, model.inner_cities, domain=pyo.NonNegativeReals)
    model.days_rented = pyo.Var(model.cars, domain=_time_domain(calendar))
    by_city, by_car = Sums(model.parked, "-v"), Sums(model.parked, "k-")
    driving = _driving_times(model, calendar, times)

    def is_kept(k: int, v: int) -> Any:
        arrives = model.visit[k, v] - model.rent[k, v]
        return arrives if calendar.car_during_stay else arrives - model.drop[k, v]

    def without_car(m: pyo.ConcreteModel, v: int) -> Any:
        unpaid = m.departure[v] - m.arrival[v] - by_city[v]
        return unpaid <= (0 if calendar.car_during_stay else unit(longest[v]) * all_cars(m.drop, v))

    model.parked_if_kept = pyo.Constraint(
        model.cars,
        model.inner_cities,
        rule=lambda m, k, v: m.parked[k, v] <= unit(longest[v]) * is_kept(k, v),
    )
    model.parked_for_stay = pyo.Constraint(
        model.cars,
        model.inner_cities,
        rule=lambda m, k, v: m.parked[k, v] >= unit(calendar.stay.item(v)) * is_kept(k, v),
    )
    model.parked_until_departure = pyo.Constraint(
        model.inner_cities, rule=lambda m, v: by_city[v] <= m.departure[v] - m.arrival[v]
    )
    model.without_car = pyo.Constraint(model.inner_cities, rule=without_car)
    model.counts_days = pyo.Constraint(
        model.cars,
        rule=lambda m, k: m.days_rented[k] == by_car[k] + pyo.quicksum(driving[k, v] for v in m.cities),
    )


def _add_max_days(model: pyo.ConcreteModel, instance: Instance, calendar: Calendar, times: Timeline) -> None:
    """Under ``repeat`` the limit is on each rental, so another flow carries the days since the rent."""
    most, base = np.minimum(calendar.max_days, times.horizon).tolist(), instance.base
    model.max_days = pyo.Constraint(
        model.cars, rule=lambda m, k: m.days_rented[k] <= most[k] * m.times_rented[k]
    )
    if instance.contract != "repeat":
        return
    model.age = pyo.Var(model.timed_arcs, domain=pyo.NonNegativeReals)
    leaving, entering = Sums(model.age, "i-"), Sums(model.age, "-j")
    driving, parked = _driving_times(model, calendar, times), Sums(model.parked, "-v")
    age = {v: entering[v] + parked[v] + sum(driving[k, v] for k in model.cars) for v in model.cities}

    def age_limited(m: pyo.ConcreteModel, v: int) -> Any:
        arrives = [m.drop[k, v] if v == base else m.visit[k, v] - m.rent[k, v] for k in m.cars]
        return age[v] <= pyo.quicksum(most[k] * arrives[k] for k in m.cars)

    def age_passed_on(m: pyo.ConcreteModel, v: int) -> Any:
        return leaving[v] >= age[v] - pyo.quicksum(most[k] * m.drop[k, v] for k in m.cars)

    model.age_needs_leg = pyo.Constraint(
        model.timed_arcs, rule=lambda m, i, j: m.age[i, j] <= max(most) * m.leg[i, j]
    )
    model.age_limited = pyo.Constraint(model.cities, rule=age_limited)
    model.age_passed_on = pyo.Constraint(model.inner_cities, rule=age_passed_on)


def _add_dates(model: pyo.ConcreteModel, base: int, calendar: Calendar, times: Timeline) -> None:
    """A car with a price for each day is rented on one day, dropped on another, and held in between."""
    model.listed_cars = pyo.Set(initialize=cars_with_price_lists(calendar))
    model.dates = pyo.Set(initialize=range(times.horizon))
    first_departure, last_departure = times.first_departure.tolist(), times.last_departure.tolist()
    first_arrival, last_arrival = times.first_arrival.tolist(), times.last_arrival.tolist()
    rents = {v: (model.departure[v], first_departure[v], last_departure[v]) for v in model.cities}
    drops = {v: (model.arrival[v], first_arrival[v], last_arrival[v]) for v in model.cities}
    if calendar.car_during_stay:
        drops |= {v: rents[v] for v in model.inner_cities}
    if calendar.end is not None:
        del rents[calendar.end], drops[base]
    rented, dropped = _add_event(model, "rent", rents), _add_event(model, "drop", drops)
    model.held = pyo.Var(model.listed_cars, model.dates, domain=pyo.Binary)
    days_held = Sums(model.held, "k-")

    def held_until_drop(m: pyo.ConcreteModel, k: int, t: int) -> Any:
        return m.held[k, t] == (m.held[k, t - 1] if t else 0) + rented[k, t] - dropped[k, t]

    model.held_until_drop = pyo.Constraint(model.listed_cars, model.dates, rule=held_until_drop)
    model.counts_dates = pyo.Constraint(model.listed_cars, rule=lambda m, k: m.days_rented[k] == days_held[k])


def _add_event(model: pyo.ConcreteModel, event: str, moments: dict[int, tuple[Any, int, int]]) -> Sums:
    """``moments`` has the event's time in each city, with its bounds. Return the sums by car and day."""
    cars, cities, happens = model.listed_cars, list(moments), model.component(event)
    days = {v: range(first, last + 1) for v, (_, first, last) in moments.items()}
    indices = pyo.Set(dimen=3, initialize=[(k, v, t) for k in cars for v in cities for t in days[v]])
    model.add_component(f"{event}_on", on := pyo.Var(indices, domain=pyo.Binary))
    any_day = Sums(on, "kv-")

    def not_before(m: pyo.ConcreteModel, v: int) -> Any:
        moment, first, _ = moments[v]
        return moment >= first + pyo.quicksum((t - first) * on[k, v, t] for k, t in product(cars, days[v]))

    def not_after(m: pyo.ConcreteModel, v: int) -> Any:
        moment, _, last = moments[v]
        return moment <= last - pyo.quicksum((last - t) * on[k, v, t] for k, t in product(cars, days[v]))

    has_date = pyo.Constraint(cars, cities, rule=lambda m, k, v: any_day[k, v] == happens[k, v])
    model.add_component(f"{event}_has_date", has_date)
    model.add_component(f"{event}_not_before", pyo.Constraint(cities, rule=not_before))
    model.add_component(f"{event}_not_after", pyo.Constraint(cities, rule=not_after))
    return Sums(on, "k-t")


def _add_day_cost(model: pyo.ConcreteModel, instance: Instance, calendar: Calendar) -> None:
    paid = []
    for car, prices in enumerate(calendar.per_day):
        if len(prices) == 1:
            paid.append(int(prices[0]) * model.days_rented[car])
        else:
            paid += [int(prices[day]) * model.held[car, day] for day in model.dates]
    # Only whole numbers stand in it, so solve reads every price exactly.
    scale = Fraction(instance.scale)
    model.day_cost = pyo.Expression(expr=pyo.quicksum(paid) * scale.denominator / scale.numerator)
    model.cost.set_value(model.travel_cost + model.fee_cost + model.day_cost)


def timed_legs(
    instance: Instance, solution: Solution, values: Mapping[Variable, Number]
) -> Iterator[TimedLeg]:
    """The schedule that these values of the calendar's variables give a tour."""
    calendar = instance.rules.get(Calendar)
    assert calendar is not None

    def ticks(name: str, *index: int) -> int:
        return round(values.get((name, index), 0) * calendar.ticks_per_unit)

    for rental in solution.rentals:
        for i, j in pairwise(rental.route):
            departure, arrival = ticks("departure", i), ticks("arrival", j)
            until = arrival + ticks("parked", rental.car, j)
            price = calendar.price(rental.car, departure, until)
            yield TimedLeg(departure, arrival, max(arrival, ticks("begin", j)), until, price)


def calendar_values(instance: Instance, solution: Solution) -> dict[Variable, Number]:
    """The calendar's variables under the evaluator's schedule of a feasible tour. A missing one is 0."""
    calendar, base = instance.rules.get(Calendar), instance.base
    if calendar is None or not calendar.has_times:
        return {}
    legs = iter(calendar.schedule(instance, solution) or ())
    first_departure = timeline(instance, calendar).first_departure.tolist()
    ticks, dates = Counter[Variable](), dict[Variable, Number]()
    for rental in solution.rentals:
        car, own = rental.car, [next(legs) for _ in rental.route[1:]]
        rented, dropped = own[0].departure, own[-1].paid_until
        for (i, j), leg in zip(pairwise(rental.route), own, strict=True):
            ticks["departure", (i,)], ticks["arrival", (j,)] = leg.departure, leg.arrival
            ticks["begin", (j,)] = leg.stay_begins
            ticks["delay", (i, j)] = leg.departure - first_departure[i]
            ticks["age", (i, j)] = leg.departure - rented
            ticks["parked", (car, j)] = leg.paid_until - leg.arrival
        ticks["days_rented", (car,)] += dropped - rented
        if len(calendar.per_day[car]) > 1:
            dates["rent_on", (car, rental.rented_at, rented)] = 1
            dates["drop_on", (car, rental.dropped_at, dropped)] = 1
            dates |= {("held", (car, day)): 1 for day in range(rented, dropped)}
    ticks["begin", (base,)] = ticks["departure", (base,)]
    if (end := calendar.end) is not None:
        ticks["arrival", (base,)] = ticks["begin", (base,)]
        ticks["departure", (end,)] = ticks["begin", (end,)] + int(calendar.stay[end])
    return dates | {key: simplified(Fraction(time, calendar.ticks_per_unit)) for key, time in ticks.items()}
