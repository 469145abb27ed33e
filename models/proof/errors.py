"""The error of a proof that does not hold."""

from cars_mip.instances import CarsError


class ProofError(CarsError):
    """The proof is malformed, or does not show what it claims."""
