"""Costs and gaps as text."""

from cars_mip.instances import Instance


def format_cost(instance: Instance, cost: float | None) -> str:
    """A cost with as many decimals as the instance has."""
    if cost is None:
        return "-"
    return f"{cost:.{instance.decimals}f}" if instance.decimals >= 0 else f"{cost:.15g}"


def format_gap(gap: float | None) -> str:
    if gap is None:
        return "-"
    # An open gap must never read as a closed one.
    return "<0.01%" if 0 < gap < 0.0001 else f"{gap:.2%}"


def cost_fields(instance: Instance, *costs: tuple[str, float | None]) -> list[tuple[str, str]]:
    return [(label, format_cost(instance, cost)) for label, cost in costs if cost is not None]
