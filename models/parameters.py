"""What can be tuned or switched off in the LP methods. No choice here can make a bound wrong."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from cars_mip.instances.validation.options import check_ranges


class TailOffRule(NamedTuple):
    """Stop cutting once so many rounds together have closed less than this share of the gap."""

    rounds: int
    share: float


class FirstOrderParams(NamedTuple):
    """When the first-order method takes an LP over from the simplex, and how it runs."""

    #: It takes over after a round of cuts with so many simplex steps, if pruning is so many units away.
    from_steps: float = 400
    from_units: float = 20
    #: It hands back within so many units of pruning, unless branching usually gains a unit or more.
    until_units: float = 3
    #: Of a round of cuts, and of polishing the duals afterwards.
    iterations: int = 200
    polishing_iterations: int = 250
    #: How often it polishes an LP that promises to prune, before it branches or hands back.
    polishings: int = 4
    #: A value this near to 0 or 1 counts as whole.
    tolerance: float = 0.012


@dataclass(frozen=True, kw_only=True)
class CutParams:
    #: Families that are not separated. One that correctness needs is still separated at integral points.
    without: frozenset[str] = frozenset()
    root: TailOffRule = TailOffRule(5, 0.03)
    node: TailOffRule = TailOffRule(2, 0.1)
    #: For the roots that ``mip`` gives to HiGHS, and those whose cuts go into a Pyomo model.
    mip: TailOffRule = TailOffRule(5, 0.01)
    export: TailOffRule = TailOffRule(8, 0.005)
    #: Below the root, cuts compete with branching: the gap counts as this many times branching's usual gain.
    gains_in_gap: float = 7
    #: A round that finds fewer cuts than this looks harder.
    few_cuts: int = 10
    #: A round takes at most ``max(many_cuts, cars * cities)`` cuts of one stage.
    many_cuts: int = 150
    #: The weight of the latest point in the running average that is separated first.
    latest_share: float = 0.7
    #: Each column is cheaper by a fixed, scattered amount, up to this divided by the number of cities.
    #: Integer costs tie so often that each solve would otherwise jump to another optimum, with new cuts to
    #: find. Bounds are computed from the true costs, and lose a few hundredths of a unit at most.
    tie_break: float = 0.02
    #: The columns at 0 that a shrunk LP keeps, for each car and city. Fewer make each step cheaper, but must
    #: be priced in again. The second figure holds with rental columns, or with more than ``few_cars``.
    idle_columns: tuple[float, float] = (2, 6)
    few_cars: int = 5
    reduced_cost_fixing: bool = True
    #: For a list of alternatives: every tour that an LP finds is banned, so that it goes on to the next.
    ban_every_tour: bool = False
    #: Otherwise HiGHS solves every LP, from no basis.
    own_simplex: bool = True
    first_order: FirstOrderParams = FirstOrderParams()

    def __post_init__(self) -> None:
        check_ranges(self, few_cuts=(1, math.inf), latest_share=(0.01, 1), tie_break=(0, 0.5))


class Effort(NamedTuple):
    """Strong branching probes all candidates briefly, and the finalists at length."""

    candidates: int
    of_one_kind: int
    brief_iterations: int
    finalists: int
    long_iterations: int


@dataclass(frozen=True, kw_only=True)
class BranchingParams:
    #: Without it, pseudocosts are learned only from the children that are solved.
    strong_branching: bool = True
    usual: Effort = Effort(40, 28, 60, 8, 220)
    thorough: Effort = Effort(80, 64, 100, 8, 400)
    #: A poor choice near the root doubles a large tree. So the first levels are thorough if the gap is more
    #: than ``large_tree`` times what the usual choice would gain.
    first_levels: int = 3
    large_tree: float = 15
    #: The first model that ``mip`` gives to HiGHS keeps so many drives, rentals and switches for each city.
    mip_variables: int = 6

    def __post_init__(self) -> None:
        check_ranges(self, first_levels=(0, math.inf))


@dataclass(frozen=True)
class EngineParams:
    cuts: CutParams = field(default_factory=CutParams)
    branching: BranchingParams = field(default_factory=BranchingParams)
