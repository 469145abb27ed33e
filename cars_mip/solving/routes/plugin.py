"""``pyo.SolverFactory("cars_mip")``: ``solve`` by the conventions of Pyomo's solvers."""

import logging
import math
import re
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.common.enums import SolverAPIVersion
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import ProblemSense, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from cars_mip import __version__
from cars_mip.instances import InputError, Solution
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.kinds import Kind
from cars_mip.instances.io.outputs import Output, check_outputs, write_output
from cars_mip.instances.text import quoted, suggestion
from cars_mip.models.pyomo.decoding import decode
from cars_mip.models.pyomo.origin import origin_of
from cars_mip.models.reading.assignment import assignment, load
from cars_mip.models.solvers.general.cases import UnboundedError
from cars_mip.result import Result
from cars_mip.runtime.log import standard_error
from cars_mip.solving.files import check_files, files_rescued, save_proof
from cars_mip.solving.routes.choice import load_solution, read_and_run
from cars_mip.solving.settings import Settings, check_proof_path

_OPTIONS = (
    "method",
    "time_limit",
    "gap",
    "seed",
    "threads",
    "iterations",
    "gvnd",
    "ma",
    "proof",
    "checkpoint",
    "scheduler",
    "node_limit",
    "memory_limit",
    "without",
    "verbose",
)
#: What other solvers call them.
_ALIASES = {
    "timelimit": "time_limit",
    "mip_rel_gap": "gap",
    "mipgap": "gap",
    "random_seed": "seed",
    "mip_max_nodes": "node_limit",
}
#: Arguments about the files that other solvers are fed with.
_WITHOUT_EFFECT = ("symbolic_solver_labels", "keepfiles", "report_timing", "io_options")

_logger = logging.getLogger("pyomo.solvers")


class CarsMipSolver:
    """``options`` are the arguments of ``cars_mip.solve``, and ``result`` is what that returned last."""

    name = "cars_mip"

    def __init__(self, options: Mapping[str, Any] | None = None, solver_io: str | None = None) -> None:
        self.options = Bunch(**(options or {}))
        self.result: Result | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    @classmethod
    def api_version(cls) -> SolverAPIVersion:
        return SolverAPIVersion.V1

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", __version__)[:3]))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        warmstart: bool = False,
        options: Mapping[str, Any] | None = None,
        suffixes: Iterable[str] | None = None,
        logfile: FilePath | None = None,
        **others: object,
    ) -> SolverResults:
        """With ``warmstart``, the tour in the model's variables is the start."""
        if unknown := others.keys() - _WITHOUT_EFFECT:
            name = min(unknown)
            hint = ": give it in options" if name in _OPTIONS else ""
            raise InputError(f"the solver cars_mip has no argument {quoted(name)}{hint}")
        chosen = _options(self.options) | _options(options or {}) | _options({"time_limit": timelimit})
        proof, tee = chosen.pop("proof", None), chosen.pop("verbose", False) or tee
        check_proof_path(proof)
        settings = Settings(**chosen, prove=proof is not None)
        check_files(proof, settings.checkpoint)
        origin_of(model)
        if logfile is not None:
            run_files = (("the proof", proof), ("the checkpoint", settings.checkpoint))
            taken = [(role, path) for role, path in run_files if path is not None]
            check_outputs([Output("logfile", logfile, Kind.SOLVER_LOG)], inputs=taken)
        if suffixes:
            _logger.warning(
                "cars_mip fills no suffixes, since an integer program has no duals or reduced costs"
            )
        self.result, lines, began = None, list[str](), time.monotonic()
        try:
            with files_rescued(proof, settings.checkpoint), standard_error(tee) as show:

                def log(text: str) -> None:
                    lines.append(text)
                    if show is not None:
                        show(text)

                settings = replace(settings, log=log if tee or logfile is not None else None)
                reading, solved = read_and_run(
                    model, settings, _loaded_tour(model) if warmstart else None, None
                )
                if solved.result.start_note:
                    _logger.warning("cars_mip: the warm start was %s", solved.result.start_note)
                if load_solutions:
                    solved = load_solution(model, reading, solved)
                self.result = result = solved.result
                save_proof(proof, solved.proof, result)
        except UnboundedError as error:
            lines.append(f"{error}\n")
            if load_solutions:
                load(assignment(model, error.reading, None, ()))
            condition = TerminationCondition.unbounded
            return _results(model, SolverStatus.warning, condition, str(error), time.monotonic() - began)
        finally:
            if logfile is not None:
                title = f"cars-mip {__version__}: the log of a Pyomo solve\n"
                write_output(logfile, "".join([title, *lines]), Kind.SOLVER_LOG)

        if tee:
            print(result)
        results = _described(model, result, settings)
        if result.solution is not None and not load_solutions:
            _attach(results, assignment(model, reading, result.solution, solved.exact.new_values), result)
        return results


def _options(given: Mapping[str, Any]) -> dict[str, Any]:
    options = {_ALIASES.get(name, name): value for name, value in given.items() if value is not None}
    if unknown := options.keys() - _OPTIONS:
        name = min(unknown, key=str)
        hint = suggestion(str(name), _OPTIONS)
        raise InputError(f"unknown option {quoted(name)}{hint}: cars_mip has {', '.join(_OPTIONS)}")
    return options


def _loaded_tour(model: Any) -> Solution | None:
    if all(drive.fixed or drive.value is None for drive in model.drive.values()):
        return None
    try:
        return decode(model)
    except InputError as error:
        _logger.warning("cars_mip: the warm start was set aside, because %s", error)
        return None


def _results(model: Any, status: Any, condition: Any, message: str, seconds: float) -> SolverResults:
    results = SolverResults()
    minimises = next(model.component_data_objects(pyo.Objective, active=True)).is_minimizing()
    results.problem.name = model.name
    results.problem.sense = ProblemSense.minimize if minimises else ProblemSense.maximize
    results.problem.number_of_objectives = 1
    # Asking each variable for its kind takes far longer than asking each domain once.
    variables = list(model.component_data_objects(pyo.Var))
    examples = {id(variable.domain): variable for variable in variables}
    kinds = [(examples[key], count) for key, count in Counter(id(it.domain) for it in variables).items()]
    integers = sum(count for variable, count in kinds if variable.is_integer())
    results.problem.number_of_variables = len(variables)
    results.problem.number_of_binary_variables = sum(
        count for variable, count in kinds if variable.is_binary()
    )
    results.problem.number_of_integer_variables = integers
    results.problem.number_of_continuous_variables = len(variables) - integers
    results.problem.number_of_constraints = sum(1 for _ in model.component_data_objects(pyo.Constraint, True))
    results.solver.time = results.solver.wallclock_time = seconds
    results.solver.name, results.solver.status = CarsMipSolver.name, status
    results.solver.termination_condition, results.solver.termination_message = condition, message
    return results


def _described(model: Any, result: Result, settings: Settings) -> SolverResults:
    # To Pyomo's solvers, "optimal" is within the gap that was asked for.
    if result.status == "optimal" or (result.gap is not None and result.gap <= settings.gap):
        status, condition = SolverStatus.ok, TerminationCondition.optimal
    elif result.status == "infeasible":
        status, condition = SolverStatus.warning, TerminationCondition.infeasible
    elif result.interrupted:
        status, condition = SolverStatus.aborted, TerminationCondition.userInterrupt
    elif settings.seconds is not None and result.seconds >= settings.seconds:
        status, condition = SolverStatus.aborted, TerminationCondition.maxTimeLimit
    elif settings.node_limit is not None and result.statistics["nodes"] >= settings.node_limit:
        status, condition = SolverStatus.aborted, TerminationCondition.maxIterations
    elif result.solution is not None:
        status, condition = SolverStatus.ok, TerminationCondition.feasible
    else:
        status, condition = SolverStatus.warning, TerminationCondition.noSolution
    results = _results(model, status, condition, result.reason or result.status, result.seconds)
    if result.route is not None:
        results.solver.message = f"{result.route} route: {result.route_reason}"
    results.problem.lower_bound = -math.inf if result.lower_bound is None else result.lower_bound
    results.problem.upper_bound = math.inf if result.upper_bound is None else result.upper_bound
    return results


def _attach(results: SolverResults, values: Any, result: Result) -> None:
    """Put the solution where ``model.solutions.load_from(results)`` finds it."""
    solution, symbols = results.solution.add(), SymbolMap()
    solution.status = SolutionStatus.optimal if result.status == "optimal" else SolutionStatus.feasible
    solution.gap, solution._cuid = result.gap, False
    for place, (variable, value) in enumerate(values):
        if not variable.fixed:
            symbols.addSymbol(variable, f"x{place}")
            solution.variable[f"x{place}"] = {"Value": value}
    results._smap = symbols
