"""The methods that hand tours and bounds between the heuristics and the LP: auto, branch-and-cut and mip."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache, partial

import cars_mip.heuristics.paper.warm as paper
import cars_mip.heuristics.search.run as search
import cars_mip.models.relaxation.warm as models
from cars_mip.heuristics.paper.params import GvndParams, MaParams
from cars_mip.instances import UnsupportedError
from cars_mip.instances.io.files import FilePath
from cars_mip.models.branch_and_cut.engine import Engine
from cars_mip.models.proof.writer import write_proof
from cars_mip.models.relaxation.start import MAX_STOPS, Root, fits_lp, nearest_road_bound
from cars_mip.runtime.cluster import Cluster, ClusterError
from cars_mip.runtime.threads import Threads
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.checkpoints import CheckpointFile
from cars_mip.solving.cluster.coordinator import Coordinator
from cars_mip.solving.partner import Partner
from cars_mip.solving.yardsticks import HeuristicRun, run_yardsticks


@dataclass
class Outcome:
    heuristics: dict[str, HeuristicRun] = field(default_factory=dict)
    proof: bytes | None = None
    #: What has gone wrong with the cluster or the checkpoint's disk.
    trouble: list[str] = field(default_factory=list)


@cache
def warm_up(method: str) -> None:
    models.warm_up()
    search.warm_up()
    if method != "branch-and-cut":
        paper.warm_up()


def run_exact(
    tracker: Tracker,
    method: str,
    *,
    seed: int,
    threads: int,
    gvnd: GvndParams,
    ma: MaParams,
    prove: bool,
    checkpoint: FilePath | None = None,
    cluster: Cluster | None = None,
) -> Outcome:
    instance, outcome = tracker.instance, Outcome()

    def yardsticks() -> None:
        if method != "branch-and-cut":
            outcome.heuristics = run_yardsticks(tracker, seed, gvnd, ma)

    if not fits_lp(instance):
        wishes = {
            "a proof": prove,
            "a checkpoint": checkpoint,
            "a scheduler": cluster,
            method: method != "auto",
        }
        if wish := next(filter(wishes.get, wishes), None):
            raise UnsupportedError(
                f"the instance is too large for {wish}: cars x cars x "
                f"cities may be at most {MAX_STOPS:,}. The method auto still gives a tour and a bound"
            )
        tracker.raise_bound(nearest_road_bound(instance))
        yardsticks()
        search.run_search(instance, tracker, seed, threads=threads)
        return outcome

    file, resumed = None if checkpoint is None else CheckpointFile(checkpoint), None
    if file and file.exists and (resumed := file.load(tracker)) is None:
        return outcome
    partner = Partner(tracker, seed)
    if resumed is None:
        _together(tracker, threads, [partner.start, yardsticks])
    roots = _run_mip(tracker, partner, seed, threads) if method == "mip" else None
    if roots is not None and tracker.done():
        return outcome

    helper = None if method == "branch-and-cut" else partner
    observer = helper.observe if helper else None
    engine = Engine(tracker, roots, prove=prove or file is not None, observer=observer, resumed=resumed)
    with file.saving(engine) if file else nullcontext():
        outcome.trouble += _grow(engine, helper, seed, threads, cluster)
    if file and file.failure:
        outcome.trouble.append(file.failure)
    if prove:
        outcome.proof = write_proof(tracker, engine.cases)
    return outcome


def _grow(
    engine: Engine, partner: Partner | None, seed: int, threads: int, cluster: Cluster | None
) -> list[str]:
    """Work on the tree. Return what has gone wrong with the cluster, if that has cut the work short."""
    tracker, tree = engine.tracker, engine.tree
    finished = (lambda: tree.finished) if cluster is None else (lambda: tree.roots_finished)
    jobs: list[Callable[[], None]] = [partial(_work, engine, partner, finished, 0.001 * threads)] * threads
    if cluster is not None:
        jobs.append(Coordinator(cluster, engine, seed, searching=partner is not None).run)
    try:
        _together(tracker, len(jobs), jobs)
    except ClusterError as error:
        return [] if tracker.closed() else [str(error)]
    finally:
        tree.publish()
    return []


def _run_mip(tracker: Tracker, partner: Partner, seed: int, threads: int) -> list[Root] | None:
    """Return the cases as it leaves them, for branch-and-cut to go on with; None if it cannot be trusted."""
    # Pyomo takes most of a second to import. Here that counts against the time limit.
    from cars_mip.models.mip.method import Mip, fits_mip

    if not fits_mip(tracker.instance):
        return None
    mip = Mip(tracker, seed, max(1, threads - 1), partner.observe)
    running = tracker.child()

    def solve() -> None:
        try:
            mip.solve()
        finally:
            running.stop()

    def keep_searching() -> None:
        while running.remaining() and not tracker.done():
            if not partner.step():
                time.sleep(0.002)

    _together(tracker, threads, [solve, keep_searching])
    return mip.roots


def _work(engine: Engine, partner: Partner | None, finished: Callable[[], bool], pause: float) -> None:
    """Work on the tree, and on the search while no node is free."""
    while not engine.tracker.done() and not finished():
        if not engine.step() and not (partner and partner.step()):
            time.sleep(pause)


def _together(tracker: Tracker, threads: int, jobs: list[Callable[[], None]]) -> None:
    """Run the jobs, in order if there are too few threads. One that fails stops the others."""

    def guarded(job: Callable[[], None]) -> None:
        try:
            job()
        except BaseException:
            tracker.stop()
            raise

    with Threads(threads, "cars-mip") as executor:
        list(executor.map(guarded, jobs))
