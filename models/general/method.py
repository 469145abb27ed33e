"""The general route: the fast route on the guide, then HiGHS on the whole model, one case at a time."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import suppress
from itertools import pairwise
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np
import pyomo.environ as pyo

from cars_mip.instances import InputError, Solution
from cars_mip.instances.side_rows import VARIABLES, Variable
from cars_mip.models.compact.cuts import root_of
from cars_mip.models.compact.linear import NEW, Compiler, Rule, Terms
from cars_mip.models.compact.model import tour_of
from cars_mip.models.compact.values import values_of
from cars_mip.models.general.guide import Guide
from cars_mip.models.general.program import INFEASIBLE, Program, Status
from cars_mip.models.general.projection import column_of
from cars_mip.models.general.standing import Standing
from cars_mip.runtime.threads import Threads
from cars_mip.runtime.tracker import Tracker

Value = TypeVar("Value")

#: The guide gets this share of the time, and no more than so many seconds.
_GUIDE_SHARE, _GUIDE_SECONDS = 0.3, 20.0
_ROOT_SHARE = 0.3
#: Of the time that is left: for a first try at all the one-car cases, and then for the other tours.
_ALONE_SHARE, _ALONE_SECONDS, _SEVERAL_SHARE = 0.15, 10.0, 0.9
_POLL_SECONDS = 0.02


class General:
    def __init__(self, standing: Standing, seed: int, threads: int) -> None:
        self.standing, self.clock, self.reading = standing, standing.clock, standing.reading
        #: What HiGHS said in the cases where it gave up.
        self.failures: dict[int | None, str] = {}
        self._seed, self._threads = seed, threads
        self._guide = Guide(self.reading, standing.objective.form, standing.ranges)
        self._cuts: dict[int | None, list[Rule]] = {}
        #: Tours that HiGHS misjudged. Each has been completed apart, so it needs no further thought.
        self._excluded: set[Solution] = set()

    def solve(self, fast_route: Callable[[Tracker], object]) -> None:
        standing = self.standing
        if not standing.done():
            self._follow_guide(fast_route)
        if standing.done() or (program := self._program()) is None:
            return
        for car in standing.bounds:
            if not standing.done() and not standing.settled(car):
                self._cut(car)
        for car, seconds in self._schedule():
            if not standing.done() and not standing.settled(car):
                self._solve_case(program, car, self.clock.child(seconds))

    def _follow_guide(self, fast_route: Callable[[Tracker], object]) -> None:
        """Its tours are the warm start. If its optimum obeys the other rules too, that may end the run."""
        standing, guide = self.standing, self._guide
        tracker = Tracker(guide.instance, min(_GUIDE_SECONDS, _GUIDE_SHARE * self.clock.remaining()))
        if standing.best is not None:
            tracker.offer(standing.best.solution.tour, standing.best.solution.cars)
        seen: set[Solution] = set()

        def take_over() -> None:
            if (best := tracker.best) is not None and best not in seen:
                seen.add(best)
                standing.offer(best)
                standing.offer(Solution(best.tour[:1] + best.tour[:0:-1], best.cars[::-1]))
            standing.raise_bounds(
                standing.bounds, guide.bound(math.inf if tracker.infeasible else tracker.lower or 0)
            )
            if standing.done():
                tracker.stop()

        _watch(lambda: fast_route(tracker), take_over, tracker.stop)

    def _program(self) -> Program | None:
        """The whole model, without cuts; ``None`` if the time runs out first."""
        reading = self.reading
        variables = [variable for variable, _ in reading.origin.variables()]
        variables += [(NEW, (place,)) for place in range(len(reading.new))]
        program = Program(
            {key: column_of(reading, key) for key in variables}, self.standing.objective.costs()
        )
        compiler, rows = Compiler(reading.model, reading.origin), []
        for name, part in reading.origin.of_type(pyo.Constraint).items():
            for constraint in () if name == "root_cuts" else part.members:
                if not self.clock.remaining():
                    return None
                rows.append(compiler.rule(name, constraint))
        program.add_rows(rows)
        program.add_rules(reading.rules)
        return program

    def _schedule(self) -> Iterator[tuple[int | None, float]]:
        """The one-car cases first: they usually fall at once, and hold the bound down until then."""
        standing, left = self.standing, self.clock.remaining
        alone = [car for car in sorted(standing.bounds, key=standing.bounds.__getitem__) if car is not None]
        if None in standing.bounds:
            for car in alone:
                yield car, min(_ALONE_SECONDS, _ALONE_SHARE * left()) / len(alone)
            yield None, left() * (1 if all(map(standing.settled, alone)) else _SEVERAL_SHARE)
        while not standing.done():
            cars = [car for car in standing.bounds if not standing.settled(car) and car not in self.failures]
            if not cars:
                return
            for done, case in enumerate(reversed(cars)):
                yield case, left() / (len(cars) - done)

    def _cut(self, car: int | None) -> None:
        # It knows no tour: the guide's best may break a rule, and would end the cutting too soon.
        share = _ROOT_SHARE / (1 if car is None else len(self.standing.bounds))
        tracker = Tracker(self._guide.instance, share * self.clock.remaining())

        def pass_on_stop() -> None:
            if not self.clock.remaining():
                tracker.stop()

        root = _watch(lambda: root_of(tracker, car), pass_on_stop, tracker.stop)
        self._cuts[car] = root.cuts
        self.standing.raise_bounds([car], self._guide.bound(root.bound))

    def _of_case(self, whole: Program, car: int | None) -> Program:
        program = whole.copy()
        program.set_options(threads=self._threads, random_seed=self._seed)
        program.fix(self._fixed_in_case(whole, car))
        program.add_rows([*self._cuts[car], *map(_exclusion, self._excluded)])
        return program

    def _solve_case(self, whole: Program, car: int | None, clock: Tracker) -> None:
        """Run HiGHS until its optimum stands up to exact judgement."""
        standing = self.standing
        while clock.remaining() and not standing.settled(car):
            program = self._of_case(whole, car)
            status = self._run(program, car, clock.child())
            if standing.settled(car) or status in (Status.kTimeLimit, Status.kInterrupt):
                return
            point = program.point() if status == Status.kOptimal else None
            solution = None if point is None else self._solution(program, point)
            if (
                solution is None
                or solution in self._excluded
                or not standing.offer(solution, hurry=False).final
            ):
                if clock.remaining():
                    self.failures[car] = program.highs.modelStatusToString(status)
                return
            self._excluded.add(solution)

    def _run(self, program: Program, car: int | None, clock: Tracker) -> Status:
        """The best solution is the start if it belongs to this case, and else gives a cutoff."""
        standing, objective, best = self.standing, self.standing.objective, self.standing.best
        started = best is not None and _case_of(best.solution) == car and best.solution not in self._excluded
        if best is not None and started:
            new_values: Terms = {(NEW, (place,)): value for place, value in enumerate(best.new_values)}
            program.set_start(values_of(self.reading.instance, best.solution) | new_values)
        cutoff = math.inf if best is None or started else objective.cutoff(best.cost)
        program.set_options(objective_bound=cutoff)

        def settles(bound: float) -> bool:
            # HiGHS knows nothing of what lies above the cutoff.
            standing.raise_bounds([car], objective.from_highs(min(bound, cutoff)))
            return standing.settled(car)

        status = self._watch_highs(program, clock, settles)
        bound = program.highs.getInfo().mip_dual_bound
        if status in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
            settles(bound)
        # With a start, "infeasible" is a numerical failure and proves nothing.
        nothing_better = status in (*INFEASIBLE, Status.kObjectiveBound) and not started
        if nothing_better or (status == Status.kOptimal and bound >= cutoff):
            standing.raise_bounds([car], math.inf)
        return status

    def _watch_highs(self, program: Program, clock: Tracker, settles: Callable[[float], bool]) -> Status:
        """Take its solutions as they come, and stop it at a bound that is enough."""
        points: SimpleQueue[Any] = SimpleQueue()
        bound = -math.inf

        def on_poll(event: Any) -> None:
            nonlocal bound
            bound = event.data_out.mip_dual_bound

        def take_over() -> None:
            while not points.empty():
                self._offer(program, points.get())
            if settles(bound):
                clock.stop()

        program.highs.cbMipInterrupt.subscribe(on_poll)
        program.highs.cbMipImprovingSolution.subscribe(
            lambda event: points.put(np.array(event.data_out.mip_solution))
        )
        status = _watch(lambda: program.run(clock), take_over, clock.stop)
        if (point := program.point()) is not None:
            self._offer(program, point)
        return status

    def _offer(self, program: Program, point: Any) -> None:
        if (solution := self._solution(program, point)) is not None:
            hint = point[len(point) - len(self.reading.new) :]
            if self.standing.offer(solution, hint).completed is None:
                self.standing.offer(solution)

    def _solution(self, program: Program, point: Any) -> Solution | None:
        drives = [
            index
            for (name, index), value in zip(program.columns, point, strict=True)
            if value > 0.5 and name == "drive"
        ]
        with suppress(InputError):
            return tour_of(drives, self.reading.instance)
        return None

    def _fixed_in_case(self, program: Program, car: int | None) -> dict[Variable, float]:
        base = self.reading.instance.base
        if car is None:
            return {("rental", (alone, base, base)): 0 for alone in self.standing.bounds if alone is not None}
        return {
            (name, index): float((name, index) == ("rental", (car, base, base)))
            for name, index in program.columns
            if name in ("rental", "switch") or (name in VARIABLES and name != "skip" and index[0] != car)
        }


def _case_of(solution: Solution) -> int | None:
    return solution.cars[0] if len(set(solution.cars)) == 1 else None


def _exclusion(solution: Solution) -> Rule:
    drives: Terms = {
        ("drive", (rental.car, *road)): 1 for rental in solution.rentals for road in pairwise(rental.route)
    }
    return Rule("excluded", drives, None, len(drives) - 1)


def _watch(work: Callable[[], Value], look: Callable[[], None], stop: Callable[[], None]) -> Value:
    """Work in another thread, and look at it from this one now and then, and once more at its end."""
    with Threads(1, "cars-mip-general") as threads:
        future = threads.submit(work)
        try:
            while not wait([future], _POLL_SECONDS).done:
                look()
            value = future.result()
            look()
        finally:
            stop()
    return value
