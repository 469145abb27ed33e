"""``solve`` for a Pyomo model. Only this folder of ``solving`` needs Pyomo when it is imported."""
