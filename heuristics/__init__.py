"""Jitted heuristics: the paper's GVND and MA, the fast search and the optimal car assignment."""
