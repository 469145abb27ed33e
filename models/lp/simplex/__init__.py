"""A dual simplex for solving one LP again and again, after small changes."""
