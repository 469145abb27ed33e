"""GVND and MA, the two heuristics of the paper that introduced the problem. See docs/heuristics.md."""

from cars_mip.heuristics.paper.params import GvndParams, MaParams

__all__ = ["GvndParams", "MaParams"]
