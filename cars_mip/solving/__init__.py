"""One run of ``solve``, from its options to its result."""
