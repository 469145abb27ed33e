"""Checks of options: numbers in their ranges, and names from a list."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

from cars_mip.instances.errors import InputError
from cars_mip.instances.text import quoted, suggestion


def check_ranges(params: object, **ranges: tuple[float, float]) -> None:
    """Each number of these parameters, also one in a tuple, must lie in its range.

    By default that is from 0.
    """
    for name, given in vars(params).items():
        least, most = ranges.get(name, (0, math.inf))
        values = given if isinstance(given, tuple) else [given]
        for value in values:
            if isinstance(value, Real) and not least <= float(value) <= most:
                raise InputError(
                    f"{type(params).__name__}.{name} must be from {least} to {most}, not {given}"
                )


def checked_choices(given: object, choices: Sequence[str], option: str, kind: str) -> tuple[str, ...]:
    """Names in a list, or in a text with commas, in the order of the choices."""
    parts = [given] if isinstance(given, str) else list(given) if isinstance(given, Iterable) else [given]
    cure = f"choose from {', '.join(choices)}"
    if not all(isinstance(part, str) for part in parts):
        raise InputError(f"{option} must be a list of names, not {quoted(given)}: {cure}")
    names = [name.strip() for part in parts for name in str(part).split(",") if name.strip()]
    for name in names:
        if name not in choices:
            raise InputError(f"unknown {kind} {quoted(name)}{suggestion(name, choices)}: {cure}")
    return tuple(name for name in choices if name in names)
