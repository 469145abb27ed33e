"""Prove optima, get bounds and validate solutions of the Car Renter Salesman Problem."""

import os

# In a source checkout the subpackages are siblings of this folder; an installation has them inside it.
_root = os.path.dirname(__path__[0])
if not os.path.isdir(os.path.join(__path__[0], "instances")):
    __path__.append(_root)
