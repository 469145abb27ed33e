"""Which method supports what. docs/methods.md shows the same table."""

from cars_mip.instances import InputError

#: They solve the formulation's LP.
LP_METHODS = ("auto", "mip", "branch-and-cut")
EXACT_METHODS = (*LP_METHODS, "cpsat", "backtrack")
METHODS = (*EXACT_METHODS, "gvnd", "ma", "search")
_TREE_METHODS = ("auto", "branch-and-cut")

#: The options, and what a Pyomo model may add. All methods take all variants, except backtrack a quota.
SUPPORT = {
    "a gap": EXACT_METHODS,
    "an iteration limit": ("search",),
    "a GVND parameter": ("auto", "mip", "gvnd"),
    "an MA parameter": ("auto", "mip", "ma"),
    "a proof": _TREE_METHODS,
    "a checkpoint": _TREE_METHODS,
    "a scheduler": _TREE_METHODS,
    "a node limit": LP_METHODS,
    "a memory limit": _TREE_METHODS,
    "switching parts off": LP_METHODS,
    "a warm start": ("mip",),
    "a model's own rules or objective": (*LP_METHODS, "search"),
    "the general route": ("auto", "mip", "search"),
}


def check_support(method: str, feature: str) -> None:
    if method not in SUPPORT[feature]:
        raise InputError(
            f"{feature} does not apply to the method {method}, only to {', '.join(SUPPORT[feature])}"
        )
