"""The method ``mip``: HiGHS on the Pyomo model."""
