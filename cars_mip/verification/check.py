"""``verify``: is a solution feasible, what does it cost, and do the claims that come with it hold?"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from cars_mip.heuristics.search.assignment import assign_cars, is_exact
from cars_mip.instances import InputError, Instance, Solution, evaluate
from cars_mip.instances.formats.solutions.numbering import Numbers
from cars_mip.instances.io.files import FilePath
from cars_mip.known_results import KnownSources, KnownTable
from cars_mip.result import Cost, Progress, in_user_units, relative_gap
from cars_mip.runtime.compiling import compiling
from cars_mip.solving.run import run
from cars_mip.solving.settings import Settings, check_instance, check_proof_path, is_model
from cars_mip.solving.starts import as_tour, with_cheapest_cars
from cars_mip.text.numbers import format_cost
from cars_mip.verdict import Verdict
from cars_mip.verification.claims import Claim, Claimable, as_claim, as_cost
from cars_mip.verification.details import false_detail
from cars_mip.verification.diagnosis import same_cost, wrong_cost
from cars_mip.verification.other_rules import other_rules

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

    from cars_mip.models.reading.additions import Reading
    from cars_mip.verification.general import GeneralCheck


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
    reading = _read(instance) if is_model(instance) else None
    instance = instance if reading is None else reading.instance
    check_instance(instance)
    check_proof_path(proof)
    settings = bound_settings(bound, time_limit, threads)
    claim = as_claim(instance, solution, numbers)
    if reading is None and claim.route is not None:
        claim = _without_model(claim)
    if claimed_cost is not None:
        claim = replace(claim, cost=as_cost(claimed_cost))
    if claim.tour is None and proof is None and not bound:
        raise InputError("there is nothing to verify: give a solution with a tour, or a proof (--proof)")

    check: _Check | GeneralCheck
    if reading is not None and (reading.obstacle or reading.objective):
        check = _general_check(reading, claim, settings, proof)
    else:
        check = _Check(instance, claim, reading, settings)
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
    if verdict and verdict.solution and (wrong := false_detail(instance, verdict.solution, claim.details)):
        verdict.errors += (wrong,)
    return verdict


def bound_settings(bound: bool, time_limit: float | None, threads: int | None) -> Settings:
    settings = Settings(time_limit=time_limit, threads=threads)
    if not bound and (time_limit is not None or threads is not None):
        raise InputError("a time limit and threads apply only when a bound is asked for (--bound)")
    return settings


def _without_model(claim: Claim) -> Claim:
    """What a model's result claims about the plain instance. Its bound holds under the model's rules only."""
    note = "the solution is for a Pyomo model, so its constraints and its bound are checked only against that"
    return replace(claim, lower_bound=None, status=None, notes=(*claim.notes, note))


def _read(model: object) -> "Reading":
    from cars_mip.models.reading.additions import read_model

    return read_model(model)


def _general_check(
    reading: "Reading", claim: Claim, settings: Settings, proof: FilePath | None
) -> "GeneralCheck":
    from cars_mip.solving.routes.choice import check_provable
    from cars_mip.verification.general import GeneralCheck

    if proof is not None:
        check_provable(reading)
    return GeneralCheck(reading, claim, settings)


class _Check:
    """Fills in a verdict, step by step. Its own costs are scaled."""

    def __init__(
        self, instance: Instance, claim: Claim, reading: "Reading | None", settings: Settings
    ) -> None:
        self.settings = settings
        self.instance = instance
        self.reading = reading
        #: The instance under a model's side constraints.
        self.judged = instance if reading is None else reading.for_evaluator
        self.solved = instance if reading is None else reading.for_solver
        self.claim = claim
        self.verdict = Verdict(instance=instance, claimed_cost=claim.cost)
        for note in claim.notes:
            self._note(f"{note[0].upper()}{note[1:]}.")
        #: Of the solution, if that is feasible.
        self.cost: int | None = None
        #: Of the cheapest feasible solution seen.
        self.cheapest: int | None = None
        self.lower: int | None = None
        self.infeasible = False

    def solution(self, tour: tuple[int, ...]) -> None:
        verdict, cars = self.verdict, self.claim.cars
        if cars is None:
            verdict.solution, verdict.violations = with_cheapest_cars(
                self.instance, as_tour(self.instance, tour)
            )
            verdict.solution = verdict.solution and self._with_obedient_cars(verdict.solution)
        else:
            verdict.solution = Solution(tour, cars)
        verdict.feasible = False
        if verdict.solution is None:
            return
        if cars is None and self.instance.num_cars > 1:
            found = "" if is_exact(self.instance) else " that a search could find"
            self._note(f"The tour came without cars, so it was given the cheapest ones{found}.")

        evaluation = evaluate(self.judged, verdict.solution)
        verdict.violations = evaluation.violations
        verdict.feasible = evaluation.feasible
        verdict.cost = evaluation.cost
        if evaluation.scaled_cost is None:
            return
        self._claimed_cost(verdict.solution, evaluation.scaled_cost)
        if evaluation.feasible:
            self.cost = self.cheapest = evaluation.scaled_cost
            if cars is not None and self.instance.num_cars > 1:
                self._other_cars(tour, self.cost)

    def _with_obedient_cars(self, cheapest: Solution) -> Solution:
        if self.reading is None or evaluate(self.judged, cheapest).feasible:
            return cheapest
        from cars_mip.solving.routes.choice import with_obedient_cars

        other = with_obedient_cars(self.reading, cheapest.tour, Settings())
        if other is None:
            self._note("No choice of cars drives this tour by the model's constraints.")
        return other or cheapest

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
        other = compiling(lambda: assign_cars(self.instance, tour))
        if other is None or not evaluate(self.judged, other).feasible:
            return
        other_cost = evaluate(self.instance, other).scaled_cost
        if other_cost is not None and other_cost < cost:
            self.cheapest = other_cost
            self.verdict.cheaper_solution = other
            self.verdict.cheaper_cost = self.instance.unscale(other_cost)

    def proof(self, path: FilePath) -> None:
        from cars_mip.models.proof.checker import check_proof
        from cars_mip.models.proof.errors import ProofError
        from cars_mip.models.proof.format import read_proof_bytes

        try:
            certified = check_proof(self.solved, read_proof_bytes(path))
        except ProofError as error:
            self._error(f"The proof fails: {error}")
            return
        if self.cheapest is not None and (certified is None or certified > self.cheapest):
            self._error("The proof was accepted, yet a solution refutes it. This is a bug in cars-mip.")
        elif certified is None:
            self.infeasible = True
            self.verdict.certifies = "infeasible"
        else:
            self.lower = certified
            self.verdict.certified_bound = self.instance.unscale(certified)
            self.verdict.certifies = "optimal" if certified == self.cost else "bound"
            if claimed := self._claim_above(certified):
                self._error(f"The proof certifies only {self._shown(certified)}, but the claim is {claimed}.")

    def bound(self, on_progress: Callable[[Progress], object] | None) -> None:
        verdict = self.verdict
        if verdict.feasible is False:
            self._note("No bound was computed, because the solution is infeasible.")
            return
        if verdict.certifies in ("optimal", "infeasible"):
            return
        start = verdict.cheaper_solution or verdict.solution
        result = run(self.solved, self.settings, start, on_progress).result
        verdict.interrupted = result.interrupted
        if result.status == "infeasible":
            self.infeasible = True
            self._note(f"The {'model' if self.reading else 'instance'} has no solution: {result.reason}.")
        found = evaluate(self.instance, result.solution).scaled_cost if result.solution else None
        if found is not None:
            self.cheapest = found
            if found != self.cost:
                what = "The optimum is" if result.status == "optimal" else "The solver found a solution for"
                self._note(f"{what} {self._shown(found)}.")
        if result.lower_bound is not None:
            self.lower = max(self.lower or 0, round(Fraction(result.lower_bound) * self.instance.scale))

    def conclude(self) -> Verdict:
        verdict, claim = self.verdict, self.claim
        verdict.lower_bound = in_user_units(self.instance, self.lower)
        verdict.gap = relative_gap(self.cost, self.lower)
        verdict.optimal = self.cost is not None and self.cost == self.lower

        known, confirmed = verdict.known, self.lower or 0
        if known is not None and known.solution is not None:
            best = evaluate(self.instance, known.solution).scaled_cost or 0
            self.cheapest = best if self.cheapest is None else min(self.cheapest, best)
        if known is not None and known.lower_bound is not None:
            stated = round(Fraction(known.lower_bound) * self.instance.scale)
            if self.cost is not None and self.cost < stated:
                self._note(f"This tour refutes the lower bound {known.lower_bound} in {known.source}.")
            else:
                confirmed = max(confirmed, stated)

        # A bound for other rules is about another problem, so no solution of this one refutes it.
        differences = list(other_rules(self.instance, claim))
        if self.cheapest is not None and not differences and (refuted := self._claim_above(self.cheapest)):
            self._error(f"The claim is {refuted}, but there is a solution for {self._shown(self.cheapest)}.")
        elif verdict.passed and not self.infeasible and (unchecked := self._claim_above(confirmed)):
            self._note(
                f"The claim {unchecked} is not confirmed. A proof (--proof) or --bound can confirm it."
            )
        if not verdict.passed or self.lower is not None or self.cheapest != self.cost:
            verdict.notes += tuple(differences)
        return verdict

    def _claim_above(self, bound: int) -> str | None:
        """The claim about the whole instance, in words, if it says more than "nothing costs below this"."""
        claim = self.claim

        def exceeds(cost: Cost | None) -> bool:
            if cost is None or same_cost(self.instance, cost, bound):
                return False
            return cost > self.instance.unscale(bound)

        if claim.status == "infeasible":
            return "that there is no solution"
        if claim.status == "optimal" and exceeds(claim.cost if claim.tour is None else self.verdict.cost):
            return "that this solution is optimal"
        return f"that no solution costs less than {claim.lower_bound}" if exceeds(claim.lower_bound) else None

    def _shown(self, cost: int) -> str:
        return format_cost(self.instance, self.instance.unscale(cost))

    def _error(self, message: str) -> None:
        self.verdict.errors += (message,)

    def _note(self, message: str) -> None:
        self.verdict.notes += (message,)
