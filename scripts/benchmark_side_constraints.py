"""Solve Pyomo models with side constraints by both routes, and exported models with plain HiGHS.

Each instance gets a limit on the legs that one car may drive.
  fast       the limit as a constraint, with a checked proof
  general    the same through a new variable, `longest`, that the limit bounds
  priced     no limit, but each leg of the longest rental costs 5
  export     no limit: plain HiGHS on the file of `export --cuts`
  overhead   no limit: how much longer solve takes on the model than on the instance
"""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import benchmarking
import highspy
import pyomo.environ as pyo

import cars_mip
from cars_mip.models import build_model
from cars_mip.models.pyomo.export import model_text

LEG_LIMITS = {
    "BrasilRJ14n": 7,
    "Argentina16n": 5,
    "BrasilMG30n": 9,
    "BrasilSP32e": 10,
    "BrasilNO45n": 10,
    "BrasilNE50n": 12,
    "BrasilNE50e": 12,
    "berlin52eA": 19,
    "Londrina100n": 34,
    "Osasco100n": 28,
    "Betim100e": 35,
}
MEDIUM, LARGE = ("BrasilMG30n", "BrasilSP32e"), ("Londrina100n", "Osasco100n", "Betim100e")

#: Status, cost, seconds and a remark.
Row = tuple[str, float | None, float, str]


def limited(instance: cars_mip.Instance, limit: Callable[[Any], Any]) -> Any:
    model = build_model(instance)
    model.longest = pyo.Var(domain=pyo.NonNegativeReals)
    model.short = pyo.Constraint(model.cars, rule=lambda m, k: sum(m.drive[k, :, :]) <= limit(m))
    return model


def timed(problem: Any, seconds: float, proof: Path | None = None) -> tuple[cars_mip.Result, float]:
    began = time.perf_counter()
    result = cars_mip.solve(problem, time_limit=seconds, proof=proof)
    return result, time.perf_counter() - began


def fast(instance: cars_mip.Instance, legs: int, seconds: float, folder: Path) -> Row:
    model, proof = limited(instance, lambda _: legs), folder / "proof"
    result, took = timed(model, seconds, proof)
    verdict = cars_mip.verify(model, result, proof=proof)
    return (
        result.status,
        result.cost,
        took,
        f"at most {legs} legs; proof: {verdict.passed and verdict.certifies}",
    )


def general(instance: cars_mip.Instance, legs: int, seconds: float, folder: Path) -> Row:
    model = limited(instance, lambda m: m.longest)
    model.longest.setub(legs)
    result, took = timed(model, seconds)
    return result.status, result.cost, took, f"at most {legs} legs"


def priced(instance: cars_mip.Instance, legs: int, seconds: float, folder: Path) -> Row:
    model = limited(instance, lambda m: m.longest)
    model.cost.expr += 5 * model.longest
    result, took = timed(model, seconds)
    return result.status, result.cost, took, f"longest: {model.longest.value}"


def export(instance: cars_mip.Instance, legs: int, seconds: float, folder: Path) -> Row:
    (path := folder / "model.lp").write_text(model_text(instance, "lp", cuts=True), encoding="ascii")
    highspy.Highs.resetThreadScheduler(True)
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for option in (("output_flag", False), ("mip_rel_gap", 0.0), ("time_limit", float(seconds))):
        highs.setOptionValue(*option)
    highs.readModel(str(path))
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return status, round(highs.getObjectiveValue(), 6), highs.getRunTime(), f"{highs.getNumRow()} rows"


def overhead(instance: cars_mip.Instance, legs: int, seconds: float, folder: Path) -> Row:
    plain = timed(instance, seconds)[1]
    result, took = timed(build_model(instance), seconds)
    return result.status, result.cost, took - plain, f"the instance takes {plain:.2f} s"


def main() -> None:
    arguments = benchmarking.argument_parser(__doc__, seconds=120).parse_args()
    files = benchmarking.carslib_files(arguments.data, arguments.names or LEG_LIMITS, LEG_LIMITS)
    cars_mip.solve(build_model(cars_mip.read("towns10")))  # Loading the solvers is not what is measured.
    rows = []
    kinds = {fast: tuple(LEG_LIMITS), general: MEDIUM, priced: MEDIUM, export: MEDIUM, overhead: LARGE}
    with TemporaryDirectory() as folder:
        for kind, names in kinds.items():
            for name in filter(files.__contains__, names):
                instance = cars_mip.read(files[name])
                status, cost, took, remark = kind(instance, LEG_LIMITS[name], arguments.seconds, Path(folder))
                rows.append((name, kind.__name__, status, cost, f"{took:.2f}", remark))
                benchmarking.progress(*rows[-1])
    benchmarking.print_table(("instance", "run", "status", "cost", "seconds", "remark"), rows, arguments.csv)


if __name__ == "__main__":
    main()
