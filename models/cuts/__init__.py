"""The families of cuts, one in each file, and their separation."""
