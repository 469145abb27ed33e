"""What a report holds: ``report`` computes it, and ``tables`` lays it out."""

from dataclasses import dataclass, field

Cost = int | float


@dataclass(frozen=True, kw_only=True)
class Row:
    """One method on one instance. What is not known is ``None``."""

    instance: str
    cities: int
    cars: int
    #: The least cost, and the greatest bound, of anything in the log on this instance.
    best_known: Cost | None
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
    #: The mean of ``(cost - lower_bound) / cost``.
    gap: float | None
    #: One-sided Mann-Whitney: small if this method's costs are lower than the first method's.
    p_value: float | None = None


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
    #: Taillard's p-value that the one with more successes has the higher success rate.
    p_value: float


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
