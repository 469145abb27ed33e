"""A verdict as text."""

from cars_mip.text.itinerary import write_heading, write_itinerary
from cars_mip.text.numbers import format_cost
from cars_mip.text.page import Page
from cars_mip.text.quota import visit_fields
from cars_mip.verdict import Verdict, verdict_fields


def write_verdict(page: Page, verdict: Verdict) -> None:
    instance = verdict.instance
    write_heading(page, instance)
    if verdict.solution is not None and verdict.cost is not None:
        write_itinerary(page, instance, verdict.solution)
        page.fields(visit_fields(instance, verdict.solution))
        page.gap()

    page.fields(verdict_fields(verdict))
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
