"""The method ``mip``: the formulation through Pyomo and HiGHS's MIP solver."""
