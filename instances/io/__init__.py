"""Read and write whole files. The formats themselves are in ``formats``."""
