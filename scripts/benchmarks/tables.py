"""The tables of docs/benchmarks.md and docs/internals/benchmarks.md."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from operator import attrgetter
from statistics import fmean, geometric_mean
from typing import Any

from benchmarks.columns import (
    Measure,
    Summary,
    best,
    best_known,
    excess,
    first,
    found_after,
    mean,
    outcome,
    over_all,
    proven_within,
    published,
    remark,
)
from benchmarks.inputs import reference, with_scores
from cars_mip import Instance

#: Those of ``one_run.measure``; ``seeds`` and ``time_limit`` may lower the table's.
Options = dict[str, Any]
#: By title: the variant, and what is shown of it.
Columns = dict[str, tuple[str, Measure]]


@dataclass(frozen=True)
class Table:
    about: str
    instances: Collection[str]
    variants: dict[str, Options] = field(default_factory=lambda: {"auto": {}})
    #: By default, each variant's ``outcome``.
    columns: Columns = field(default_factory=dict)
    #: The columns of a second table, with a row for each variant.
    summary: dict[str, Summary] = field(default_factory=dict)
    #: With None, GVND and MA stop by the paper's rules.
    seconds: float | None = 60
    seeds: int = 1
    threads: int = 2
    suffixes: tuple[str, ...] = (".car", ".txt")
    prepare: Callable[[Instance], Instance] = lambda instance: instance
    #: Whether the instances head the columns.
    transposed: bool = False
    #: What --publish writes in instances/reference: the table, and a folder of tours.
    file: str | None = None
    tours: str | None = None


def of(variant: str, **measures: Measure) -> Columns:
    return {title: (variant, measure) for title, measure in measures.items()}


def beside_paper(source: str, **ours: Measure) -> Columns:
    """For GVND and MA, the paper's figure and ours."""
    columns: Columns = {}
    for method in ("gvnd", "ma"):
        for figure, measure in ours.items():
            columns[f"paper_{method}_{figure}"] = method, published(source, f"{method}_{figure}")
            columns[f"{method}_{figure}"] = method, measure
    return columns


def methods(*names: str) -> dict[str, Options]:
    return {name: {"method": name} for name in names}


def above_paper(cell: Any) -> Any:
    return excess(mean, published("paper", f"{cell.runs[0]['method']}_mean"))(cell)


PAPER, CARSLIB = reference("published/paper"), reference("results")
TSPLIB = reference("published/tsplib")
STARTS = {start: {"method": "mip", "warm_start": start} for start in ("none", "gvnd", "ma", "search")}
CUTS = ("reach", "comb", "loop", "sequence")
PARTS = (*CUTS, "first-order", "warm-start", "strong-branching", "reduced-cost-fixing")
VARIANTS = (
    "",
    ",rent_share=0.5",
    ",drop_share=0.5",
    ",contract=exactly-once",
    ",contract=repeat",
    ",bonded=0.3",
    ",asymmetric=true",
    ",closed_share=0.5",
    ",base=17",
)
RULES = {
    "two precedences": {"precedences": 2},
    "at most 8 legs for each car": {"legs_per_car": 8},
    "a price on the longest rental": {"price_of_longest": 50},
    "a city is the sixth stop": {"stop_number": 6},
    "an appointment on day 20": {"appointment": 20},
    "at most 16 days for each rental": {"days_per_rental": 16},
    "precedences, legs and appointment": {"precedences": 2, "legs_per_car": 8, "appointment": 20},
}
#: By the size of a trip: how many appointments it has.
APPOINTMENTS = {
    "15x3": (0, 3),
    "20x4": (0, 4),
    "30x4": (0, 6),
    "40x4": (4, 8),
    "60x4": (12,),
    "100x4": (20, 40),
}
BOUNDS = of(
    "auto",
    cities=attrgetter("instance.num_cities"),
    cars=attrgetter("instance.num_cars"),
    lower_bound=first("lower_bound"),
    upper_bound=first("upper_bound"),
    status=first("status"),
    seconds=attrgetter("seconds"),
    certified=first("certified"),
)
PROOFS = of("auto", proof_bytes=first("proof_bytes"), check_seconds=first("check_seconds"))
WITHIN = {f"proven within {seconds} s": proven_within(seconds) for seconds in (1, 10, 20, 60, 150, 360)}
TIMES = {
    "proven": over_all(sum, attrgetter("proven")),
    "seconds": over_all(geometric_mean, attrgetter("seconds")),
}
QUALITY = {
    "mean excess, %": over_all(fmean, excess()),
    "worst excess of a best run, %": over_all(max, excess(best)),
    "optimum reached on": over_all(sum, lambda cell: best_known(cell) in cell.costs),
    "optimal runs": over_all(sum, lambda cell: cell.costs.count(best_known(cell) or -1)),
}
AGAINST_PAPER = {
    "above the paper's mean, %": over_all(fmean, above_paper),
    "at worst, %": over_all(max, above_paper),
}

TABLES = {
    "table1": Table(
        "The paper's Table 1: GVND, MA, and mip from each start",
        reference("published/paper_table1"),
        methods("gvnd", "ma") | {f"mip from {it}": options | {"seeds": 1} for it, options in STARTS.items()},
        of("ma", optimum=best_known)
        | beside_paper("paper_table1", best=best)
        | {f"mip from {it}": (f"mip from {it}", outcome) for it in STARTS},
        QUALITY,
        seconds=None,
        seeds=30,
        threads=1,
    ),
    "warm-starts": Table(
        "mip: the plain model, with cuts, and with each warm start",
        ("BrasilRN16n", "BrasilPR25n", "BrasilAM26n", "BrasilMG30n", "BrasilCO40n", "berlin52eA"),
        {
            "plain": STARTS["none"] | {"without": "cuts,reduced-cost-fixing"},
            **{
                f"cuts, from {it}": options | {"without": "reduced-cost-fixing"}
                for it, options in STARTS.items()
            },
            "default": {"method": "mip"},
        },
        summary=TIMES,
        seconds=30,
        threads=1,
    ),
    "mip": Table("The paper's 40 instances by mip", PAPER, methods("mip"), summary=WITHIN),
    "paper-means": Table(
        "GVND and MA against the means of the paper's Tables 2 and 4",
        PAPER,
        methods("gvnd", "ma"),
        beside_paper("paper", mean=mean),
        AGAINST_PAPER,
        seconds=1,
        seeds=3,
        threads=1,
    ),
    "paper-experiment": Table(
        "GVND, MA and the search in equal times",
        PAPER,
        methods("gvnd", "ma", "search"),
        of("ma", optimum=best_known)
        | beside_paper("paper", mean=mean, best=best)
        | of("search", search_mean=mean, search_best=best),
        QUALITY,
        seconds=0.5,
        seeds=10,
        threads=1,
        file="paper_experiment.csv",
    ),
    "paper": Table(
        "The paper's 40 instances, with proofs",
        PAPER,
        {"auto": {"proof": True}},
        BOUNDS | PROOFS,
        WITHIN,
        seconds=300,
        file="results.csv",
        tours="tours",
    ),
    "carslib": Table(
        "All of CaRSLib, with proofs",
        CARSLIB,
        {"auto": {"proof": True}},
        BOUNDS | PROOFS,
        WITHIN,
        seconds=2100,
        file="results.csv",
        tours="tours",
    ),
    "quota": Table(
        "The quota instances, with proofs, and by the search alone",
        reference("quota"),
        {"auto": {"proof": True}, "search": {"method": "search", "time_limit": 2, "threads": 1}},
        BOUNDS
        | of("search", search=best)
        | of("auto", gvnd=first("gvnd"), ma=first("ma"), published=published("quota", "best"), remark=remark),
        TIMES | QUALITY,
        suffixes=(".pcar",),
        file="quota.csv",
        tours="tours/quota",
    ),
    "parts": Table(
        "auto with each part switched off",
        (
            "BrasilNE50n",
            "st70eA",
            "Betim100e",
            "40x5,family=roads",
            "40x5,family=homes",
            "25x5,family=noisy",
            "40x4,family=nearly-symmetric",
            "14x4,family=random",
        ),
        {"everything": {}} | {f"without {part}": {"without": part} for part in PARTS},
        summary=TIMES,
        seconds=10,
        threads=1,
    ),
    "fees": Table(
        "Fees by distance, on two threads and on one",
        [f"{size},bonded=0.3" for size in ("20x4", "30x6", "60x5", "50x10", "100x4", "150x5", "200x5")],
        {"two threads": {}, "one thread": {"threads": 1}},
    ),
    "scip": Table(
        "The same by SCIP, which needs pyscipopt",
        [f"{size},bonded=0.3" for size in ("20x4", "30x6", "60x5")],
        {"SCIP": {"method": "scip", "threads": 1}},
        seconds=90,
    ),
    "families": Table(
        "Costs unlike CaRSLib's",
        (
            "100x5,family=roads",
            "50x10,family=homes",
            "100x5,family=homes",
            "50x5,family=noisy",
            "100x4,family=city-prices",
            "60x4,family=nearly-symmetric",
            "30x6,family=random",
            "30x6,family=random-asymmetric",
        ),
        seconds=30,
    ),
    "variants": Table(
        "Each variant of the problem",
        [
            f"{size},seed=0{kind}"
            for kind in ("", ",euclidean=false")
            for size in (*(f"50x4{it}" for it in VARIANTS), "30x10")
        ],
    ),
    "tsplib": Table(
        "TSPLIB up to 100 cities",
        [name for name, row in TSPLIB.items() if int(row["cities"]) <= 100],
        columns=of("auto", published=published("tsplib", "optimum"), cost=best, result=outcome),
        suffixes=(".tsp", ".atsp"),
    ),
    "rules": Table(
        "A planner's rules in a Pyomo model",
        ["30x5,family=homes"],
        {name: {"rules": it} for name, it in RULES.items()},
        seconds=30,
        transposed=True,
    ),
    "precedences": Table(
        "Ten precedences on 100 cities", ["100x4"], {"auto": {"rules": {"precedences": 10}}}
    ),
    "sop": Table(
        "TSPLIB's sequential ordering problems, with proofs",
        ("ESC12", "br17.10", "ESC25", "ESC47", "ft70.1", "ft53.1", "ry48p.1"),
        {"auto": {"rules": {"sop": True}, "proof": True}},
        of("auto", cost=best, result=outcome),
        seconds=10,
        suffixes=(".sop",),
    ),
    "calendars": Table(
        "Generated trips with a calendar, with proofs",
        [
            f"{size},family=homes,appointments={appointments}"
            for size, counts in APPOINTMENTS.items()
            for appointments in counts
        ],
        {"auto": {"proof": True}},
        BOUNDS | PROOFS,
        TIMES,
        seconds=30,
    ),
    "tsptw": Table(
        "The TSP with time windows, with proofs",
        reference("published/tsptw"),
        {"auto": {"proof": True}},
        of("auto", published=published("tsptw", "best")) | BOUNDS | PROOFS,
        TIMES,
        seconds=30,
        suffixes=("", ".txt", ".tw", ".dat"),
    ),
    "orienteering": Table(
        "The most score within half the shortest tour",
        ("att48", "berlin52", "brazil58", "kroA100"),
        {"auto": {"rules": {"orienteering": 0.5}}},
        of("auto", score=best, result=outcome),
        suffixes=(".tsp",),
        prepare=with_scores,
    ),
    "large": Table(
        "Bounds on large instances",
        ("500x5", "1000x5"),
        columns=of("auto", lower_bound=first("lower_bound"), cost=best, result=outcome),
    ),
    "search": Table(
        "The search on the paper's 40 instances",
        PAPER,
        methods("search"),
        of(
            "search",
            best_known=best_known,
            ant_colony=published("ant_colony", "best"),
            search=best,
            excess_percent=excess(),
            found_after_seconds=found_after(-1),
        ),
        QUALITY,
        seconds=10,
        threads=1,
        file="search.csv",
    ),
    "search-small": Table(
        "The search on CaRSLib up to 50 cities",
        [name for name, row in CARSLIB.items() if int(row["cities"]) <= 50],
        methods("search"),
        summary=QUALITY,
        seconds=1,
        seeds=10,
        threads=1,
    ),
    "search-large": Table(
        "The search on large instances",
        [f"{cities}x5,seed=0" for cities in (300, 1000, 3000)],
        methods("search"),
        of("search", first_tour_seconds=found_after(0), cost=best),
        seconds=20,
        threads=1,
    ),
    "long-runs": Table(
        "A checkpoint and a cluster, which needs Dask",
        ("w100eB", "ch130e"),
        {
            "one thread": {"threads": 1},
            "with a checkpoint": {"threads": 1, "checkpoint": True},
            "two workers": {"threads": 1, "workers": 2},
        },
        transposed=True,
    ),
}
