"""Exact backtracking: a check on small instances that needs no solver and only integer arithmetic."""
