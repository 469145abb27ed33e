"""Hold what we derive from a model against its solutions. A row that cuts one off must prove nothing."""

from collections.abc import Callable, Iterable

from cars_mip.instances import Instance, Solution, evaluate
from cars_mip.models.pyomo.linear import Rule
from cars_mip.models.solvers.general.completion import Completed

#: It returns the name of a derived row that the solution breaks, if there is one.
Check = Callable[[Completed], str | None]


class DerivationError(RuntimeError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"what was derived from the model ({name}) disagrees with the model itself on a tour. "
            "This is a bug in cars-mip; no bound is claimed"
        )


class Audit:
    """Every check meets every solution, whichever of the two comes first."""

    def __init__(self, on_failure: Callable[[], None]) -> None:
        self._on_failure = on_failure
        self._checks: list[Check] = []
        self._solutions: dict[Solution, Completed] = {}

    def add_solution(self, completed: Completed) -> None:
        self._solutions[completed.solution] = completed
        self._run(self._checks, [completed])

    def add_check(self, check: Check) -> None:
        self._checks.append(check)
        self._run([check], list(self._solutions.values()))

    def fail(self, name: str) -> None:
        self._on_failure()
        raise DerivationError(name)

    def _run(self, checks: list[Check], solutions: list[Completed]) -> None:
        for check in checks:
            for completed in solutions:
                if (name := check(completed)) is not None:
                    self.fail(name)


def broken_rule(rules: Iterable[Rule], completed: Completed) -> str | None:
    return next((rule.name for rule in rules if not rule.holds(completed.values)), None)


def broken_row(instance: Instance, completed: Completed) -> str | None:
    """Of the instance's side rows and precedences."""
    return next(iter(evaluate(instance, completed.solution).violations), None)
