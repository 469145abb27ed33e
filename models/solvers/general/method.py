"""The general route: the fast route on the guide, then HiGHS on the whole model, one case at a time."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import suppress
from functools import partial
from itertools import pairwise
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np
import pyomo.environ as pyo

from cars_mip.instances import InputError, Solution
from cars_mip.instances.instance import last_city
from cars_mip.instances.rules.side_rows import VARIABLES, Variable
from cars_mip.models.cuts.families import FAMILY_NAMES
from cars_mip.models.parameters import CutParams
from cars_mip.models.pyomo.cuts import root_of
from cars_mip.models.pyomo.decoding import tour_of
from cars_mip.models.pyomo.linear import Compiler, Rule, Terms
from cars_mip.models.pyomo.round_trip import reopened
from cars_mip.models.pyomo.values import values_of
from cars_mip.models.solvers.general.audit import broken_row, broken_rule
from cars_mip.models.solvers.general.cases import CaseBounds, case_of
from cars_mip.models.solvers.general.completion import Point
from cars_mip.models.solvers.general.guide import Guide
from cars_mip.models.solvers.general.objective import Bound, Objective
from cars_mip.models.solvers.general.program import Program, drifting_integers
from cars_mip.runtime.highs import CUT_SHORT, Status
from cars_mip.runtime.statistics import NodeLimit
from cars_mip.runtime.threads import Threads
from cars_mip.runtime.tracker import Tracker

Value = TypeVar("Value")

#: The guide gets at most this share of the time. While its gap is open, its bound rises faster than HiGHS's.
_GUIDE_SHARE = 0.6
_GUIDE_SECONDS = 60.0
#: The share of the remaining time for cutting the root LP of the tours with several rentals.
_ROOT_SHARE = 0.3
#: The share of the remaining time for a first try at all the one-car cases together.
_ALONE_SHARE = 0.15
_ALONE_SECONDS = 10.0
#: The share of the remaining time for the tours with several rentals, while a one-car case is open.
_SEVERAL_SHARE = 0.9
#: The most time for finding the start of the method ``mip`` under a calendar.
_START_SHARE, _START_SECONDS = 0.1, 1.0
_POLL_SECONDS = 0.02


class General:
    def __init__(
        self,
        cases: CaseBounds,
        seed: int,
        threads: int,
        params: CutParams,
        beside: Callable[[], None] | None = None,
    ) -> None:
        """``beside`` is called while a solver works in another thread, and may look for tours for a while."""
        self._beside = beside
        self.cases, self.tracker, self.reading = cases, cases.tracker, cases.reading
        self._seed, self._threads, self._params = seed, threads, params
        self._guide = Guide(self.reading, cases.ranges)
        cases.audit.add_check(partial(broken_rule, self._guide.implied))
        cases.audit.add_check(partial(broken_row, self._guide.instance))
        self._cuts: dict[int | None, list[Rule]] = {}
        self._cold = False
        self._given_up: set[int | None] = set()
        #: Tours that HiGHS misjudged. Their true values are known from their completions.
        self._excluded: set[Solution] = set()

    def solve(self, fast_route: Callable[[Tracker], object]) -> None:
        """For the method ``auto``: HiGHS gets only the cases that the guide and the root LPs leave open."""
        cases, tracker = self.cases, self.tracker
        if not tracker.done():
            self._follow_guide(fast_route)
        if tracker.done() or (program := self._program()) is None:
            return
        for car in cases.bounds:
            if not tracker.done() and not cases.settled(car):
                cases.raise_bounds([car], self._cut(car))
        tracker.counters.count(nodes=1)
        tracker.node_limit.claim()
        self._solve_cases(program)

    def solve_by_highs(self, cold: bool) -> None:
        """For the method ``mip``: no guide, and no root LP settles the case of the start in HiGHS's place.

        If it is ``cold``, HiGHS gets no tour and no cutoff.
        """
        self._cold, start = cold, self.tracker.best
        if (program := self._program()) is None:
            return
        roots = {car: self._cut(car) for car in self.cases.bounds}
        for car, bound in roots.items():
            if start is None or car != case_of(start):
                self.cases.raise_bounds([car], bound)
        self._solve_cases(program)
        for car, bound in roots.items():
            self.cases.raise_bounds([car], bound)

    def take_guides_tour(self, fast_route: Callable[[Tracker], object]) -> None:
        """For the method ``mip``: a brief run gives a start, and its bound is left unused."""
        guide = Tracker(self._guide.instance, min(_START_SECONDS, _START_SHARE * self.tracker.remaining()))
        with self.tracker.counters.phase("search"):
            self._watch(lambda: fast_route(guide), partial(self._pass_on_stop, guide), guide.stop)
            if guide.best is not None:
                self.cases.offer(guide.best)

    def _solve_cases(self, program: Program) -> None:
        tracker = self.tracker
        tracker.counters.root_bound, tracker.counters.root_seconds = tracker.lower, tracker.elapsed()
        for car, seconds in self._schedule():
            if tracker.node_limit.exhausted:
                return
            if not tracker.done() and not self.cases.settled(car):
                self._solve_case(program, car, tracker.child(seconds))

    def _follow_guide(self, fast_route: Callable[[Tracker], object]) -> None:
        """Its tours are the warm start. If its optimum obeys the other rules too, that may end the run."""
        cases, guide = self.cases, self._guide
        tracker = Tracker(guide.instance, min(_GUIDE_SECONDS, _GUIDE_SHARE * self.tracker.remaining()))
        seen: set[Solution] = set()

        def take_over() -> None:
            if (ours := self.tracker.best) is not None and ours not in seen:
                seen.add(ours)
                tracker.offer(ours.tour, ours.cars)
            if (best := tracker.best) is not None and best not in seen:
                seen.add(best)
                cases.offer(best)
                cases.offer(Solution(best.tour[:1] + best.tour[:0:-1], best.cars[::-1]))
            cases.raise_bounds(
                cases.bounds, guide.bound(math.inf if tracker.infeasible else tracker.lower or 0)
            )
            if self.tracker.done():
                tracker.stop()

        take_over()
        if self.tracker.node_limit.left < math.inf:
            tracker.node_limit = NodeLimit(1)
        with self.tracker.counters.phase("guide"):
            self._watch(lambda: fast_route(tracker), take_over, tracker.stop)

    def _program(self) -> Program | None:
        """The whole model, without cuts or costs; ``None`` if the time runs out first."""
        reading, ranges = self.reading, self.cases.ranges
        variables = [*(variable for variable, _ in reading.origin.variables()), *reading.new_columns]
        columns = {key: ranges.column(key) for key in variables}
        # HiGHS could stall on these, so it gets a relaxation. The completion makes them whole.
        for key in drifting_integers(columns, reading.rules):
            columns[key] = columns[key]._replace(integer=False)
        program = Program(columns, ranges.units)
        compiler, rows = Compiler(reading.model, reading.origin), []
        for name, part in reading.origin.of_type(pyo.Constraint).items():
            if name == "root_cuts":  # Each case gets cuts of its own.
                continue
            for constraint in part.members:
                if not self.tracker.remaining():
                    return None
                rows.append(compiler.rule(name, constraint))
        program.add_rows(rows)
        program.add_rules(ranges.rules)
        if program.relaxed:
            self.tracker.report_obstacle(
                f"the numbers in the constraint {program.relaxed[0]} are too far apart for floating point. "
                "Use a smaller big M, or give the constraint's variables tight bounds"
            )
        program.add_rules(self._guide.implied)
        return program

    def _schedule(self) -> Iterator[tuple[int | None, float]]:
        """The one-car cases first: they usually fall at once, and hold the bound down until then."""
        cases, left = self.cases, self.tracker.remaining
        alone = [car for car in sorted(cases.bounds, key=cases.bounds.__getitem__) if car is not None]
        if None in cases.bounds:
            for car in alone:
                yield car, min(_ALONE_SECONDS, _ALONE_SHARE * left()) / len(alone)
            yield None, left() * (1 if all(map(cases.settled, alone)) else _SEVERAL_SHARE)
        while not self.tracker.done():
            cars = [car for car in cases.bounds if not cases.settled(car) and car not in self._given_up]
            if not cars:
                return
            for done, case in enumerate(reversed(cars)):
                yield case, left() / (len(cars) - done)

    def _cut(self, car: int | None) -> Bound:
        """Keep the cuts of the case's root LP, and return its bound."""
        if self._params.without.issuperset(FAMILY_NAMES):
            self._cuts[car] = []
            return -math.inf
        # The tracker gets no incumbent: the guide's may break a rule, and would end the cutting too soon.
        share = _ROOT_SHARE / (1 if car is None else len(self.cases.bounds))
        tracker = Tracker(self._guide.round_trip, share * self.tracker.remaining())
        pass_on_stop = partial(self._pass_on_stop, tracker)
        root = self._watch(lambda: root_of(tracker, car, self._params), pass_on_stop, tracker.stop)
        self.tracker.counters.add(tracker.counters)
        cuts = [reopened(self.reading.instance, cut) for cut in root.cuts]
        self._cuts[car] = [cut for cut in cuts if cut.name not in self._params.without]
        # A precedence cut holds only within its case.
        self.cases.audit.add_check(
            lambda found: broken_rule(cuts, found) if case_of(found.solution) == car else None
        )
        return self._guide.bound(root.bound)

    def _solve_case(self, whole: Program, car: int | None, clock: Tracker) -> None:
        """Run HiGHS until its optimum stands up to exact judgement."""
        cases, objective = self.cases, self.cases.objective
        while clock.remaining() and not cases.settled(car) and not clock.node_limit.exhausted:
            upper = cases.upper
            precise = isinstance(upper, float) or objective.resolves(upper)
            program, status = self._minimise(whole, car, [objective] if precise else objective.tiers(), clock)
            if cases.settled(car) or status in CUT_SHORT:
                return
            if not precise:
                self.tracker.report_obstacle(
                    "the numbers in the objective are too far apart for floating point. "
                    "Use a smaller penalty, or make the penalised rule a constraint"
                )
            point = program.point() if status == Status.kOptimal else None
            solution = None if point is None else self._solution(point)
            if solution is None or solution in self._excluded or not cases.offer(solution, hurry=False).final:
                if clock.remaining():
                    self._given_up.add(car)
                    said = program.highs.modelStatusToString(status)
                    self.tracker.report_obstacle(
                        f"HiGHS failed on the model's numbers, with the status {said}"
                    )
                return
            self._excluded.add(solution)

    def _minimise(
        self, whole: Program, car: int | None, tiers: list[Objective], clock: Tracker
    ) -> tuple[Program, Status]:
        """Minimise each part of the objective in turn. The sum of their bounds is a bound on the case."""
        cases, floors = self.cases, [tier.least for tier in tiers]

        def most(place: int) -> Bound:
            """The largest value of one tier in a solution that beats the incumbent."""
            return cases.upper - cases.objective.step - sum(floors[:place] + floors[place + 1 :])

        def settles(place: int, bound: Bound) -> bool:
            floors[place] = max(floors[place], bound)
            cases.raise_bounds([car], math.inf if bound == math.inf else sum(floors))
            return cases.settled(car)

        for place, tier in enumerate(tiers):
            program = whole.copy()
            program.set_options(threads=self._threads, random_seed=self._seed)
            program.fix(self._fixed_in_case(whole, car))
            program.add_rows([*self._cuts[car], *map(_exclusion, self._excluded)])
            limits = [(tiers[earlier].terms, most(earlier)) for earlier in range(place)]
            program.add_rules(
                Rule("", terms, None, top) for terms, top in limits if not isinstance(top, float)
            )
            program.set_costs(tier.costs, tier.unit)
            # The best solution is the start if it belongs to this program, and else gives a cutoff.
            started = place == 0 and not self._cold and self._set_start(program, car)
            cutoff = math.inf if started or self._cold else tier.cutoff(most(place))
            status = self._run(program, tier, cutoff, started, partial(settles, place), clock.child())
            if status != Status.kOptimal or cases.settled(car):
                break
        return program, status

    def _set_start(self, program: Program, car: int | None) -> bool:
        best = self.tracker.best
        if best is None or case_of(best) != car or best in self._excluded:
            return False
        new_values = dict(zip(self.reading.new_columns, self.tracker.new_values, strict=True))
        accepted = program.set_start(values_of(self.reading.instance, best) | new_values)
        if (start := self.tracker.warm_start) is not None and start.cost == self.tracker.upper:
            self.tracker.warm_start = start._replace(accepted=accepted)
        return True

    def _run(
        self,
        program: Program,
        objective: Objective,
        cutoff: float,
        started: bool,
        settles: Callable[[Bound], bool],
        clock: Tracker,
    ) -> Status:
        """Take HiGHS's solutions as they come, and stop it at a bound that is enough."""
        points: SimpleQueue[Any] = SimpleQueue()
        latest, best = -math.inf, math.inf

        def report(bound: float) -> bool:
            # HiGHS knows nothing of what lies above the cutoff.
            return settles(objective.from_highs(min(bound, cutoff)))

        def on_poll(event: Any) -> None:
            nonlocal latest, best
            latest, best = event.data_out.mip_dual_bound, event.data_out.mip_primal_bound

        def take_over() -> None:
            while not points.empty():
                self._offer(program.named(points.get()))
            if latest < math.inf and (report(latest) or objective.proves(latest, best)):
                clock.stop()

        program.set_options(objective_bound=cutoff)
        program.highs.cbMipInterrupt.subscribe(on_poll)
        program.highs.cbMipImprovingSolution.subscribe(
            lambda event: points.put(np.array(event.data_out.mip_solution))
        )
        status = self._watch(lambda: program.run(clock, main=True), take_over, clock.stop)
        if (point := program.point()) is not None:
            self._offer(point)
        if status in (Status.kOptimal, *CUT_SHORT):
            info = program.highs.getInfo()
            report(info.mip_dual_bound)
            if point is not None and objective.proves(info.mip_dual_bound, info.objective_function_value):
                return Status.kOptimal
        # With a start, "infeasible" is a numerical failure and proves nothing.
        elif status in (Status.kInfeasible, Status.kObjectiveBound) and not started:
            report(math.inf)
        return status

    def _offer(self, point: Point) -> None:
        with self.tracker.counters.phase("mip"):
            solution = self._solution(point)
            if solution is not None and not self.cases.offer(solution, point).completed:
                self.cases.offer(solution)

    def _solution(self, point: Point) -> Solution | None:
        drives = [index for (name, index), value in point.items() if value > 0.5 and name == "drive"]
        with suppress(InputError):
            return tour_of(drives, self.reading.instance)
        return None

    def _fixed_in_case(self, program: Program, car: int | None) -> dict[Variable, float]:
        ends = self.reading.instance.base, last_city(self.reading.instance)
        if car is None:
            return {("rental", (alone, *ends)): 0 for alone in self.cases.bounds if alone is not None}
        return {
            (name, index): float((name, index) == ("rental", (car, *ends)))
            for name, index in program.columns
            if name in ("rental", "switch") or (name in VARIABLES and name != "skip" and index[0] != car)
        }

    def _pass_on_stop(self, tracker: Tracker) -> None:
        if not self.tracker.remaining():
            tracker.stop()

    def _watch(self, work: Callable[[], Value], look: Callable[[], None], stop: Callable[[], None]) -> Value:
        """Run ``work`` in another thread. Call ``look`` in this one meanwhile, and once more at the end."""
        with Threads(1, "cars-mip-general") as threads:
            future = threads.submit(work)
            try:
                while not wait([future], _POLL_SECONDS).done:
                    look()
                    if self._beside is not None:
                        self._beside()
                value = future.result()
                look()
            finally:
                stop()
        return value


def _exclusion(solution: Solution) -> Rule:
    drives: Terms = {
        ("drive", (rental.car, *road)): 1 for rental in solution.rentals for road in pairwise(rental.route)
    }
    return Rule("excluded", drives, None, len(drives) - 1)
