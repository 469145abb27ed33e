"""Jitted heuristics: the paper's GVND and MA, the fast search and the optimal car assignment."""

from cars_mip.heuristics.search.assignment import assign_cars

__all__ = ["assign_cars"]
