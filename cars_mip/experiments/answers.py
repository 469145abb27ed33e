"""What a heuristic answers, checked by the evaluator and turned into the record of its run."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cars_mip.experiments.records import Record
from cars_mip.instances import CarsError, InputError, Instance, Solution, SolutionFile, evaluate
from cars_mip.instances.formats.decoding import decode
from cars_mip.instances.formats.solutions.numbering import Numbers
from cars_mip.instances.io.solution_file import parse_solution
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.labels import is_number
from cars_mip.solving.starts import as_tour, with_cheapest_cars
from cars_mip.verification.claims import as_cost
from cars_mip.verification.details import false_detail
from cars_mip.verification.diagnosis import wrong_cost
from cars_mip.verification.stated_cost import tolerance

#: A solution, and the seconds after which it was given.
Answer = tuple[float, SolutionFile]


class WrongAnswer(InputError):
    """What a method gave is no solution."""


def as_answer(given: Any, instance: Instance) -> SolutionFile | None:
    """Read what a function returns. It is copied, since a heuristic may go on changing its lists."""
    if (given := getattr(given, "solution", given)) is None:
        return None
    details = given.details if isinstance(given, SolutionFile) else {}
    if isinstance(given, Solution | SolutionFile):
        given = given.tour, given.cars, getattr(given, "claimed_cost", None)
    elif isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], Solution):
        given = given[0].tour, given[0].cars, given[1]
    elif isinstance(given, Mapping) and "tour" in given:
        if given.keys() - {"tour", "cars", "cost"}:  # Any other key is read as in a file.
            text = json.dumps(dict(given), default=lambda value: np.asarray(value).tolist())
            return answer_in(text.encode(), instance, "positions")
        given = given["tour"], given.get("cars"), given.get("cost")
    if isinstance(given, str | Mapping) or not hasattr(given, "__len__"):
        forms = "a Solution, (tour, cars), (tour, cars, cost), a tour or None"
        raise WrongAnswer(f"it returned {quoted(given)}, not {forms}")
    tour, cars, cost = given, None, None
    if len(given) in (2, 3) and hasattr(given[0], "__len__"):
        tour, cars, cost = (*given, None)[:3]
        if len(given) == 2 and cars is not None and not hasattr(cars, "__len__"):
            cars, cost = None, cars
    try:
        solution = Solution(tour, () if cars is None else cars)
    except InputError as error:
        raise WrongAnswer(str(error)) from None
    return SolutionFile(solution.tour, None if cars is None else solution.cars, cost, details=details)


def answer_in(content: bytes, instance: Instance, numbers: Numbers | None) -> SolutionFile:
    """The solution in a file."""
    try:
        return parse_solution(decode(content), instance, numbers)
    except CarsError as error:
        raise WrongAnswer(f"its output holds no solution: {error}") from None


def judged(record: Record, instance: Instance, answers: Sequence[Answer]) -> Record:
    """The run with the best of its solutions. It fails if any of them is infeasible or falsely priced."""
    best, history, bounds = None, list[list[float]](), list[float]()
    for seconds, answer in answers:
        solution, cost, error = _judge(instance, answer)
        if error:
            when = f" (in the solution after {seconds:.2f} s)" if len(answers) > 1 else ""
            return with_solution(
                record.as_failure(error.removesuffix(".")[:900] + when, wrong=True), solution
            )
        bounds += _claimed_bounds(instance, answer, cost)
        if not history or cost < history[-1][1]:
            best = solution
            history.append([round(seconds, 4), cost])
    if best is None:
        return replace(record, status="unknown")
    record = replace(with_solution(record, best), status="feasible", cost=history[-1][1], history=history)
    if not bounds:
        return record
    with_other_cars = with_cheapest_cars(instance, best.tour)[0] or best
    record = replace(record, claimed_bound=max(0, *bounds))
    return record.held_against(record.cost).held_against(evaluate(instance, with_other_cars).cost)


def _claimed_bounds(instance: Instance, answer: SolutionFile, cost: float) -> Iterator[float]:
    """The costs below which it says that there is no solution, less what its rounding may have added."""
    if str(answer.details.get("status")).lower() == "optimal":
        yield cost
    if (bound := answer.details.get("lower_bound")) is not None:
        yield bound - tolerance(instance, as_cost(bound), cost)


def with_solution(record: Record, solution: Solution | None) -> Record:
    return record if solution is None else replace(record, tour=list(solution.tour), cars=list(solution.cars))


def _judge(instance: Instance, answer: SolutionFile) -> tuple[Solution | None, int | float, str]:
    solution: Solution | None
    if answer.cars is None:
        solution, violations = with_cheapest_cars(instance, as_tour(instance, answer.tour))
        if solution is None:
            return None, 0, f"its tour is infeasible: {'; '.join(violations[:3])}"
    else:
        solution = Solution(answer.tour, answer.cars)
    evaluation = evaluate(instance, solution)
    if not evaluation.feasible or evaluation.cost is None or evaluation.scaled_cost is None:
        return solution, 0, f"its solution is infeasible: {'; '.join(evaluation.violations[:3])}"
    if answer.claimed_cost is not None:
        if not is_number(answer.claimed_cost):
            return (
                solution,
                0,
                f"its claimed cost is {quoted(answer.claimed_cost)}, which is no finite number",
            )
        claimed = as_cost(answer.claimed_cost)
        if wrong := wrong_cost(
            instance, solution, evaluation.scaled_cost, claimed, cars_given=answer.cars is not None
        ):
            return solution, 0, wrong.replace("The claimed cost", "its claimed cost", 1)
    return solution, evaluation.cost, false_detail(instance, solution, answer.details) or ""
