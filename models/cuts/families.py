"""Every family of cuts."""

from cars_mip.models.arrays import Mask
from cars_mip.models.cuts.ban import BAN
from cars_mip.models.cuts.bonus import BONUS
from cars_mip.models.cuts.chain import CHAIN
from cars_mip.models.cuts.comb import COMB
from cars_mip.models.cuts.pairing import PAIRING
from cars_mip.models.cuts.parity import PARITY
from cars_mip.models.cuts.quota import QUOTA
from cars_mip.models.cuts.reach import REACH
from cars_mip.models.cuts.road import ROAD
from cars_mip.models.cuts.side import SIDE, USE
from cars_mip.models.cuts.switch import SWITCH
from cars_mip.models.cuts.table import Cut, Family, Json, Rebuilder
from cars_mip.models.formulation import Formulation

_BY_TAG = {
    family.tag: family
    for family in (REACH, COMB, CHAIN, PAIRING, SWITCH, ROAD, SIDE, USE, BAN, PARITY, QUOTA, BONUS)
}
_BY_NAME = {family.name: family for family in _BY_TAG.values()}


def family_of(cut: Cut) -> Family:
    return _BY_TAG[cut[:8]]


def describe(form: Formulation, cut: Cut) -> Json:
    """The cut as a proof states it."""
    family = family_of(cut)
    return {"kind": family.name, **family.describe(form, cut)}


def rebuilder(form: Formulation, alive: Mask) -> Rebuilder:
    """Makes the cuts of statements that the checker has accepted, each once, if their families can."""
    made: dict[str, Cut | None] = {}

    def rebuild(statement: Json) -> Cut | None:
        if (key := repr(statement)) not in made:
            family = _BY_NAME.get(statement["kind"])
            made[key] = family.rebuild(form, statement, alive, rebuild) if family and family.rebuild else None
        return made[key]

    return rebuild
