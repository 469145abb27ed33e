"""What a report holds: ``report`` computes it, and ``tables`` lays it out."""

from dataclasses import dataclass, field
from statistics import fmean

Cost = int | float


def gap(cost: Cost, reference: Cost) -> float:
    return (cost - reference) / cost if cost else 0.0


@dataclass(frozen=True, kw_only=True)
class Row:
    """One method on one instance. What is not known is ``None``."""

    instance: str
    cities: int
    cars: int
    #: The least cost, and the greatest bound, that the log or the known results have for this instance.
    best_known: Cost | None
    known_bound: Cost | None
    #: For an exact method, the mean of its own runs' bounds. For any other, ``known_bound``.
    lower_bound: Cost | None
    method: str
    runs: int
    failed: int
    #: Those of the runs that found a solution, by seed. ``mean``, ``sd``, ``best`` and ``gap`` are of these.
    costs: tuple[Cost, ...] = field(repr=False)
    mean: float | None
    sd: float | None
    best: Cost | None
    #: The runs that reached ``best_known``.
    hits: int
    seconds: float | None
    time_limit: float | None
    #: The mean of ``(cost - bound) / cost``. Each run of an exact method has its own bound.
    gap: float | None
    #: One-sided Mann-Whitney: small if this method's costs are lower than the first method's.
    p_value: float | None = None
    #: The failed runs that gave an infeasible solution, a false cost or no solution. They rank last.
    wrong: int = 0
    #: The mean seconds until a run had its best tour.
    best_seconds: float | None = None
    #: For each run that counts: (seconds, cost) of each better tour, where the times are known.
    histories: tuple[tuple[tuple[float, Cost], ...], ...] = field(default=(), repr=False)
    #: The means of the numbers in ``Result.statistics``, with ``cuts`` summed over the families.
    statistics: dict[str, float] = field(default_factory=dict, repr=False, hash=False)
    fingerprint: str = field(default="", repr=False)
    #: The runs that proved their result, and their mean seconds. A heuristic's ``proofs`` is None.
    proofs: int | None = None
    proof_seconds: float | None = None
    #: The runs that a limit ended before they had a proof.
    timeouts: int = 0

    @property
    def unsolved(self) -> int:
        """The runs that rank last: they found nothing, or are ``wrong``. Other failed runs do not count."""
        return self.runs - self.failed + self.wrong - len(self.costs)

    @property
    def mean_excess(self) -> float | None:
        """The mean gap to ``best_known``, with a gap of 1 for each ``unsolved`` run."""
        gaps = [gap(cost, self.best_known or 0) for cost in self.costs] + [1.0] * self.unsolved
        return fmean(gaps) if gaps else None


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Two methods over the instances on which both have run."""

    method: str
    rival: str
    instances: int
    #: The instances on which ``method`` is significantly better, and worse, by Mann-Whitney at 0.05.
    wins: int
    losses: int
    #: The instances on which each found the lower of their two best costs. A tie counts for both.
    successes: int
    rival_successes: int
    #: The two-sided sign test of the instances on which their best costs differ.
    p_value: float
    #: Wilcoxon's two-sided signed-rank test of the instances' ``mean_excess``.
    wilcoxon_p: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """Friedman's test, over the instances on which all methods have run."""

    instances: int
    #: By method; 1 is the best.
    mean_ranks: dict[str, float]
    #: With fewer than three methods there is no test.
    p_value: float | None
    #: By method: the two-sided post-hoc test against the baseline, after Holm's correction.
    holm_p: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Figures:
    """The content of a ``Report``."""

    rows: tuple[Row, ...]
    methods: tuple[str, ...]
    comparisons: tuple[Comparison, ...]
    #: How long the runs were given.
    protocol: str
    #: Failed runs, overruns and whatever else a reader of the figures must know.
    notes: tuple[str, ...]
    interrupted: bool = False
    ranking: Ranking | None = None
