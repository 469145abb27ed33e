"""Check the proof of a trip with a calendar. docs/internals/calendar.md says why the check is sound.

The proof only steers a search for a tour below its bound. Whatever it says, that search misses none.
"""

from typing import Any

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.models.proof.checker.calendar.facts import Facts
from cars_mip.models.proof.checker.calendar.search import Search
from cars_mip.models.proof.checker.calendar.table import MAX_NEIGHBOURS, Hints, Table
from cars_mip.models.proof.checker.fields import listed, require, whole, wholes


def check_by_table(instance: Instance, calendar: Calendar, bound: int | None, line: dict[str, Any]) -> None:
    """Check that no tour costs less than the bound, or that there is none."""
    facts = Facts(instance, calendar, whole(line["scale"], 1, 2**20))
    # In the units of ``facts``, a tour below the bound costs at most this.
    most = (facts.ceiling if bound is None else max(-1, min(bound - 1, facts.ceiling))) * facts.scale
    if facts.least_cost() > most or not facts.tighten():
        return
    require(line["table"] is not None, "the bound needs a table")
    Search(facts, Table(facts, _hints(facts, line["table"])), most).find_no_tour()


def _hints(facts: Facts, stated: dict[str, Any]) -> Hints:
    size, cars = facts.size, facts.cars
    chain = np.array([whole(city, 0, size) for city in listed(stated["chain"])], np.int64)
    ends = len(chain) > 1 and chain[0] == 0 and chain[-1] == size - 1
    require(ends and facts.before[chain[:-1], chain[1:]].all(), "the order of the chain is not forced")

    require(len(listed(stated["neighbours"])) == size, f"expected {size} lists of neighbours")
    neighbours = [[whole(city, 0, size) for city in listed(own)] for own in stated["neighbours"]]
    for city, own in enumerate(neighbours):
        distinct = len({city, *own}) == len(own) + 1
        require(distinct and len(own) <= MAX_NEIGHBOURS, "a city has too many neighbours, or one twice")

    reward, toll = wholes(stated["rewards"], size), wholes(stated["tolls"], cars)
    require(max(abs(reward).max(), abs(toll).max()) <= 2**56 // (size + cars), "a multiplier is too large")
    if facts.contract == "repeat":
        require(not toll.any(), "a car that may be rented again has a toll")
    elif facts.contract == "at-most-once":
        require(toll.min() >= 0, "a car that need not be rented has a negative toll")

    require(type(stated["fees"]) is type(stated["ages"]) is bool, "expected true or false")
    return Hints(
        chain, neighbours, whole(stated["shift"], 0, 52), stated["fees"], stated["ages"], reward, toll
    )
