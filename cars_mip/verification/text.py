"""A verdict as text."""

from cars_mip.text.itinerary import write_heading, write_itinerary
from cars_mip.text.numbers import cost_fields, format_cost, format_gap
from cars_mip.text.page import Page
from cars_mip.text.quota import write_visits
from cars_mip.verdict import Verdict


def write_verdict(page: Page, verdict: Verdict) -> None:
    instance = verdict.instance
    write_heading(page, instance)
    if verdict.solution is not None and verdict.cost is not None:
        write_itinerary(page, instance, verdict.solution)
        write_visits(page, instance, verdict.solution)

    fields = []
    if verdict.feasible is not None:
        fields.append(
            ("solution", "optimal" if verdict.optimal else "feasible" if verdict.feasible else "infeasible")
        )
    fields += cost_fields(instance, ("cost", verdict.cost))
    if verdict.claimed_cost is not None:
        fields.append(("claimed cost", str(verdict.claimed_cost)))
    fields += cost_fields(instance, ("lower bound", verdict.lower_bound))
    if verdict.gap is not None:
        fields.append(("gap", format_gap(verdict.gap)))
    if verdict.known is not None and verdict.feasible and verdict.cost is not None:
        fields.append(("known", f"{verdict.known.judge(verdict.cost)[1]} ({verdict.known.source})"))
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
        page.text(f"With other cars, the same tour costs {format_cost(instance, verdict.cheaper_cost)}:")
        write_itinerary(page, instance, verdict.cheaper_solution)
    page.text("PASSED" if verdict.passed else "FAILED")


def _certified(verdict: Verdict) -> str:
    if verdict.certifies == "optimal":
        return "that this solution is optimal"
    if verdict.certifies == "infeasible":
        return "that the instance has no solution"
    return f"that no solution costs less than {format_cost(verdict.instance, verdict.certified_bound)}"
