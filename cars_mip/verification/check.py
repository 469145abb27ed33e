"""``verify``: is a solution feasible, what does it cost, and do the claims that come with it hold?"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from cars_mip.instances import InputError, Instance, Solution, evaluate
from cars_mip.instances.formats.solutions.numbering import Numbers
from cars_mip.instances.io.files import FilePath
from cars_mip.known_results import KnownSources, KnownTable
from cars_mip.result import Cost, Progress, Result
from cars_mip.solving.run import run
from cars_mip.solving.settings import Settings, check_instance, check_proof_path, is_model
from cars_mip.solving.starts import best_cars, finds_cheapest_cars
from cars_mip.text.numbers import format_cost
from cars_mip.verdict import Verdict
from cars_mip.verification.claims import Claim, Claimable, as_claim, as_cost
from cars_mip.verification.details import false_detail
from cars_mip.verification.diagnosis import same_cost, wrong_cost
from cars_mip.verification.steps import Check, OnProgress, Value

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

    from cars_mip.models.reading.additions import Reading

#: The most time in which to look for cheaper cars under a calendar. They are only a remark.
_OTHER_CARS_SECONDS = 5.0
_FOR_A_MODEL = "the solution is for a Pyomo model: its constraints and bound are checked only against that"


def verify(
    instance: "Instance | ConcreteModel",
    solution: Claimable | None = None,
    *,
    claimed_cost: Cost | None = None,
    bound: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    proof: FilePath | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    known: "KnownSources | KnownTable" = True,
    numbers: Numbers | None = None,
) -> Verdict:
    """Check a solution, and whatever is claimed about it.

    Args:
        instance: The instance that the solution is for, or a Pyomo model from ``build_model``. The
            model's constraints are then rules too, and a proof must be one for exactly these.
        solution: A ``Solution``, a tour without cars, a ``Result`` or the path of a solution file. The
            last two bring their claims with them. Leave it out to check a proof alone.
        claimed_cost: The cost to compare with, instead of the one that the solution brings.
        bound: Run the solver, to learn how far from optimal the solution can be.
        time_limit: Seconds for that run; the default is 60.
        threads: The most threads for that run.
        proof: The path of a certificate from ``solve``, to be checked in exact arithmetic.
        on_progress: As in ``solve``, during that run.
        known: ``False`` ignores the known results. A file, or several, adds your own to the bundled ones.
        numbers: Whether a file's numbers are "names" or "positions", where they can be both.
    """
    reading = None
    if is_model(instance):
        from cars_mip.models.reading.additions import read_model

        reading = read_model(instance)
        instance = reading.instance
    check_instance(instance)
    check_proof_path(proof)
    settings = bound_settings(bound, time_limit, threads)
    claim = as_claim(instance, solution, numbers)
    if reading is None and claim.route is not None:
        claim = replace(claim, lower_bound=None, status=None, notes=(*claim.notes, _FOR_A_MODEL))
    if claimed_cost is not None:
        claim = replace(claim, cost=as_cost(claimed_cost))
    if claim.tour is None and proof is None and not bound:
        raise InputError("there is nothing to verify: give a solution with a tour, or a proof (--proof)")

    check: Check
    if reading is not None and (reading.obstacle or reading.objective):
        from cars_mip.solving.routes.choice import check_provable
        from cars_mip.verification.general import GeneralCheck

        if proof is not None:
            check_provable(reading)
        check = GeneralCheck(reading, claim, settings)
    else:
        check = _CostCheck(instance, claim, reading, settings)
        if reading is None or not reading.rules:
            check.verdict.known = (known if isinstance(known, KnownTable) else KnownTable(known)).of(instance)
    if claim.tour is not None:
        check.solution(claim.tour)
    if proof is not None:
        check.proof(proof)
    if bound:
        check.bound(on_progress)
    verdict = check.conclude()
    # A wrong tour or total makes the details wrong too, so they are checked only if all else holds.
    total = verdict.cost if claim.cost is None else claim.cost
    if (
        verdict
        and verdict.solution
        and (wrong := false_detail(instance, verdict.solution, claim.details, total))
    ):
        if reading is not None and reading.timed_cost is not None:
            verdict.notes += (f"{wrong} The model may allow other times, so the details are not confirmed.",)
        else:
            verdict.errors += (wrong,)
    return verdict


def bound_settings(bound: bool, time_limit: float | None, threads: int | None) -> Settings:
    settings = Settings(time_limit=time_limit, threads=threads)
    if not bound and (time_limit is not None or threads is not None):
        raise InputError("a time limit and threads apply only when a bound is asked for (--bound)")
    return settings


class _CostCheck(Check):
    """For the instance's own costs, perhaps under a model's side constraints. Its values are scaled costs."""

    def __init__(
        self, instance: Instance, claim: Claim, reading: "Reading | None", settings: Settings
    ) -> None:
        super().__init__(instance, claim, settings)
        self.reading = reading
        self.subject = "instance" if reading is None else "model"
        self.judged = instance if reading is None else reading.for_evaluator
        self.solved = instance if reading is None else reading.for_solver
        self.confirmed = 0

    def _with_best_cars(self, cheapest: Solution) -> Solution:
        other: Solution | None = cheapest
        if self.reading is not None and not evaluate(self.judged, cheapest).feasible:
            from cars_mip.solving.routes.choice import with_obedient_cars

            other = with_obedient_cars(self.reading, cheapest.tour, Settings())
        if other is None:
            self._note("No choice of cars drives this tour by the model's constraints.")
        if self.instance.num_cars > 1:
            found = "" if finds_cheapest_cars(self.instance) else " that a search could find"
            self._note(f"The tour came without cars, so it was given the cheapest ones{found}.")
        return other or cheapest

    def _judge(self, solution: Solution) -> None:
        verdict, evaluation = self.verdict, evaluate(self.judged, solution)
        verdict.violations = evaluation.violations
        verdict.feasible = evaluation.feasible
        verdict.cost = evaluation.cost
        if evaluation.scaled_cost is None:
            return
        self._claimed_cost(solution, evaluation.scaled_cost)
        if evaluation.feasible:
            self.value = self.cheapest = evaluation.scaled_cost
            if self.claim.cars is not None and self.instance.num_cars > 1:
                self._other_cars(solution.tour, evaluation.scaled_cost)

    def _claimed_cost(self, solution: Solution, cost: int) -> None:
        claim = self.claim
        if claim.cost is None or same_cost(self.instance, claim.cost, cost):
            return
        if self.reading is None and (claim.objective or claim.route == "general"):
            self._error(
                f"The claimed cost of {claim.cost} is a model's objective: verify it against that model."
            )
        elif wrong := wrong_cost(
            self.instance, solution, cost, claim.cost, cars_given=claim.cars is not None
        ):
            self._error(wrong)

    def _other_cars(self, tour: tuple[int, ...], cost: int) -> None:
        other, _ = best_cars(self.instance, tour, _OTHER_CARS_SECONDS)
        if other is None or not evaluate(self.judged, other).feasible:
            return
        other_cost = evaluate(self.instance, other).scaled_cost
        if other_cost is not None and other_cost < cost:
            self.cheapest = other_cost
            self.verdict.cheaper_solution = other
            self.verdict.cheaper_cost = self.instance.unscale(other_cost)

    def _certified(self, path: FilePath) -> Value | None:
        from cars_mip.models.proof.checker import check_proof
        from cars_mip.models.proof.format import read_proof_bytes

        return check_proof(self.solved, read_proof_bytes(path))

    def _run(self, on_progress: OnProgress) -> tuple[Result, Value | None, Value | None]:
        start = self.verdict.cheaper_solution or self.verdict.solution
        result = run(self.solved, self.settings, start, on_progress).result
        found = evaluate(self.instance, result.solution).scaled_cost if result.solution else None
        return result, found, None if result.lower_bound is None else self._scaled(result.lower_bound)

    def conclude(self) -> Verdict:
        known = self.verdict.known
        if known is not None and known.solution is not None:
            best = evaluate(self.instance, known.solution).scaled_cost or 0
            self.cheapest = best if self.cheapest is None else min(self.cheapest, best)
        if known is not None and known.lower_bound is not None:
            stated = self._scaled(known.lower_bound)
            if self.value is not None and self.value < stated:
                self._note(f"This tour refutes the lower bound {known.lower_bound} in {known.source}.")
            else:
                self.confirmed = max(self.confirmed, stated)
        return super().conclude()

    def _exceeds(self, claimed: Cost, bound: Value | float) -> bool:
        return claimed > self._as_cost(int(bound)) and not same_cost(self.instance, claimed, int(bound))

    def _scaled(self, cost: Cost) -> int:
        return round(Fraction(cost) * self.instance.scale)

    def _as_cost(self, value: Value) -> Cost:
        return self.instance.unscale(int(value))

    def _shown(self, value: Value) -> str:
        return format_cost(self.instance, self._as_cost(value))
