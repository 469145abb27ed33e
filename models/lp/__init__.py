"""Lower bounds from the formulation's LP."""
