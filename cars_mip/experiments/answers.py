"""What a heuristic answers, checked by the evaluator and turned into the record of its run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cars_mip.experiments.records import Record
from cars_mip.instances import CarsError, InputError, Instance, Solution, SolutionFile, evaluate
from cars_mip.instances.formats.decoding import decode
from cars_mip.instances.io.solution_file import parse_solution
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.labels import is_number
from cars_mip.solving.starts import as_tour, with_cheapest_cars
from cars_mip.verification.claims import as_cost
from cars_mip.verification.details import false_detail
from cars_mip.verification.diagnosis import wrong_cost

#: A solution, and the seconds after which it was given.
Answer = tuple[float, SolutionFile]


class WrongAnswer(InputError):
    """What a method gave is no solution."""


def as_answer(given: Any) -> SolutionFile | None:
    """Read what a function returns. It is copied, since a heuristic may go on changing its lists."""
    if (given := getattr(given, "solution", given)) is None:
        return None
    details = given.details if isinstance(given, SolutionFile) else {}
    if isinstance(given, Solution | SolutionFile):
        given = given.tour, given.cars, getattr(given, "claimed_cost", None)
    elif isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], Solution):
        given = given[0].tour, given[0].cars, given[1]
    elif isinstance(given, Mapping) and "tour" in given:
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


def answer_in(content: bytes, instance: Instance) -> SolutionFile:
    """The solution in a file."""
    try:
        return parse_solution(decode(content), instance)
    except CarsError as error:
        raise WrongAnswer(f"its output holds no solution: {error}") from None


def judged(record: Record, instance: Instance, answers: Sequence[Answer]) -> Record:
    """The run with the best of its solutions. It fails if any of them is infeasible or falsely priced."""
    best, history = None, list[list[float]]()
    for seconds, answer in answers:
        solution, cost, error = _judge(instance, answer)
        if error:
            when = f" (in the solution after {seconds:.2f} s)" if len(answers) > 1 else ""
            return with_solution(
                record.as_failure(error.removesuffix(".")[:900] + when, wrong=True), solution
            )
        if not history or cost < history[-1][1]:
            best = solution
            history.append([round(seconds, 4), cost])
    if best is None:
        return replace(record, status="unknown")
    return replace(with_solution(record, best), status="feasible", cost=history[-1][1], history=history)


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
