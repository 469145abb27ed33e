"""What a file states beside its tour and its cost, such as each leg's cost, against the real figures."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any

from cars_mip.instances import Instance, Solution, evaluate
from cars_mip.instances.formats.json_text import shown
from cars_mip.instances.formats.solutions.leg_table import MODEL_COST
from cars_mip.instances.validation.labels import is_number
from cars_mip.result import describe_solution
from cars_mip.text.itinerary import schedule_lines
from cars_mip.text.legs import leg_rows
from cars_mip.text.page import Page
from cars_mip.text.quota import describe_visits
from cars_mip.verification.claims import as_cost
from cars_mip.verification.stated_cost import tolerance

_PARTS = ("travel", "fee", "days_price", MODEL_COST)
_AMOUNTS = (*_PARTS, "cost", "running_cost", "upper_bound")
#: A gap is printed to a hundredth of a percent.
_GAP_TOLERANCE = 1.01e-4


def false_detail(
    instance: Instance, solution: Solution, details: Mapping[str, Any], objective: float | None = None
) -> str | None:
    """A sentence on the first detail that is false or cannot be checked. The solution must be feasible.

    ``objective`` is the value at which the legs end, if the file says that a model adds to them.
    """
    if not details:
        return None
    if "schedule" in details:
        total = objective if "model cost" in details["schedule"][0] else None
        lines = (" ".join(line.split()) for line in schedule_lines(Page(), instance, solution, total))
        for printed, right in zip_longest(details["schedule"], lines, fillvalue=""):
            if printed != right:
                return f"The file's schedule has the line '{printed}', where the real one has '{right}'."
    if not any(isinstance(leg, dict) and MODEL_COST in leg for leg in details.get("legs", ())):
        objective = None
    cost = evaluate(instance, solution).cost or 0
    legs = [{MODEL_COST: 0} | row for row in leg_rows(instance, solution, objective)]
    real = {
        "rentals": describe_solution(instance, solution)["rentals"],
        "legs": [row | {"cost": sum(row.get(part, 0) for part in _PARTS)} for row in legs],
        "visited": len(solution.tour),
        "omitted": instance.num_cities - len(solution.tour),
        "left_out": [],
        **describe_visits(instance, solution),
    }
    if "quota" not in details:  # A bonus from a run under a quota says nothing about the plain instance.
        real.setdefault("bonus", None)
    if "route" not in details:  # A model's bounds are about its own objective.
        bound = details.get("lower_bound")
        if bound is not None and bound > cost + tolerance(instance, as_cost(bound), cost):
            return f"The claimed lower bound is {bound}, but this solution costs {cost}."
        if str(details.get("status")).lower() == "infeasible":
            return "The claim is that there is no solution, but this is one."
        real |= {"upper_bound": cost, "gap": None if bound is None else (cost - bound) / (cost or 1)}
    stated = {key: value for key, value in details.items() if key in real}
    if "legs" in stated:  # A table may leave its last cells empty.
        real["legs"] = real["legs"][: len(stated["legs"])]
    return next(_differences(instance, stated, real, ""), None)


def _differences(instance: Instance, stated: Any, real: Any, path: str) -> Iterator[str]:
    if isinstance(stated, dict) and isinstance(real, dict):
        for key, value in stated.items():
            yield from _differences(instance, value, real.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(stated, list) and isinstance(real, list):
        if len(stated) != len(real):
            yield f"The file's {path} has {len(stated)} entries, but the solution has {len(real)}."
        for at, (value, right) in enumerate(zip(stated, real, strict=False)):
            yield from _differences(instance, value, right, f"{path}[{at}]")
    elif stated == real and isinstance(real, str | None):
        return
    elif real is None:
        yield f"The file's {path} cannot be checked: remove it, or make it a comment."
    elif not _agree(instance, stated, real, path.rpartition(".")[2]):
        yield f"The file's {path} is {shown(stated)}, but the real one is {shown(real)}."


def _agree(instance: Instance, stated: Any, real: Any, key: str) -> bool:
    if not (is_number(stated) and is_number(real)):
        return False
    if key in _AMOUNTS:
        return bool(abs(stated - real) <= tolerance(instance, as_cost(stated), abs(real)))
    return bool(abs(stated - real) <= (_GAP_TOLERANCE if key == "gap" else 0))
