"""Every family of cuts."""

from cars_mip.models.cuts.ban import BAN
from cars_mip.models.cuts.chain import CHAIN
from cars_mip.models.cuts.comb import COMB
from cars_mip.models.cuts.pairing import PAIRING
from cars_mip.models.cuts.parity import PARITY
from cars_mip.models.cuts.reach import REACH
from cars_mip.models.cuts.road import ROAD
from cars_mip.models.cuts.side import SIDE, USE
from cars_mip.models.cuts.switch import SWITCH
from cars_mip.models.cuts.table import Cut, Family, Json
from cars_mip.models.formulation import Formulation

_BY_TAG = {
    family.tag: family for family in (REACH, COMB, CHAIN, PAIRING, SWITCH, ROAD, SIDE, USE, BAN, PARITY)
}


def family_of(cut: Cut) -> Family:
    return _BY_TAG[cut[:8]]


def describe(form: Formulation, cut: Cut) -> Json:
    """The cut as a proof states it."""
    family = family_of(cut)
    return {"kind": family.name, **family.describe(form, cut)}
