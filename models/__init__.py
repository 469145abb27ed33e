"""Exact methods: the Pyomo formulation, branch-and-cut, CP-SAT, backtracking and proofs."""
