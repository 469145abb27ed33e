"""From a model that a user has extended to rules and costs, and from a solution back to its variables."""
