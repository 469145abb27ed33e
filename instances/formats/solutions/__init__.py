"""Solutions as other programs write them."""
