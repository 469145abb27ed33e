"""The tables of the docs, and the command that measures them."""
