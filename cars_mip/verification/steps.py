"""The steps of a check, whatever the objective: the solution, a proof, a run for a bound, and the claims."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction

from cars_mip.instances import Instance, Solution
from cars_mip.instances.io.files import FilePath
from cars_mip.result import Cost, Progress, Result
from cars_mip.solving.settings import Settings
from cars_mip.solving.starts import as_tour, with_cheapest_cars
from cars_mip.verdict import Verdict
from cars_mip.verification.claims import Claim
from cars_mip.verification.other_rules import other_rules

#: An objective's exact value, in a subclass's own units. It is negated if a model maximises.
Value = int | Fraction
OnProgress = Callable[[Progress], object] | None


class Check(ABC):
    """Fills in a verdict, step by step. A subclass knows the objective."""

    #: -1 if a model maximises.
    sign = 1
    subject = "instance"
    ways_to_confirm = "A proof (--proof) or --bound"

    def __init__(self, instance: Instance, claim: Claim, settings: Settings) -> None:
        self.instance, self.claim, self.settings = instance, claim, settings
        notes = tuple(f"{note[0].upper()}{note[1:]}." for note in claim.notes)
        self.verdict = Verdict(instance=instance, claimed_cost=claim.cost, notes=notes)
        #: Of the solution, if that is feasible.
        self.value: Value | None = None
        #: The solution is optimal once a bound is this close to its value.
        self.slack: Value = 0
        #: Of the best feasible solution seen.
        self.cheapest: Value | None = None
        #: From the proof or the run.
        self.lower: Value | None = None
        #: The highest bound that is known in any way.
        self.confirmed: Value | float = -math.inf
        self.infeasible = False

    @abstractmethod
    def _with_best_cars(self, cheapest: Solution) -> Solution:
        """For a tour that came without cars, and has been given those that cost least."""

    @abstractmethod
    def _judge(self, solution: Solution) -> None:
        """Find its violations or its value, and check the claimed cost."""

    @abstractmethod
    def _certified(self, path: FilePath) -> Value | None:
        """The proof's bound; None if it proves that there is no solution."""

    @abstractmethod
    def _run(self, on_progress: OnProgress) -> tuple[Result, Value | None, Value | None]:
        """The solver's result, with its solution's value and its bound."""

    @abstractmethod
    def _as_cost(self, value: Value) -> Cost:
        """In the user's units."""

    @abstractmethod
    def _exceeds(self, claimed: Cost, bound: Value | float) -> bool:
        """Whether a number in the user's units is worse than the bound, by more than rounding explains."""

    def solution(self, tour: tuple[int, ...]) -> None:
        verdict = self.verdict
        verdict.feasible = False
        if "fault" in self.claim.details:
            verdict.violations = (self.claim.details["fault"],)
        elif self.claim.cars is None:
            cheapest, verdict.violations = with_cheapest_cars(self.instance, as_tour(self.instance, tour))
            verdict.solution = cheapest and self._with_best_cars(cheapest)
        else:
            verdict.solution = Solution(tour, self.claim.cars)
        if verdict.solution is not None:
            self._judge(verdict.solution)

    def proof(self, path: FilePath) -> None:
        from cars_mip.models.proof.errors import ProofError

        try:
            certified = self._certified(path)
        except ProofError as error:
            self._error(f"The proof fails: {error}")
            return
        if self.cheapest is not None and (certified is None or certified > self.cheapest):
            self._error("The proof was accepted, yet a solution refutes it. This is a bug in cars-mip.")
        elif certified is None:
            self.infeasible = True
            self.verdict.certifies = "infeasible"
        else:
            self._take_bound(certified)
            self.verdict.certified_bound = self._as_cost(certified)
            self.verdict.certifies = "optimal" if self.verdict.optimal else "bound"
            if claimed := self._claim_above(certified):
                self._error(f"The proof certifies only {self._shown(certified)}, but the claim is {claimed}.")

    def bound(self, on_progress: OnProgress) -> None:
        if self.verdict.feasible is not None and self.value is None:
            cause = "has no cost" if self.verdict.feasible else "is infeasible"
            self._note(f"No bound was computed, because the solution {cause}.")
            return
        if self.verdict.certifies in ("optimal", "infeasible"):
            return
        result, found, bound = self._run(on_progress)
        self.verdict.interrupted = result.interrupted
        if result.status == "infeasible":
            self.infeasible = True
            self._note(f"The {self.subject} has no solution: {result.reason}.")
        if found is not None and (self.value is None or self._value_above(found)):
            self.cheapest = found
            what = "The optimum is" if result.status == "optimal" else "The solver found a solution for"
            self._note(f"{what} {self._shown(found)}.")
        if result.status in ("feasible", "unknown") and result.reason:
            self._note(f"The gap is open, and {result.reason}.")
        if bound is not None:
            self._take_bound(bound)

    def conclude(self) -> Verdict:
        verdict = self.verdict
        # A bound for other rules is about another problem, so no solution of this one refutes it.
        differences = tuple(other_rules(self.instance, self.claim))
        if self.cheapest is not None and not differences and (refuted := self._claim_above(self.cheapest)):
            self._error(f"The claim is {refuted}, but there is a solution for {self._shown(self.cheapest)}.")
        elif verdict.passed and not self.infeasible and (unchecked := self._claim_above(self.confirmed)):
            self._note(f"The claim {unchecked} is not confirmed. {self.ways_to_confirm} can confirm it.")
        if not verdict.passed or self.lower is not None or self.cheapest != self.value:
            verdict.notes += differences
        return verdict

    def _take_bound(self, bound: Value) -> None:
        verdict = self.verdict
        if self.lower is not None and bound <= self.lower:
            return
        self.lower = self.confirmed = bound
        if self.sign > 0:
            verdict.lower_bound = self._as_cost(bound)
        else:
            verdict.upper_bound = self._as_cost(bound)
        verdict.optimal = self.value is not None and not self._value_above(bound)
        if verdict.optimal:
            verdict.gap = 0.0
        elif self.value:
            verdict.gap = float(abs(Fraction(self.value - bound, self.value)))

    def _claim_above(self, bound: Value | float) -> str | None:
        """The claim about the whole instance, in words, if it says more than "nothing beats this"."""
        claim = self.claim
        if claim.status == "infeasible":
            return "that there is no solution"
        if claim.status == "optimal" and self._is_worse_than(bound):
            return "that this solution is optimal"
        stated = claim.lower_bound if self.sign > 0 else claim.upper_bound
        if stated is not None and self._exceeds(stated, bound):
            return f"that no solution {'costs less' if self.sign > 0 else 'is worth more'} than {stated}"
        return None

    def _is_worse_than(self, bound: Value | float) -> bool:
        """Whether the solution is. Without a tour, its claimed cost stands for it."""
        cost = self.claim.cost if self.claim.tour is None else self.verdict.cost
        return cost is not None and self._exceeds(cost, bound)

    def _value_above(self, other: Value | float) -> bool:
        return self.value is not None and self.value - self.slack > other

    def _shown(self, value: Value) -> str:
        return str(self._as_cost(value))

    def _error(self, message: str) -> None:
        self.verdict.errors += (message,)

    def _note(self, message: str) -> None:
        self.verdict.notes += (message,)
