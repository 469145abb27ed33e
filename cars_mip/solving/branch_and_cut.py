"""The method ``branch-and-cut``: the tree on all threads or a cluster, with its checkpoint and proof."""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext

from cars_mip.instances import UnsupportedError
from cars_mip.models.lp.loop import Observer, Relaxation
from cars_mip.models.lp.start import MAX_STOPS, fits_lp, nearest_road_bound
from cars_mip.models.proof.writer import write_proof
from cars_mip.models.solvers.branch_and_cut.engine import Engine
from cars_mip.models.solvers.branch_and_cut.tree import Tree
from cars_mip.runtime.cluster import Cluster, ClusterError
from cars_mip.runtime.threads import Threads
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.checkpoints import CheckpointFile
from cars_mip.solving.cluster.coordinator import Coordinator
from cars_mip.solving.cluster.messages import SharedData
from cars_mip.solving.narration import log_cases
from cars_mip.solving.neighbours import Neighbours
from cars_mip.solving.outcome import Outcome
from cars_mip.solving.partner import Partner
from cars_mip.solving.settings import Settings

_MANY_CITIES = 1000


def run_branch_and_cut(tracker: Tracker, settings: Settings, cluster: Cluster | None) -> Outcome:
    if not fits_lp(tracker.instance):
        raise too_large_for("branch-and-cut")
    searching = settings.heuristics and not settings.interpreted
    first = [Partner(tracker, int(settings.seed)).start] if searching else []
    return grow_tree(tracker, settings, cluster, first, partner=None)


def too_large_for(wish: str) -> UnsupportedError:
    return UnsupportedError(
        f"the instance is too large for {wish}: cars x cars x cities may be at most {MAX_STOPS:,}. "
        "The method auto still gives a tour and a bound"
    )


def grow_tree(
    tracker: Tracker,
    settings: Settings,
    cluster: Cluster | None,
    first: Sequence[Callable[[], object]],
    partner: Partner | None,
) -> Outcome:
    """The ``first`` jobs look for tours before a new tree. The ``partner`` goes on looking beside it."""
    outcome, file = Outcome(), None if settings.checkpoint is None else CheckpointFile(settings.checkpoint)
    resumed = file is not None and file.exists
    if file is not None and resumed:
        if (tree := file.load(tracker, settings.tree_bytes)) is None:
            return outcome
    else:
        # A wide gap may then close without any LP, and time may run out before large roots are set up.
        if (settings.gap or tracker.instance.num_cities > _MANY_CITIES) and not settings.keeps_tree:
            tracker.raise_bound(nearest_road_bound(tracker.instance))
        _together(tracker, settings.thread_count, first)
        tree = Tree.planted(tracker, prove=settings.keeps_tree, memory=settings.tree_bytes)

    log_cases(tracker, [case.form for case in tree.cases])
    engine = Engine(tracker, settings.engine, _observer(tracker, settings, partner), resumed=resumed)
    with file.saving(tree) if file else nullcontext():
        outcome.trouble += _grow(engine, tree, partner, settings, cluster)
    if file and file.failure:
        outcome.trouble.append(file.failure)
    if settings.prove:
        outcome.proof = write_proof(tracker, tree.cases)
    return outcome


def _observer(tracker: Tracker, settings: Settings, partner: Partner | None) -> Observer | None:
    """What looks for tours after each round of cuts."""
    if tracker.shortlist is None or not settings.heuristics:
        return partner.observe if partner else None
    neighbours = Neighbours(tracker)

    def observe(relaxation: Relaxation, at_root: bool) -> None:
        if partner is not None:
            partner.observe(relaxation, at_root)
        neighbours.catch_up()

    return observe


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
        # A tree that falls within its head start would only be slowed down by more threads.
        while partner and partner.resting and not tracker.done() and engine.step(tree):
            pass
        if cluster is not None or not (tracker.done() or tree.finished):
            _together(tracker, len(jobs), jobs)
    except ClusterError as error:
        return [] if tracker.closed() else [str(error)]
    finally:
        tree.publish()
    return []


def _together(tracker: Tracker, threads: int, jobs: Sequence[Callable[[], object]]) -> None:
    """Run the jobs, in order if there are too few threads. One that fails stops the others."""

    def guarded(job: Callable[[], object]) -> None:
        try:
            job()
        except BaseException:
            tracker.stop()
            raise

    with Threads(threads, "cars-mip") as executor:
        list(executor.map(guarded, jobs))
