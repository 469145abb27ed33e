"""``verify`` for a model with an objective or with variables of its own."""

import math
from collections.abc import Callable

from cars_mip.instances import Solution, UnsupportedError
from cars_mip.instances.io.files import FilePath
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.errors import ProofError
from cars_mip.models.proof.format import read_proof_bytes
from cars_mip.models.pyomo.exact import Number, magnitude
from cars_mip.models.reading.additions import Reading
from cars_mip.models.solvers.general.completion import Completer
from cars_mip.models.solvers.general.objective import Objective
from cars_mip.models.solvers.general.ranges import Ranges
from cars_mip.result import Progress
from cars_mip.runtime.tracker import Tracker
from cars_mip.runtime.units import plain
from cars_mip.runtime.worker import Worker
from cars_mip.solving.routes.choice import run_reading, with_obedient_cars
from cars_mip.solving.settings import Settings
from cars_mip.solving.starts import as_tour, with_cheapest_cars
from cars_mip.verdict import Verdict
from cars_mip.verification.claims import Claim
from cars_mip.verification.stated_cost import tolerance

#: Two values that differ by no more than this share are the same value, rounded in two ways.
_NOISE = 1e-14


class GeneralCheck:
    """Fills in a verdict, step by step. It never reads the values in the model's variables."""

    def __init__(self, reading: Reading, claim: Claim, settings: Settings) -> None:
        self.reading, self.claim, self.settings = reading, claim, settings
        self.verdict = Verdict(instance=reading.instance, claimed_cost=claim.cost)
        self.verdict.notes = tuple(f"{note[0].upper()}{note[1:]}." for note in claim.notes)
        #: Of the best solution seen. Here and below, values are negated if the model maximises.
        self.cheapest: Number | None = None
        self._value: Number | None = None
        #: The solution is optimal once a bound is this close to its value.
        self._tolerance: Number = 0
        self.infeasible = False
        self._bound: Number | None = None

    def solution(self, tour: tuple[int, ...]) -> None:
        verdict, instance = self.verdict, self.reading.instance
        if self.claim.cars is None:
            verdict.solution, verdict.violations = with_cheapest_cars(instance, as_tour(instance, tour))
            if verdict.solution is not None:
                best = with_obedient_cars(self.reading, verdict.solution.tour, self.settings)
                verdict.solution = best or verdict.solution
                verdict.notes += ("The tour came without cars, so it was given the best ones found.",)
        else:
            verdict.solution = Solution(tour, self.claim.cars)
        verdict.feasible = False
        if (solution := verdict.solution) is None:
            return
        clock = Tracker(instance, self.settings.seconds)
        worker = Worker(lambda: self._complete(solution, clock), clock.stop)
        worker.run()
        if worker.interrupted:
            raise KeyboardInterrupt
        if worker.error is not None:
            raise worker.error

    def _complete(self, solution: Solution, clock: Tracker) -> None:
        verdict, reading = self.verdict, self.reading
        completer = Completer(reading, ranges := Ranges(reading))
        completed, final = completer.complete(solution, clock)
        if completed is None:
            if not final:
                raise UnsupportedError("HiGHS could not decide whether the new variables can suit this tour")
            verdict.violations = completer.why_not(solution)
            return
        verdict.feasible = True
        if reading.new:
            verdict.notes += ("HiGHS chose the new variables for this tour, in floating point.",)
        if completer.unbounded:
            verdict.errors += ("The objective is unbounded, so this tour has no least cost.",)
            return
        self.cheapest = self._value = completed.cost
        if reading.obstacle:
            units = Objective(reading.cost.terms, ranges).units(reading.cost.constant)
            self._tolerance = units.unit * units.slack((completed.cost - units.offset) // units.unit)
        verdict.cost = self._shown(completed.cost)
        self._claimed_cost(least=final and self.claim.cars is not None)

    def _claimed_cost(self, least: bool) -> None:
        """``least`` says that no other cars, and no other values of the new variables, can give less."""
        verdict, claimed, cost = self.verdict, self.claim.cost, self.verdict.cost
        if claimed is None or cost is None:
            return
        if abs(claimed - cost) <= tolerance(self.reading.instance, claimed, abs(cost)):
            return
        if least and (self.reading.sign * (cost - claimed) > 0 or not self.reading.new):
            verdict.errors += (f"The claimed cost is {claimed}, but the objective's value is {cost}.",)
        elif self.claim.cars is None or self.reading.sign * (cost - claimed) > 0:
            verdict.errors += (f"The claimed cost of {claimed} cannot be checked: the best found is {cost}.",)
        else:
            verdict.notes += (f"The claimed cost of {claimed} is not confirmed: the best found is {cost}.",)

    def proof(self, path: FilePath) -> None:
        """Only on the fast route."""
        verdict, units = self.verdict, self.reading.units
        assert units is not None
        try:
            scaled = check_proof(self.reading.for_solver, read_proof_bytes(path))
        except ProofError as error:
            verdict.errors += (f"The proof fails: {error}",)
            return
        certified = None if scaled is None else self.reading.sign * units.exact(scaled)
        if self._value is not None and (certified is None or certified > self._value):
            verdict.errors += (
                "The proof was accepted, yet a solution refutes it. This is a bug in cars-mip.",
            )
        elif certified is None:
            self.infeasible, verdict.certifies = True, "infeasible"
        else:
            self._take_bound(certified)
            verdict.certified_bound = self._shown(certified)
            verdict.certifies = "optimal" if verdict.optimal else "bound"
            if claimed := self._claim_above(certified):
                verdict.errors += (
                    f"The proof certifies only {verdict.certified_bound}, but the claim is {claimed}.",
                )

    def bound(self, on_progress: Callable[[Progress], object] | None) -> None:
        verdict, sign = self.verdict, self.reading.sign
        if verdict.feasible is False or (verdict.feasible and verdict.cost is None):
            verdict.notes += ("No bound was computed, because the solution has no cost.",)
            return
        if verdict.certifies in ("optimal", "infeasible"):
            return
        solved = run_reading(self.reading, self.settings, verdict.solution, on_progress)
        result, found = solved.result, solved.exact.cost
        verdict.interrupted = result.interrupted
        if result.status == "infeasible":
            self.infeasible = True
            verdict.notes += (f"The model has no solution: {result.reason}.",)
        if found is not None and (self._value is None or self._value_above(sign * found)):
            self.cheapest = sign * found
            what = "The optimum is" if result.status == "optimal" else "The solver found a solution for"
            verdict.notes += (f"{what} {result.cost}.",)
        if result.status in ("feasible", "unknown") and result.reason:
            verdict.notes += (f"The gap is open, and {result.reason}.",)
        if solved.exact.bound is not None:
            self._take_bound(sign * solved.exact.bound)

    def _take_bound(self, bound: Number) -> None:
        verdict = self.verdict
        if self._bound is not None and bound <= self._bound:
            return
        self._bound, shown = bound, self._shown(bound)
        verdict.lower_bound, verdict.upper_bound = (shown, None) if self.reading.sign > 0 else (None, shown)
        if self._value is not None:
            verdict.optimal = not self._value_above(bound)
            if verdict.optimal or self._value:
                verdict.gap = (
                    0.0 if verdict.optimal else float((self._value - bound) / magnitude(self._value))
                )

    def conclude(self) -> Verdict:
        verdict = self.verdict
        lower = -math.inf if self._bound is None else self._bound
        if self.cheapest is not None and (refuted := self._claim_above(self.cheapest)):
            verdict.errors += (
                f"The claim is {refuted}, but there is a solution for {self._shown(self.cheapest)}.",
            )
        elif verdict.passed and not self.infeasible and (unchecked := self._claim_above(lower)):
            verdict.notes += (f"The claim {unchecked} is not confirmed. bound=True can confirm it.",)
        return verdict

    def _claim_above(self, bound: Number | float) -> str | None:
        claim, sign = self.claim, self.reading.sign
        if claim.status == "infeasible":
            return "that there is no solution"
        stated = None if claim.tour is not None or claim.cost is None else sign * claim.cost
        if claim.status == "optimal" and (self._value_above(bound) or _above(stated, bound)):
            return "that this solution is optimal"
        if sign > 0 and _above(claim.lower_bound, bound):
            return f"that no solution costs less than {claim.lower_bound}"
        if sign < 0 and _above(-bound, claim.upper_bound):
            return f"that no solution is worth more than {claim.upper_bound}"
        return None

    def _value_above(self, other: Number | float) -> bool:
        return self._value is not None and self._value - self._tolerance > other

    def _shown(self, value: Number) -> int | float:
        return plain(self.reading.sign * value)


def _above(one: Number | float | None, other: Number | float | None) -> bool:
    """For a number in a claim: by more than the noise of floating point, which whole numbers do not have."""
    if one is None or other is None:
        return False
    whole = not isinstance(one, float) and not isinstance(other, float)
    return one > other and (whole or not math.isclose(one, other, rel_tol=_NOISE))
