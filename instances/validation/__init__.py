"""Check what a user passes to ``Instance``, and turn costs into exact integers."""
