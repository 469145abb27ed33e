"""A short name for an instance's content. Proofs and benchmark logs hold it, so it must never change."""

import hashlib

from cars_mip.instances.instance import Instance


def fingerprint(instance: Instance) -> str:
    """A hash of all that decides a solution's cost and feasibility, whatever file it came from."""
    head = f"{instance.num_cities} {instance.num_cars} {instance.base} {instance.scale} {instance.contract}"
    digest = hashlib.sha256(head.encode())
    for costs in (instance.scaled_travel, instance.scaled_fee):
        digest.update(costs.astype("<i8", copy=False).tobytes())
    for mask in (instance.road_open, instance.rental_allowed):
        digest.update(mask.tobytes())
    for rule in instance.rules:
        digest.update(rule.fingerprint(instance))
    return digest.hexdigest()[:16]
