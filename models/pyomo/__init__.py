"""The Pyomo model: what the method mip solves, and what users extend and export."""
