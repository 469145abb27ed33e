"""The column formulation: the variables and equations of our own LP, and its points."""
