"""The parts from which results and verdicts make their text for people."""
