"""The figures of an experiment, from its records alone."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from statistics import fmean, mean, stdev
from typing import Any

from cars_mip.experiments import tables
from cars_mip.experiments.figures import Comparison, Cost, Figures, Ranking, Row, gap
from cars_mip.experiments.layouts import STATISTICS
from cars_mip.experiments.log import check_one_experiment, program_hashes, read_log, standing
from cars_mip.experiments.records import Record
from cars_mip.experiments.stats import friedman, mann_whitney, sign_test, wilcoxon
from cars_mip.instances import InputError
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.kinds import Kind
from cars_mip.instances.io.outputs import write_output
from cars_mip.instances.text import printable, quoted, suggestion
from cars_mip.instances.validation.labels import is_number
from cars_mip.known_results import BUNDLED, KnownSources, KnownTable
from cars_mip.result import Known

SIGNIFICANCE = 0.05


@dataclass(frozen=True, kw_only=True)
class Report(Figures):
    """``print`` it, or ``render`` it as ``text``, ``markdown``, ``csv`` or ``latex``."""

    def render(self, format: str = "text", *, wide: bool = False, columns: Sequence[str] = ()) -> str:
        """``wide`` gives a row for each instance. ``columns`` adds statistics, such as ``nodes``."""
        return tables.render(self, format, wide, columns)

    def save(
        self, path: FilePath, format: str | None = None, *, wide: bool = False, columns: Sequence[str] = ()
    ) -> None:
        """Write it, by default in the format of the suffix: .txt, .md, .csv or .tex."""
        text = self.render(format or tables.format_of(path), wide=wide, columns=columns)
        write_output(path, text, Kind.REPORT)

    def __str__(self) -> str:
        return self.render()

    def _repr_html_(self) -> str:
        return tables.as_html(self)


def read_report(
    log: FilePath, *, only: Iterable[str] = (), baseline: str | None = None, known: KnownSources = True
) -> Report:
    """The report on a log. It needs neither the instances nor the methods.

    ``only`` narrows it to the methods or instances of these names. The other two are as in ``bench``.
    """
    records = read_log(log, table := KnownTable(known))
    if not any(record.role != "bound" for record in records):
        raise InputError(printable(f"the log {log} has no finished run"))
    check_one_experiment(records, log)
    # A failure from before an instance was changed, and the like, is no part of the experiment.
    latest = sorted(records, key=lambda it: not it.failed)
    content = {it.instance: it.fingerprint for it in latest}
    records = [it for it in records if it.fingerprint == content[it.instance]]
    runs = [record for record in records if record.role == "run"]
    instances = list(dict.fromkeys(it.instance for it in sorted(runs, key=lambda it: it.position[0])))
    methods = list(dict.fromkeys(it.method for it in sorted(runs, key=lambda it: it.position[1])))
    only = [only] if isinstance(only, str) else list(only)
    for name in only:
        if name not in (names := [*methods, *instances]):
            raise InputError(f"the log has no method or instance {quoted(name)}{suggestion(name, names)}")
    instances, methods = ([it for it in only if it in names] or names for names in (instances, methods))
    return build_report(records, instances, with_baseline(methods, baseline), known=table)


def with_baseline(methods: list[str], baseline: str | None) -> list[str]:
    """It comes first."""
    if baseline is not None and baseline not in methods:
        names = printable(", ".join(methods))
        raise InputError(f"the baseline must be one of the methods ({names}), not {quoted(baseline)}")
    return sorted(methods, key=lambda method: method != baseline)


def build_report(
    records: list[Record],
    instances: Sequence[str],
    methods: Sequence[str],
    seeds: Container[int] | None = None,
    known: KnownTable | None = None,
) -> Report:
    """The figures of these methods and seeds. Bounds and best known costs come from all the records."""
    instances, methods = list(dict.fromkeys(instances)), list(dict.fromkeys(methods))
    by_instance, by_pair = defaultdict(list), defaultdict(list)
    for record in records:
        by_instance[record.instance].append(record)
    # The wrong answers of an earlier build must not count against the mended program.
    builds = program_hashes(records)
    current = [it for it in records if it.program_hash in (None, builds.get(it.method, it.program_hash))]
    counted = [
        record
        for record in sorted(standing(current).values(), key=lambda it: it.seed)
        if record.instance in instances
        and (record.role == "bound" or record.method in methods)
        and (record.role == "bound" or seeds is None or record.seed in seeds or record.file is not None)
    ]
    sources: dict[str, Known] = {}
    refuted: list[str] = []
    for instance in filter(by_instance.get, instances):
        if found := _known(known or KnownTable(False), by_instance[instance], refuted):
            sources[instance] = found
    best = {name: _best_known(by_instance[name], sources.get(name)) for name in instances}
    counted = [record.held_against(best[record.instance][0]) for record in counted]
    for record in counted:
        if record.role == "run":
            by_pair[record.instance, record.method].append(record)

    table: dict[tuple[str, str], Row] = {}
    for instance, method in product(instances, methods):
        if runs := by_pair.get((instance, method)):
            row, baseline = _row(runs, *best[instance]), table.get((instance, methods[0]))
            table[instance, method] = replace(row, p_value=_p_value(row, baseline) if baseline else None)
    comparisons = (_compare(table, method, rival) for rival, method in combinations(methods, 2))
    return Report(
        rows=tuple(table.values()),
        methods=tuple(methods),
        comparisons=tuple(filter(None, comparisons)),
        protocol=_protocol(counted),
        notes=(*_known_notes(sources, table), *refuted, *_notes(counted)),
        ranking=_ranking(table, instances, methods),
    )


def _known(table: KnownTable, records: list[Record], notes: list[str]) -> Known | None:
    first = records[0]
    least = min((it.cost for it in records if it.cost is not None), default=math.inf)
    bound = max((it.lower_bound or 0 for it in records), default=0)
    merged = table.find(first.fingerprint, [first.instance], first.num_cities, first.num_cars)
    for known in filter(None, dict.fromkeys((merged, table.bundled(first.fingerprint)))):
        if (known.lower_bound or 0) <= least and (known.cost is None or bound <= known.cost):
            return known
        notes.append(f"The runs on {first.instance} refute {known.source}, which is therefore ignored there.")
    return None


def _known_notes(sources: dict[str, Known], table: dict[tuple[str, str], Row]) -> Iterator[str]:
    if sources := {instance: sources[instance] for instance, _ in table if instance in sources}:
        named = "; ".join(
            dict.fromkeys(re.sub(f"({BUNDLED}) for \\S+", r"\1", it.source) for it in sources.values())
        )
        count = f"{len(sources)} of {len({instance for instance, _ in table})}"
        yield f"Hits, and gaps of heuristics, on {count} instances are against known results: {named}."
    for row in table.values():
        if (known := sources.get(row.instance)) and row.best is not None and row.best < (known.cost or 0):
            yield f"{row.method} has a new best tour of {row.instance}: {row.best}, against {known.cost}."


def _best_known(records: list[Record], known: Known | None) -> tuple[Cost | None, Cost | None]:
    """The least cost and the greatest bound."""
    evidence: list[Record | Known] = [*records, *filter(None, [known])]
    cost = min((it.cost for it in evidence if it.cost is not None), default=None)
    return cost, max((it.lower_bound for it in evidence if it.lower_bound is not None), default=None)


def _row(runs: list[Record], best_known: Cost | None, bound: Cost | None) -> Row:
    costs = tuple(run.cost for run in runs if run.cost is not None)
    finished = [run for run in runs if not run.failed]
    exact = any(run.exact for run in finished or runs)
    # What each run's gap is measured against. No cost is negative, so a run without a bound has the bound 0.
    bounds = [run.lower_bound if exact else bound for run in finished]
    bounded = any(it is not None for it in bounds)
    gaps = [gap(run.cost, it or 0) for run, it in zip(finished, bounds, strict=True) if run.cost is not None]
    own_bound = mean(it or 0 for it in bounds) if bounded else None
    return Row(
        instance=runs[0].instance,
        cities=runs[0].num_cities,
        cars=runs[0].num_cars,
        best_known=best_known,
        known_bound=bound,
        lower_bound=own_bound if exact else bound,
        method=runs[0].method,
        runs=len(runs),
        failed=len(runs) - len(finished),
        costs=costs,
        mean=fmean(costs) if costs else None,
        sd=stdev(costs) if len(costs) > 1 else None,
        best=min(costs, default=None),
        hits=costs.count(best_known),
        seconds=_mean(run.seconds for run in finished if run.seconds or run.file is None),
        time_limit=(finished or runs)[0].time_limit,
        gap=_mean(gaps) if bounded else None,
        wrong=sum(run.wrong for run in runs),
        best_seconds=_mean(run.history[-1][0] for run in finished if run.history),
        histories=tuple(
            _history(run)
            for run in runs
            if (run.wrong or not run.failed) and (run.seconds or run.file is None)
        ),
        statistics=_statistics([run.statistics for run in finished if run.statistics]),
        fingerprint=runs[0].fingerprint,
        proofs=sum(run.proven for run in runs) if exact else None,
        proof_seconds=_mean(run.seconds for run in runs if run.proven),
        timeouts=sum(run.timed_out for run in finished),
    )


def _mean(values: Iterable[float]) -> float | None:
    return fmean(values) if (values := list(values)) else None


def _history(run: Record) -> tuple[tuple[float, Cost], ...]:
    """An old log has only the end of each run."""
    if run.cost is None:
        return ()
    return tuple((seconds, cost) for seconds, cost in run.history or [[run.seconds, run.cost]])


def _statistics(of_runs: list[dict[str, Any]]) -> dict[str, float]:
    numbers: dict[str, list[Any]] = defaultdict(list)
    for stated in of_runs:
        for name in STATISTICS:
            value = stated.get(name)
            value = sum(filter(is_number, value.values())) if isinstance(value, dict) else value
            if is_number(value):
                numbers[name].append(value)
    return {name: fmean(values) for name, values in numbers.items()}


def _ranking(table: dict[tuple[str, str], Row], instances: list[str], methods: list[str]) -> Ranking | None:
    scores = {key: score for key, row in table.items() if (score := row.mean_excess) is not None}
    complete = [it for it in instances if all((it, method) in scores for method in methods)]
    if len(methods) < 2 or not complete:
        return None
    return friedman({method: [scores[it, method] for it in complete] for method in methods})


def _ranked(row: Row) -> list[float]:
    return [*row.costs, *[math.inf] * row.unsolved]


def _p_value(row: Row, other: Row) -> float | None:
    return mann_whitney(_ranked(row), _ranked(other)) if _ranked(row) and _ranked(other) else None


def _compare(table: dict[tuple[str, str], Row], method: str, rival: str) -> Comparison | None:
    pairs = [(row, table.get((instance, rival))) for (instance, name), row in table.items() if name == method]
    samples = [(_ranked(row), _ranked(other)) for row, other in pairs if other]
    if not (samples := [(ours, theirs) for ours, theirs in samples if ours and theirs]):
        return None
    successes = sum(min(ours) <= min(theirs) and min(ours) < math.inf for ours, theirs in samples)
    rivals = sum(min(theirs) <= min(ours) and min(theirs) < math.inf for ours, theirs in samples)
    scores = [(row.mean_excess, other.mean_excess) for row, other in pairs if other]
    return Comparison(
        method=method,
        rival=rival,
        instances=len(samples),
        wins=sum(mann_whitney(ours, theirs) < SIGNIFICANCE for ours, theirs in samples),
        losses=sum(mann_whitney(theirs, ours) < SIGNIFICANCE for ours, theirs in samples),
        successes=successes,
        rival_successes=rivals,
        p_value=sign_test(
            sum(min(ours) < min(theirs) for ours, theirs in samples),
            sum(min(theirs) < min(ours) for ours, theirs in samples),
        ),
        wilcoxon_p=wilcoxon([a - b for a, b in scores if a is not None and b is not None]),
    )


def _protocol(records: list[Record]) -> str:
    runs = [record for record in records if record.role == "run"]
    if not runs:
        return "No run has finished."
    settings = min(runs, key=lambda it: it.failed).settings
    if settings.get("equal_time"):
        return f"Equal time: each run had the mean time of {settings['equal_time']} under its own stop rule."
    if settings.get("time_limit"):
        return f"Time limit: {settings['time_limit']} s a run."
    return "No common time limit: each method stopped by its own rule."


def _notes(records: list[Record]) -> Iterator[str]:
    failures = defaultdict(list)
    for record in records:
        if record.failed:
            failures[record.method, record.role].append(record)
    for (method, role), failed in failures.items():
        first, kind = failed[0], "" if role == "run" else f"{role} "
        which = first.file or f"seed {first.seed}"
        yield (
            f"{method}: {len(failed)} {kind}{'run' if len(failed) == 1 else 'runs'} failed, "
            f"such as {which} on {first.instance}: {first.error}"
        )
    for method in dict.fromkeys(record.method for record in records if record.file is not None):
        yield f"{method}: its runs were made elsewhere, so their time and machine may differ."
    runs = [record for record in records if record.role == "run" and not record.failed]
    for method, solver in {run.method: run.solver for run in runs if run.outdated}.items():
        yield f"{method}: its runs are from another release, in which {solver} was a different method."
    late = Counter(it.method for it in runs if it.time_limit and it.seconds > 1.1 * it.time_limit + 0.2)
    for method, count in late.items():
        yield f"{method}: {count} of its runs overran the time limit by more than 10%."
    for name in sorted({record.instance for record in records if record.status == "infeasible"}):
        yield f"{name} is proven infeasible."
    if len(versions := sorted({run.version for run in runs})) > 1:
        yield f"The runs come from different versions of cars-mip: {', '.join(versions)}."
