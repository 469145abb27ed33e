"""The exact methods, a folder for each."""
