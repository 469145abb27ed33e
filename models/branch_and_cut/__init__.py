"""Branch-and-cut over the simplex of HiGHS."""
