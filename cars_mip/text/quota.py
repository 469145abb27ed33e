"""A quota, and how a tour stands against it, as text and as JSON."""

from collections.abc import Sequence
from typing import Any

from cars_mip.instances import Instance, Solution
from cars_mip.instances.rules.quota import Quota

_MOST_NAMED = 30


def describe_quota(instance: Instance) -> dict[str, Any]:
    return {} if instance.quota is None else {"quota": instance.quota}


def describe_visits(instance: Instance, solution: Solution | None) -> dict[str, Any]:
    """The keys ``bonus`` and ``left_out``, which only an instance with a quota has."""
    if (quota := instance.rules.get(Quota)) is None:
        return {}
    if solution is None:
        return {"bonus": None, "left_out": None}
    cities, visited = set(range(instance.num_cities)), set(solution.tour)
    return {"bonus": quota.shown(quota.collected(cities & visited)), "left_out": sorted(cities - visited)}


def visit_fields(instance: Instance, solution: Solution) -> list[tuple[str, str]]:
    if (quota := instance.rules.get(Quota)) is None:
        return []
    visits = describe_visits(instance, solution)
    share = None if quota.share is None else float(quota.share)
    wanted = format_quota(instance.quota, share, quota.shown(sum(quota.bonus)))
    left_out = abridged([instance.city_names[city] for city in visits["left_out"]])
    return [("bonus", f"{visits['bonus']}, for a quota of {wanted}"), ("left out", left_out)]


def format_quota(amount: float | None, share: float | None, total: float) -> str:
    return f"{amount} (of {total} in all)" if share is None else f"{amount} ({100 * share:.12g}% of {total})"


def abridged(names: Sequence[str]) -> str:
    """Cities, after their number. The JSON forms list them all."""
    if not names:
        return "none"
    shown = names if len(names) <= _MOST_NAMED else names[: _MOST_NAMED - 10]
    more = f" and {len(names) - len(shown)} more" if len(shown) < len(names) else ""
    return f"{len(names)} {'city' if len(names) == 1 else 'cities'}: {', '.join(shown)}{more}"
