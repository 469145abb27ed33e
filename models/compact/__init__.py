"""The Pyomo model that users extend and export."""
