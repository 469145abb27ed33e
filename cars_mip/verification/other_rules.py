"""Remarks on a solution that was found under another contract or quota than it is checked under."""

import math
from collections.abc import Iterator
from fractions import Fraction

from cars_mip.instances import Instance
from cars_mip.instances.rules.quota import Quota
from cars_mip.verification.claims import EVERY_CITY, Claim


def other_rules(instance: Instance, claim: Claim) -> Iterator[str]:
    if claim.contract not in (None, instance.contract):
        yield (
            f"The solution was found under the contract {claim.contract}, but was checked under "
            f"{instance.contract}. Did you mean --contract {claim.contract}?"
        )
    if claim.quota is None:
        return
    if (quota := instance.rules.get(Quota)) is None:
        if claim.quota != EVERY_CITY:
            yield (
                f"The solution was found under a quota of {claim.quota}, but was checked without one. "
                "Did you mean the file with the bonuses, and no --plain?"
            )
    elif claim.quota == EVERY_CITY:
        yield (
            f"The solution was found without a quota, but was checked under one of {instance.quota}. "
            "Did you mean --plain?"
        )
    elif claim.quota != instance.quota and math.ceil(Fraction(str(claim.quota)) / quota.unit) != quota.least:
        yield (
            f"The solution was found under a quota of {claim.quota}, but was checked under one of "
            f"{instance.quota}. Did you mean --quota {claim.quota}?"
        )
