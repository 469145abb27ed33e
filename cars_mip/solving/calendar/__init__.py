"""The method ``auto`` on a trip with a calendar."""
