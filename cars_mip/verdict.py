"""What ``verify`` returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

from cars_mip.instances import Instance, Solution
from cars_mip.instances.html_tables import html_fields, html_page, html_paragraph
from cars_mip.result import Cost, Known, describe_solution
from cars_mip.text.itinerary import heading, itinerary_html
from cars_mip.text.numbers import cost_fields, format_cost, format_gap
from cars_mip.text.quota import describe_quota, describe_visits


@dataclass(kw_only=True)
class Verdict:
    """What was found out about a solution and the claims that came with it. ``None`` is "not known"."""

    instance: Instance = field(repr=False)
    #: The solution that was checked. A tour without cars has been given the cheapest ones.
    solution: Solution | None = field(default=None, repr=False)
    feasible: bool | None = None
    #: Each rule of the problem that the solution breaks.
    violations: tuple[str, ...] = ()
    #: Each claim that is wrong, and a proof that fails.
    errors: tuple[str, ...] = ()
    #: Remarks that do not fail the check.
    notes: tuple[str, ...] = ()
    cost: Cost | None = None
    claimed_cost: Cost | None = None
    #: The same tour with other cars, if that is cheaper.
    cheaper_solution: Solution | None = field(default=None, repr=False)
    cheaper_cost: Cost | None = None
    #: From the proof or from a run of the solver, and never from the claim.
    lower_bound: Cost | None = None
    #: In its place if a model maximises.
    upper_bound: Cost | None = field(default=None, repr=False)
    gap: float | None = None
    #: Whether the lower bound reaches the cost.
    optimal: bool = False
    #: What the proof shows, if it holds.
    certifies: Literal["optimal", "bound", "infeasible"] | None = None
    certified_bound: Cost | None = None
    interrupted: bool = False
    #: What was known of the instance beforehand. ``lower_bound``, ``gap`` and ``optimal`` do not rest on it.
    known: Known | None = None

    @property
    def passed(self) -> bool:
        return not self.violations and not self.errors

    def __bool__(self) -> bool:
        # Otherwise `assert verify(...)` would accept anything.
        return self.passed

    def _repr_html_(self) -> str:
        fields = [("verdict", "PASSED" if self.passed else "FAILED"), *verdict_fields(self)]
        fields += cost_fields(self.instance, ("with other cars", self.cheaper_cost))
        for label, messages in (("violation", self.violations), ("error", self.errors), ("note", self.notes)):
            fields += [(label, message) for message in messages]
        parts = [html_paragraph(heading(self.instance)), html_fields(fields)]
        if self.solution is not None and self.cost is not None:
            parts.append(itinerary_html(self.instance, self.solution))
        return html_page(parts)

    def to_dict(self) -> dict[str, Any]:
        """What ``cars-mip verify --json`` prints."""
        cheaper = {"cost": self.cheaper_cost, **describe_solution(self.instance, self.cheaper_solution)}
        return {
            "format": "cars-verdict/1",
            "instance": self.instance.name,
            "contract": self.instance.contract,
            **describe_quota(self.instance),
            "passed": self.passed,
            "feasible": self.feasible,
            "violations": list(self.violations),
            "errors": list(self.errors),
            "notes": list(self.notes),
            "cost": self.cost,
            "claimed_cost": self.claimed_cost,
            "lower_bound": self.lower_bound,
            "upper_bound": self.upper_bound,
            "gap": self.gap,
            "optimal": self.optimal,
            "known": self.known and self.known.to_dict(),
            "certifies": self.certifies,
            "certified_bound": self.certified_bound,
            **describe_solution(self.instance, self.solution, self.cost),
            **describe_visits(self.instance, self.solution),
            "cheaper": cheaper if self.cheaper_solution else None,
            "interrupted": self.interrupted,
        }


def verdict_fields(verdict: Verdict) -> list[tuple[str, str]]:
    instance = verdict.instance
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
    return fields


def _certified(verdict: Verdict) -> str:
    if verdict.certifies == "optimal":
        return "that this solution is optimal"
    if verdict.certifies == "infeasible":
        return "that the instance has no solution"
    return f"that no solution costs less than {format_cost(verdict.instance, verdict.certified_bound)}"
