"""A result or a verdict as text."""

from cars_mip.instances import Instance, Solution, evaluate
from cars_mip.result import Cost, Result, format_cost, format_gap
from cars_mip.text.page import Page
from cars_mip.verdict import Verdict

_HEURISTIC_NAMES = {"gvnd": "GVND", "ma": "MA"}


def write_result(page: Page, result: Result) -> None:
    instance = result.instance
    _write_heading(page, instance)
    if result.solution is not None:
        _write_itinerary(page, instance, result.solution)
    fields = [("status", _status(result))]
    if result.status != "infeasible":
        fields += _costs(instance, ("cost", result.cost), ("lower bound", result.lower_bound))
    if result.gap is not None:
        fields.append(("gap", format_gap(result.gap)))
    ending = ", interrupted" if result.interrupted else ""
    page.fields([*fields, ("time", f"{result.seconds:.2f} s ({result.method}{ending})")])
    page.gap()
    _write_heuristics(page, result)


def write_verdict(page: Page, verdict: Verdict) -> None:
    instance = verdict.instance
    _write_heading(page, instance)
    if verdict.solution is not None and verdict.cost is not None:
        _write_itinerary(page, instance, verdict.solution)

    fields = []
    if verdict.feasible is not None:
        fields.append(
            ("solution", "optimal" if verdict.optimal else "feasible" if verdict.feasible else "infeasible")
        )
    fields += _costs(instance, ("cost", verdict.cost))
    if verdict.claimed_cost is not None:
        fields.append(("claimed cost", str(verdict.claimed_cost)))
    fields += _costs(instance, ("lower bound", verdict.lower_bound))
    if verdict.gap is not None:
        fields.append(("gap", format_gap(verdict.gap)))
    if verdict.certifies is not None:
        fields.append(("proof", f"holds, and certifies {_certified(verdict)}"))
    page.fields(fields)
    page.gap()

    for label, messages in (
        ("violation", verdict.violations),
        ("error", verdict.errors),
        ("note", verdict.notes),
    ):
        page.fields((label, message) for message in messages)
        page.gap()
    if verdict.cheaper_solution is not None:
        page.text(f"With other cars, the same route costs {format_cost(instance, verdict.cheaper_cost)}:")
        _write_itinerary(page, instance, verdict.cheaper_solution)
    page.text("PASSED" if verdict.passed else "FAILED")


def _certified(verdict: Verdict) -> str:
    if verdict.certifies == "optimal":
        return "that this solution is optimal"
    if verdict.certifies == "infeasible":
        return "that the instance has no solution"
    return f"that no solution costs less than {format_cost(verdict.instance, verdict.certified_bound)}"


def _write_heading(page: Page, instance: Instance) -> None:
    size = f"{instance.num_cities} cities, {instance.num_cars} car{'s' * (instance.num_cars != 1)}"
    page.text(f"{instance.name}: {size}" if instance.name else size, indent="  ")
    if instance.variants:
        page.text(", ".join(instance.variants), "variants: ", "  ")
    page.gap()


def _write_itinerary(page: Page, instance: Instance, solution: Solution) -> None:
    names = instance.city_names
    rows = [
        (
            instance.car_names[rental.car],
            names[rental.rented_at],
            names[rental.dropped_at],
            *(format_cost(instance, cost) for cost in costs),
        )
        for rental, costs in zip(solution.rentals, evaluate(instance, solution).rental_costs, strict=True)
    ]
    header, *lines = page.aligned([("car", "rented in", "dropped in", "travel", "fee"), *rows], left=3)
    as_table = page.fits(lines)
    if as_table:
        page.lines.append(header)
    for rental, row, line in zip(solution.rentals, rows, lines, strict=True):
        if as_table:
            page.lines.append(line)
        else:
            page.text("car {}: rented in {}, dropped in {}, travel {}, fee {}".format(*row), indent="  ")
        stops = [f"{names[city]} >" for city in rental.route[:-1]]
        page.words([*stops, names[rental.dropped_at]], "    ", "    ")
    page.gap()


def _write_heuristics(page: Page, result: Result) -> None:
    rows, skipped = [], []
    for key, run in result.heuristics.items():
        name = _HEURISTIC_NAMES.get(key, key)
        if run.skipped:
            skipped.append((name, f"skipped: {run.skipped}"))
        else:
            cost = format_cost(result.instance, run.cost)
            rows.append((name.ljust(12), cost, f"{run.seconds:.2f} s", format_gap(run.gap)))
    if rows:
        page.lines += page.aligned([("heuristic", "cost", "time", "gap to bound"), *rows], left=1)
    page.fields(skipped)


def _status(result: Result) -> str:
    if result.status == "feasible":
        return "feasible (not proven optimal)"
    if result.status == "unknown":
        return f"unknown (no solution found{f': {result.reason}' if result.reason else ''})"
    return f"{result.status} ({result.reason})" if result.reason else result.status


def _costs(instance: Instance, *costs: tuple[str, Cost | None]) -> list[tuple[str, str]]:
    return [(label, format_cost(instance, cost)) for label, cost in costs if cost is not None]
