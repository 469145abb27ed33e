"""The cells of a report's tables, whatever the format."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from cars_mip.experiments.figures import Figures, Row
from cars_mip.instances.html_tables import Best
from cars_mip.text.numbers import format_gap

#: The further columns that a report can show, with the format of their means.
STATISTICS = {
    "nodes": ".1f",
    "lp_iterations": ".0f",
    "root_bound": ".2f",
    "root_seconds": ".2f",
    "cuts": ".0f",
    "best_seconds": ".2f",
}
#: The columns that come with an exact method.
_OF_EXACT = ("proofs", "bound", "nodes", "proof_seconds")
_FORMS = STATISTICS | {"bound": ".2f", "proof_seconds": ".2f"}


class Grid(NamedTuple):
    header: list[list[str]]
    #: Groups of rows, which LaTeX parts by rules.
    blocks: list[list[list[str]]]
    #: The columns that are flush left.
    left: tuple[int, ...]


def long_table(report: Figures, columns: Sequence[str]) -> Grid:
    """A row for each instance and method. Only an instance's first row describes it."""
    further = further_columns(report, report.methods, columns)
    header = ["instance", "n/k", "known", "known bound", "method"]
    header += ["runs", "mean", "SD", "best", "hits", "time", "gap%", "p", *map(_title, further)]
    blocks = []
    for _, group in groupby(report.rows, key=lambda row: row.instance):
        rows = list(group)
        about = [*_about(rows[0]), _number(rows[0].known_bound)]
        blocks.append(
            [
                (about if row is rows[0] else [""] * 4) + _figures(row, rows[0]) + _further(row, further)
                for row in rows
            ]
        )
    return Grid([header], blocks, (0, 4))


def wide_table(report: Figures, columns: Sequence[str], methods: Sequence[str]) -> Grid:
    """A row for each instance and a last one of means. It shows ``methods``, but the best is that of all."""
    groups = [list(group) for _, group in groupby(report.rows, key=lambda row: row.instance)]
    above, titles, means = ["", "", ""], ["instance", "n/k", "known"], ["mean", "", ""]
    lines = [_about(rows[0]) for rows in groups]
    for method in methods:
        further = ["best_seconds", *further_columns(report, [method], columns)]
        own_titles = ["best", "mean", "gap%", "to best", *map(_title, further[1:])]
        titles += own_titles
        above += [method, *[""] * (len(own_titles) - 1)]
        means += _means(report, method, further)
        for line, rows in zip(lines, groups, strict=True):
            row = next((it for it in rows if it.method == method), None)
            line += ["-"] * len(own_titles) if row is None else _costs(row, rows) + _further(row, further)
    return Grid([above, titles], [lines, [means]], (0,))


def further_columns(report: Figures, methods: Sequence[str], columns: Sequence[str]) -> list[str]:
    """Those that were asked for, after those that come with an exact method."""
    exact = any(row.proofs is not None and row.method in methods for row in report.rows)
    return list(dict.fromkeys([*_OF_EXACT, *columns] if exact else columns))


def _costs(row: Row, rivals: list[Row]) -> list[str]:
    """A row's best cost, mean and gap in the wide table."""
    least = _winners({it.method: (0, it.best) for it in rivals})
    # A method whose runs gave wrong answers or none does not win by the mean of the rest.
    steadiest = _winners({it.method: (it.unsolved / it.runs, it.mean) for it in rivals})
    mean = _mean(row, row.mean)
    if 0 < len(row.costs) < row.runs:
        mean += f" ({len(row.costs)}/{row.runs})"
    return [
        _marked(_number(row.best), row.method in least),
        _marked(mean, row.method in steadiest),
        _percent(row.gap),
    ]


def _means(report: Figures, method: str, further: Sequence[str]) -> Iterator[str]:
    """A method's cells in the wide table's last row."""
    own = {it: [row for row in report.rows if row.method == it] for it in report.methods}
    unsolved = {it: fmean([row.unsolved / row.runs for row in rows] or [0]) for it, rows in own.items()}
    for name in ("best", "mean", "gap"):
        averages = _averages(report, name)
        cell = _percent(averages[method]) if name == "gap" else _number(averages[method], ".1f")
        yield _marked(cell, method in _winners({it: (unsolved[it], averages[it]) for it in averages}))
    for name in further:
        yield (
            _proofs(own[method])
            if name == "proofs"
            else _number(_averages(report, name)[method], _FORMS[name])
        )


def method_table(report: Figures) -> Grid:
    """A row for each method, across the instances, with its tests against the baseline."""
    ranking, gaps = report.ranking, _averages(report, "gap")
    tests = {it.method: it for it in report.comparisons if it.rival == report.methods[0]}
    header = ["method", "feasible", "reached", "gap%"]
    if any(row.proofs is not None for row in report.rows):
        header.insert(2, "proofs")
    if tests:
        header += ["rank", "better", "worse", "bests", "sign", "Wilcoxon"]
    if ranking and ranking.holm_p:
        header.append("Holm")
    lines = []
    for method in report.methods:
        if not (rows := [row for row in report.rows if row.method == method]):
            continue
        cells = {
            "method": method,
            "feasible": f"{sum(len(row.costs) for row in rows)}/{sum(row.runs for row in rows)}",
            "proofs": _proofs(rows),
            "reached": f"{sum(row.hits > 0 for row in rows)}/{len(rows)}",
            "gap%": _percent(gaps[method]),
            "rank": _number(ranking.mean_ranks[method] if ranking else None, ".2f"),
            "Holm": _p(ranking.holm_p.get(method) if ranking else None),
        }
        if it := tests.get(method):
            cells["better"], cells["worse"] = str(it.wins), str(it.losses)
            cells["bests"] = f"{it.successes}:{it.rival_successes}"
            cells["sign"], cells["Wilcoxon"] = _p(it.p_value), _p(it.wilcoxon_p)
        lines.append([cells.get(title, "") for title in header])
    return Grid([header], [lines], (0,))


def legend(report: Figures, wide: bool, brackets: bool) -> Iterator[str]:
    yield report.protocol
    if report.rows:
        last = "to best: seconds until a run's best tour" if wide else "hits: runs that reached it"
        mark = " [ ]: the best." if brackets else ""
        yield f"n/k: cities/cars. known: best known cost (* optimal). {last}.{mark}"
        yield "feasible: runs with a sound solution. reached: instances with a run at the best known cost."
    if any(row.proofs is not None for row in report.rows):
        yield "proofs: runs that proved their result. to proof: their mean seconds. bound: a run's own."
        yield "gap%: an exact method's is to its own bound, and any other's to the best known bound."
    if report.comparisons:
        baseline = report.methods[0]
        if not wide:
            yield f"p: one-sided Mann-Whitney test of lower costs than {baseline}."
        test = "one-sided Mann-Whitney, 0.05"
        yield f"better, worse: instances with lower, or higher, costs than {baseline} ({test})."
        yield f"bests: instances on which its best cost is at most that of {baseline}, and the reverse."
        yield f"sign, Wilcoxon: two-sided p-values against {baseline}, of best costs and of mean gaps."
    if (ranking := report.ranking) and ranking.p_value is not None:
        count = f"{ranking.instances} of {len({row.instance for row in report.rows})} instances"
        yield f"Friedman's test on {count} gives the p-value {_p(ranking.p_value)}."
        yield f"Holm: p-values of its post-hoc tests against {report.methods[0]}, with Holm's correction."
    yield from report.notes
    if report.interrupted:
        yield "Interrupted: this covers only the runs that had finished."


def statistic(row: Row, name: str) -> float | None:
    if name == "bound":
        return None if row.proofs is None else row.lower_bound
    value: float | None = getattr(row, name, row.statistics.get(name))
    return value


def _about(row: Row) -> list[str]:
    proven = row.best_known is not None and row.best_known == row.known_bound
    return [row.instance, f"{row.cities}/{row.cars}", _number(row.best_known) + ("*" if proven else "")]


def _figures(row: Row, baseline: Row) -> list[str]:
    # A 1 would read as "the baseline is better".
    tie = (
        row.p_value == 1 and len({*row.costs, *baseline.costs}) <= 1 and len(row.costs) == len(baseline.costs)
    )
    runs = str(row.runs) if len(row.costs) == row.runs else f"{len(row.costs)}/{row.runs}"
    costs = [_mean(row, row.mean), _mean(row, row.sd), _number(row.best), str(row.hits)]
    return [
        row.method,
        runs,
        *costs,
        _number(row.seconds, ".2f"),
        _percent(row.gap),
        "tie" if tie else _p(row.p_value),
    ]


def _further(row: Row, columns: Sequence[str]) -> list[str]:
    return [
        _proofs([row]) if name == "proofs" else _number(statistic(row, name), _FORMS[name])
        for name in columns
    ]


def _proofs(rows: list[Row]) -> str:
    if all(row.proofs is None for row in rows):
        return "-"
    return f"{sum(row.proofs or 0 for row in rows)}/{sum(row.runs for row in rows)}"


def _title(column: str) -> str:
    return "to proof" if column == "proof_seconds" else column


def _marked(cell: str, best: bool) -> str:
    return Best(cell) if best else cell


def _winners(scores: dict[str, tuple[float, float | None]]) -> set[str]:
    scored = {method: score for method, score in scores.items() if score[1] is not None}
    return {method for method, score in scored.items() if score == min(scored.values())}


def _averages(report: Figures, name: str) -> dict[str, float | None]:
    """Each method's mean of a figure. It has none if it lacks an instance on which another has the figure."""
    values = {
        (row.instance, row.method): it for row in report.rows if (it := statistic(row, name)) is not None
    }
    instances = {instance for instance, _ in values}
    own = {method: [it for key, it in values.items() if key[1] == method] for method in report.methods}
    return {method: fmean(it) if it and len(it) == len(instances) else None for method, it in own.items()}


def _mean(row: Row, value: float | None) -> str:
    return _number(value, ".1f" if all(isinstance(cost, int) for cost in row.costs) else ".2f")


def _percent(share: float | None) -> str:
    return format_gap(share).removesuffix("%")


def _p(value: float | None) -> str:
    return "" if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"


def _number(value: float | None, form: str = ".16g") -> str:
    return "-" if value is None else format(value, form)
