"""What can be tuned in the search."""

import math
from dataclasses import dataclass

from cars_mip.instances.validation.options import check_ranges


@dataclass(frozen=True, kw_only=True)
class SearchParams:
    #: Iterations per city: to polish a newcomer, and for each member in each generation.
    polish: float = 0.3
    breeding: float = 0.15
    #: Polishing starts by accepting tours that are worse by about this many gaps between candidate roads.
    heat: float = 0.4
    #: Each generation, these shares of the population are dropped, and replaced by shaken copies of the rest.
    culled: float = 0.15
    replaced: float = 0.25
    #: Generations without progress after which the last few members are given up.
    patience: int = 3
    #: Annealing takes turns with breeding from so many cities on, after breeding has done so much work alone.
    annealed_cities: float = 100
    head_start: int = 6_000_000
    #: On small instances, the beam search then gets this many times the work of breeding.
    beam_share: float = 1
    #: The most tours that cool side by side at first.
    first_field: int = 12
    #: Annealing's visits to each city: of a new tour at first, and of a reheated region.
    sweeps: int = 1000
    region_sweeps: int = 250
    #: New tours are annealed once so many of the winner's cities have been reheated in vain.
    reheated_in_vain: int = 7500

    def __post_init__(self) -> None:
        check_ranges(
            self,
            culled=(0, 0.9),
            replaced=(0, 0.9),
            first_field=(1, 32),
            beam_share=(0.01, 100),
            sweeps=(1, math.inf),
        )
