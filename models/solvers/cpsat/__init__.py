"""An independent check by CP-SAT."""
