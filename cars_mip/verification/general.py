"""``verify`` for a model with an objective or with variables of its own."""

import math

from cars_mip.instances import Solution, UnsupportedError
from cars_mip.instances.io.files import FilePath
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.format import read_proof_bytes
from cars_mip.models.reading.additions import Reading
from cars_mip.models.solvers.general.completion import Completer
from cars_mip.models.solvers.general.objective import Objective
from cars_mip.models.solvers.general.ranges import Ranges
from cars_mip.result import Cost, Result
from cars_mip.runtime.tracker import Tracker
from cars_mip.runtime.units import plain
from cars_mip.runtime.worker import Worker
from cars_mip.solving.routes.choice import run_reading, with_obedient_cars
from cars_mip.solving.settings import Settings
from cars_mip.verification.claims import Claim
from cars_mip.verification.stated_cost import tolerance
from cars_mip.verification.steps import Check, OnProgress, Value

#: Two values that differ by no more than this share are the same value, rounded in two ways.
_NOISE = 1e-14


class GeneralCheck(Check):
    """It never reads the values in the model's variables."""

    subject = "model"
    ways_to_confirm = "bound=True"

    def __init__(self, reading: Reading, claim: Claim, settings: Settings) -> None:
        super().__init__(reading.instance, claim, settings)
        self.reading, self.sign = reading, reading.sign

    def _with_best_cars(self, cheapest: Solution) -> Solution:
        self._note("The tour came without cars, so it was given the best ones found.")
        return with_obedient_cars(self.reading, cheapest.tour, self.settings) or cheapest

    def _judge(self, solution: Solution) -> None:
        clock = Tracker(self.instance, self.settings.seconds)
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
        verdict.feasible, verdict.solution = True, completed.solution
        if reading.new:
            self._note("HiGHS chose the new variables for this tour, in floating point.")
        if completer.unbounded:
            self._error("The objective is unbounded, so this tour has no least cost.")
            return
        self.cheapest = self.value = completed.cost
        if reading.obstacle:
            units = Objective(reading.cost.terms, ranges).units(reading.cost.constant)
            self.slack = units.unit * units.slack((completed.cost - units.offset) // units.unit)
        verdict.cost = self._as_cost(completed.cost)
        self._claimed_cost(least=final and self.claim.cars is not None)

    def _claimed_cost(self, least: bool) -> None:
        """``least`` says that no other cars, and no other values of the new variables, can give less."""
        claimed, cost = self.claim.cost, self.verdict.cost
        if claimed is None or cost is None:
            return
        if abs(claimed - cost) <= tolerance(self.instance, claimed, abs(cost)):
            return
        if least and (self.sign * (cost - claimed) > 0 or not self.reading.new):
            self._error(f"The claimed cost is {claimed}, but the objective's value is {cost}.")
        elif self.claim.cars is None or self.sign * (cost - claimed) > 0:
            self._error(f"The claimed cost of {claimed} cannot be checked: the best found is {cost}.")
        else:
            self._note(f"The claimed cost of {claimed} is not confirmed: the best found is {cost}.")

    def _certified(self, path: FilePath) -> Value | None:
        """Only on the fast route."""
        assert self.reading.units is not None
        scaled = check_proof(self.reading.for_solver, read_proof_bytes(path))
        return None if scaled is None else self.sign * self.reading.units.exact(scaled)

    def _run(self, on_progress: OnProgress) -> tuple[Result, Value | None, Value | None]:
        solved = run_reading(self.reading, self.settings, self.verdict.solution, on_progress)
        found, bound = (it and self.sign * it for it in (solved.exact.cost, solved.exact.bound))
        return solved.result, found, bound

    def _is_worse_than(self, bound: Value | float) -> bool:
        return super()._is_worse_than(bound) if self.claim.tour is None else self._value_above(bound)

    def _exceeds(self, claimed: Cost, bound: Value | float) -> bool:
        value = self.sign * claimed
        is_noise = isinstance(value, float) and math.isclose(value, bound, rel_tol=_NOISE)
        return value > bound and not is_noise

    def _as_cost(self, value: Value) -> Cost:
        return plain(self.sign * value)
