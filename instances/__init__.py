"""The problem's data: instances, solutions, the evaluator and the file formats."""

from cars_mip.instances.errors import CarsError, InputError, UnsupportedError
from cars_mip.instances.evaluator import Evaluation, evaluate
from cars_mip.instances.instance import Instance
from cars_mip.instances.reading import read
from cars_mip.instances.solution import Rental, Solution

__all__ = [
    "CarsError",
    "Evaluation",
    "InputError",
    "Instance",
    "Rental",
    "Solution",
    "UnsupportedError",
    "evaluate",
    "read",
]
