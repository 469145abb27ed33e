"""The methods that hand tours and bounds between the heuristics and the LP: auto and branch-and-cut."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache

import cars_mip.heuristics.paper.warm as paper
import cars_mip.heuristics.search.run as search
import cars_mip.models.relaxation.warm as models
from cars_mip.instances import UnsupportedError
from cars_mip.models.branch_and_cut.engine import Engine
from cars_mip.models.branch_and_cut.tree import Tree
from cars_mip.models.proof.writer import write_proof
from cars_mip.models.relaxation.start import MAX_STOPS, fits_lp, nearest_road_bound
from cars_mip.runtime.cluster import Cluster, ClusterError
from cars_mip.runtime.threads import Threads
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.checkpoints import CheckpointFile
from cars_mip.solving.cluster.coordinator import Coordinator
from cars_mip.solving.cluster.messages import SharedData
from cars_mip.solving.narration import log_cases
from cars_mip.solving.paper_heuristics import run_paper_heuristics
from cars_mip.solving.partner import Partner
from cars_mip.solving.settings import Settings


@dataclass
class Outcome:
    proof: bytes | None = None
    #: What has gone wrong with the cluster or the checkpoint's disk.
    trouble: list[str] = field(default_factory=list)


@cache
def warm_up(method: str, heuristics: bool = True) -> None:
    models.warm_up()
    if heuristics:
        search.warm_up()
    if heuristics and method != "branch-and-cut":
        paper.warm_up()


def run_exact(tracker: Tracker, settings: Settings, cluster: Cluster | None = None) -> Outcome:
    method, seed, threads, outcome = settings.method, int(settings.seed), settings.thread_count, Outcome()

    def paper_heuristics() -> None:
        if method != "branch-and-cut":
            seconds = min(0.012 + 3e-6 * tracker.instance.num_cities**2, 0.2, 0.03 * tracker.remaining())
            for name, run in run_paper_heuristics(tracker, settings, seconds).items():
                if run.best is not None:
                    with tracker.counters.phase(name):
                        tracker.offer(run.best.tour, run.best.cars)

    if not fits_lp(tracker.instance):
        _check_too_large(settings)
        tracker.raise_bound(nearest_road_bound(tracker.instance))
        paper_heuristics()
        search.run_search(tracker.instance, tracker, seed, threads=threads)
        return outcome

    file, resumed = None if settings.checkpoint is None else CheckpointFile(settings.checkpoint), None
    if file and file.exists and (resumed := file.load(tracker, settings.tree_bytes)) is None:
        return outcome
    if settings.gap and not settings.keeps_tree:  # A wide gap may then close without any LP.
        tracker.raise_bound(nearest_road_bound(tracker.instance))
    partner = Partner(tracker, seed) if settings.heuristics else None
    if partner and resumed is None:
        _together(tracker, threads, [partner.start, paper_heuristics])

    partner = None if method == "branch-and-cut" else partner
    tree = resumed or Tree.planted(tracker, prove=settings.keeps_tree, memory=settings.tree_bytes)
    log_cases(tracker, [case.form for case in tree.cases])
    engine = Engine(
        tracker, settings.engine, partner.observe if partner else None, resumed=resumed is not None
    )
    with file.saving(tree) if file else nullcontext():
        outcome.trouble += _grow(engine, tree, partner, settings, cluster)
    if file and file.failure:
        outcome.trouble.append(file.failure)
    if settings.prove:
        outcome.proof = write_proof(tracker, tree.cases)
    return outcome


def _check_too_large(settings: Settings) -> None:
    """Without an LP, only the plain method auto has something to offer."""
    wishes = {
        "a proof": settings.prove,
        "a checkpoint": settings.checkpoint,
        "a scheduler": settings.scheduler,
        "a node limit": settings.node_limit,
        "a run without heuristics": not settings.heuristics,
        settings.method: settings.method != "auto",
    }
    if wish := next(filter(wishes.get, wishes), None):
        raise UnsupportedError(
            f"the instance is too large for {wish}: cars x cars x "
            f"cities may be at most {MAX_STOPS:,}. The method auto still gives a tour and a bound"
        )


def _grow(
    engine: Engine, tree: Tree, partner: Partner | None, settings: Settings, cluster: Cluster | None
) -> list[str]:
    """Work on the tree. Return what has gone wrong with the cluster, if that has cut the work short."""
    tracker, threads = tree.tracker, settings.thread_count

    def work() -> None:
        """On the tree, and on the search while no node is free."""
        while not tracker.done() and not (tree.finished if cluster is None else tree.roots_finished):
            if not engine.step(tree) and not (partner and partner.fill_idle_time()):
                time.sleep(0.001 * threads)

    jobs = [work] * threads
    if cluster is not None:
        shared = SharedData(
            tree.cases[0].form.instance if tree.cases else tracker.instance,
            settings.engine,
            partner is not None,
        )
        jobs.append(Coordinator(cluster, tree, int(settings.seed), shared).run)
    try:
        _together(tracker, len(jobs), jobs)
    except ClusterError as error:
        return [] if tracker.closed() else [str(error)]
    finally:
        tree.publish()
    return []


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
