"""The method ``auto``: branch-and-cut with the search beside it, after brief runs of GVND and MA."""

from functools import partial

from cars_mip.heuristics.search.run import run_search
from cars_mip.instances.instance import has_additions
from cars_mip.models.lp.start import fits_lp, nearest_road_bound
from cars_mip.runtime.cluster import Cluster
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.branch_and_cut import grow_tree, too_large_for
from cars_mip.solving.outcome import Outcome
from cars_mip.solving.paper_heuristics import offer_tour, run_paper_heuristics
from cars_mip.solving.partner import Partner
from cars_mip.solving.settings import Settings

#: Up to this size the proof takes milliseconds. GVND and MA then follow it, and stop at the optimum.
_FEW_CITIES = 30
#: Up to this size the LP finds the best tour sooner than a search before it would.
_TINY_CITIES = 15


def run_auto(tracker: Tracker, settings: Settings, cluster: Cluster | None) -> Outcome | None:
    if not fits_lp(tracker.instance):
        _without_lp(tracker, settings)
        return None
    if not settings.heuristics:
        return grow_tree(tracker, settings, cluster, first=[], partner=None)
    gvnd_and_ma = partial(_paper_heuristics, tracker, settings)
    if settings.interpreted:
        return grow_tree(tracker, settings, cluster, [gvnd_and_ma], None)
    partner = Partner(tracker, int(settings.seed))
    # A run that stops early gains by their tours, and a log shows their lines before its table.
    runs_to_the_end = not (settings.gap or settings.node_limit or settings.checkpoint or settings.scheduler)
    is_small = tracker.instance.num_cities <= _FEW_CITIES and not has_additions(tracker.instance)
    if not (is_small and runs_to_the_end) or settings.log is not None:
        return grow_tree(tracker, settings, cluster, [partner.start, gvnd_and_ma], partner)
    partner.postpone(gvnd_and_ma)
    # One step of the search gives a tour to prune by. More of them cost more time than they save.
    first = [partner.step] if tracker.instance.num_cities > _TINY_CITIES else []
    outcome = grow_tree(tracker, settings, cluster, first, partner)
    partner.run_postponed()
    return outcome


def _paper_heuristics(tracker: Tracker, settings: Settings) -> None:
    seconds = min(0.012 + 3e-6 * tracker.instance.num_cities**2, 0.2, 0.03 * tracker.remaining())
    for name, run in run_paper_heuristics(tracker, settings, seconds).items():
        offer_tour(tracker, name, run)


def _without_lp(tracker: Tracker, settings: Settings) -> None:
    """A tour and a weak bound, for an instance that is too large for the LP."""
    wishes = {
        "a proof": settings.prove,
        "a checkpoint": settings.checkpoint,
        "a scheduler": settings.scheduler,
        "a node limit": settings.node_limit,
        "a list of alternatives": settings.alternatives,
        "a run without heuristics": not settings.heuristics,
    }
    if wish := next(filter(wishes.get, wishes), None):
        raise too_large_for(wish)
    tracker.raise_bound(nearest_road_bound(tracker.instance))
    _paper_heuristics(tracker, settings)
    run_search(tracker.instance, tracker, int(settings.seed), threads=settings.thread_count)
