"""What somebody says about an instance: a tour, its cost and a bound. Nothing here is checked yet."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from cars_mip.instances import InputError, Instance, Solution
from cars_mip.instances.formats.solutions.json_solution import FORMAT
from cars_mip.instances.formats.solutions.numbering import Numbers, checked_numbers
from cars_mip.instances.instance import CONTRACTS
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.reading import parse_file
from cars_mip.instances.io.solution_file import parse_claims
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.labels import is_number
from cars_mip.result import Cost, Result
from cars_mip.verification.stated_cost import stated_cost

#: A solution, a tour without cars, the result of a run, or the path of a solution file.
Claimable = Solution | Result | FilePath | Iterable[int]

EVERY_CITY = math.inf


@dataclass(frozen=True)
class Claim:
    tour: tuple[int, ...] | None = None
    cars: tuple[int, ...] | None = None
    cost: Cost | None = None
    lower_bound: Cost | None = None
    status: str | None = None
    #: The contract under which it was found.
    contract: str | None = None
    #: How a file was interpreted, where its author might expect otherwise.
    notes: tuple[str, ...] = ()
    #: The route by which it was found, if it is about a Pyomo model.
    route: str | None = None
    #: The quota under which it was found; ``EVERY_CITY`` if it is known that there was none.
    quota: Cost | None = None
    #: If its values are those of a model's own objective: that one's name, and the upper bound if it
    #: maximises.
    objective: str | None = None
    upper_bound: Cost | None = None
    #: All that a file states besides its tour, its cars and its cost.
    details: Mapping[str, Any] = field(default_factory=dict)


def as_claim(instance: Instance, source: Claimable | None, numbers: Numbers | None = None) -> Claim:
    if source is None:
        return Claim()
    if isinstance(source, str | os.PathLike):
        return read_claim(source, instance, numbers)
    if numbers is not None:
        raise InputError("numbers applies to a solution file only: a list or a Solution holds indices")
    if isinstance(source, Solution):
        return Claim(source.tour, source.cars)
    if isinstance(source, Result):
        found = as_claim(instance, source.solution)
        return Claim(
            found.tour,
            found.cars,
            source.cost,
            source.lower_bound,
            source.status,
            source.instance.contract,
            route=source.route,
            objective=source.objective,
            upper_bound=source.upper_bound,
            quota=EVERY_CITY if source.instance.quota is None else source.instance.quota,
        )
    return Claim(Solution(source, ()).tour)


def read_claim(
    path: FilePath, instance: Instance, numbers: Numbers | None = None, *, may_be_outdated: bool = False
) -> Claim:
    """A solution file of any format. It may claim more than a cost, and as JSON it may have no tour."""
    checked_numbers(numbers)
    file = parse_file(
        path, lambda text: parse_claims(text, instance, numbers, may_be_outdated=may_be_outdated)
    )
    stated = file.details
    return Claim(
        tour=None if "tour" in stated else file.tour,
        cars=file.cars,
        cost=None if file.claimed_cost is None else as_cost(file.claimed_cost),
        lower_bound=as_cost(stated["lower_bound"]) if "lower_bound" in stated else None,
        status=stated.get("status", "unknown").lower(),
        # Another program may have a "contract" of its own.
        contract=contract if (contract := stated.get("contract")) in CONTRACTS else None,
        notes=file.notes,
        route=stated.get("route"),
        quota=_quota(stated),
        objective=stated.get("objective"),
        upper_bound=stated.get("upper_bound"),
        details=stated,
    )


def as_cost(value: Any) -> Cost:
    if not is_number(value):
        raise InputError(f"a claimed cost must be a finite number, not {quoted(value)}")
    return int(value) if isinstance(value, Integral) else stated_cost(value)


def _quota(document: Mapping[str, Any]) -> Cost | None:
    """Another program's "quota" may be a share, and its silence on the quota says nothing."""
    if document.get("format") != FORMAT:
        return None
    if "quota" not in document:
        return EVERY_CITY if {"version", "method", "contract"} <= document.keys() else None
    return document["quota"] if is_number(document["quota"]) and document["quota"] >= 0 else None
