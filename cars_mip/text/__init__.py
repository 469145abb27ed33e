"""Results and verdicts as text for people."""
