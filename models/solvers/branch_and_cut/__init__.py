"""Branch-and-cut over our own dual simplex."""
