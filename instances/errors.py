"""The errors that cars-mip raises on purpose. The command line prints them and exits with status 2."""


class CarsError(Exception):
    """Base class of all of them."""


class InputError(CarsError, ValueError):
    """A file, an array or an option is wrong. The message names the cause and the place."""


class UnsupportedError(CarsError):
    """The input is sound, but the chosen method or format cannot handle it."""
