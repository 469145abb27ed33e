"""Every family of cuts, each in its own file."""

from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.families.ban import BAN
from cars_mip.models.cuts.families.bonus import BONUS
from cars_mip.models.cuts.families.chain import CHAIN
from cars_mip.models.cuts.families.comb import COMB
from cars_mip.models.cuts.families.loop import LOOP
from cars_mip.models.cuts.families.pairing import PAIRING
from cars_mip.models.cuts.families.precedence import PRECEDENCE
from cars_mip.models.cuts.families.quota import QUOTA
from cars_mip.models.cuts.families.reach import REACH
from cars_mip.models.cuts.families.road import ROAD
from cars_mip.models.cuts.families.sequence import SEQUENCE
from cars_mip.models.cuts.families.side import SIDE
from cars_mip.models.cuts.families.switch import SWITCH
from cars_mip.models.cuts.families.use import USE
from cars_mip.models.cuts.family import Family
from cars_mip.models.cuts.table import Cut, Json, tag_of

#: Within a stage, they are separated in this order.
FAMILIES = (
    USE,
    QUOTA,
    SIDE,
    REACH,
    CHAIN,
    SEQUENCE,
    PAIRING,
    SWITCH,
    PRECEDENCE,
    LOOP,
    BONUS,
    COMB,
    BAN,
)
FAMILY_NAMES = tuple(sorted(family.name for family in FAMILIES))

_BY_TAG = {family.tag: family for family in (*FAMILIES, ROAD)}
_BY_NAME = {family.name: family for family in FAMILIES}


def family_of(cut: Cut) -> Family:
    return _BY_TAG[tag_of(cut)]


def family_named(name: str) -> Family:
    return _BY_NAME[name]


def fixing_cuts(form: Formulation) -> list[Cut]:
    """The cuts that only say that some columns are 0."""
    return [cut for family in FAMILIES if family.applies(form) for cut in family.fixing(form)]


def first_cuts(form: Formulation, without: frozenset[str]) -> list[Cut]:
    return [cut for it in FAMILIES if it.applies(form) and it.name not in without for cut in it.first(form)]


def describe(form: Formulation, cut: Cut) -> Json:
    """The cut as a proof states it."""
    family = family_of(cut)
    return {"kind": family.name, **family.describe(form, cut)}


def rebuild(form: Formulation, statement: Json) -> Cut | None:
    """The cut of a statement that the checker has accepted.

    A checkpoint may hold parity cuts, which the checker knows and the solver does without.
    """
    family = _BY_NAME.get(statement["kind"])
    return None if family is None else family.rebuild(form, statement)
