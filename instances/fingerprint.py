"""A short name for an instance's content. Proofs and benchmark logs hold it, so it must never change."""

import hashlib
import math

from cars_mip.instances.instance import Instance, local_costs_of, precedences_of, quota_of
from cars_mip.instances.precedences import closure


def fingerprint(instance: Instance) -> str:
    """A hash of all that decides a solution's cost and feasibility, whatever file it came from."""
    head = f"{instance.num_cities} {instance.num_cars} {instance.base} {instance.scale} {instance.contract}"
    digest = hashlib.sha256(head.encode())
    for costs in (instance.scaled_travel, instance.scaled_fee):
        digest.update(costs.astype("<i8", copy=False).tobytes())
    for mask in (instance.road_open, instance.rental_allowed):
        digest.update(mask.tobytes())
    if (quota := quota_of(instance)) is not None:
        required = sorted({*quota.required} - {instance.base})
        common = math.gcd(*quota.bonus) or quota.least or 1  # The unit of bonus changes nothing.
        numbers = (-(-quota.least // common), *(bonus // common for bonus in quota.bonus), *required)
        digest.update(" ".join(map(str, ("quota", *numbers))).encode())
    if precedences := precedences_of(instance):
        digest.update(b"precedences" + closure(precedences, instance.num_cities).tobytes())
    for costs in local_costs_of(instance) or ():
        digest.update(b"local" + costs.astype("<i8").tobytes())
    return digest.hexdigest()[:16]
