"""Which method supports what. docs/methods.md shows the same table."""

from cars_mip.instances import InputError, Instance
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.rules.local_costs import LocalCosts
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.rules.rule import RuleKinds
from cars_mip.instances.rules.side_rows import SideRows

#: They solve the formulation's LP.
LP_METHODS = ("auto", "mip", "branch-and-cut")
EXACT_METHODS = (*LP_METHODS, "cpsat", "backtrack")
METHODS = (*EXACT_METHODS, "gvnd", "ma", "search")
_TREE_METHODS = ("auto", "branch-and-cut")

_OF_MODELS = (SideRows, Precedences, LocalCosts)
#: The kinds of rule that each method handles.
RULES: dict[str, RuleKinds] = {
    "auto": (Quota, Calendar, *_OF_MODELS),
    "mip": (Quota, Calendar, *_OF_MODELS),
    "branch-and-cut": (Quota, *_OF_MODELS),
    "cpsat": (Quota,),
    "backtrack": (),
    "gvnd": (Quota,),
    "ma": (Quota,),
    "search": (Quota, *_OF_MODELS),
}

#: The methods that take each option.
SUPPORT = {
    "a gap": EXACT_METHODS,
    "an iteration limit": ("search",),
    "a GVND parameter": ("auto", "mip", "gvnd"),
    "an MA parameter": ("auto", "mip", "ma"),
    "a proof": _TREE_METHODS,
    "a checkpoint": _TREE_METHODS,
    "a scheduler": _TREE_METHODS,
    "a list of alternatives": _TREE_METHODS,
    "a node limit": LP_METHODS,
    "a memory limit": _TREE_METHODS,
    "switching parts off": LP_METHODS,
    "a warm start": ("mip",),
    "a model's own objective": (*LP_METHODS, "search"),
    "the general route": ("auto", "mip", "search"),
}


def check_rules(method: str, instance: Instance) -> None:
    able = [other for other, kinds in RULES.items() if not instance.rules.besides(*kinds)]
    advice = f"use {', '.join(able)}" if able else ""
    instance.rules.check_handled(f"the method {method}", RULES[method], advice)


def check_support(method: str, feature: str) -> None:
    if method not in SUPPORT[feature]:
        raise InputError(
            f"{feature} does not apply to the method {method}, only to {', '.join(SUPPORT[feature])}"
        )
