"""From a path to an instance."""

from pathlib import Path

from cars_mip.instances.files import FilePath, read_bytes
from cars_mip.instances.formats import carslib
from cars_mip.instances.instance import Instance


def read(path: FilePath, *, plain: bool = False) -> Instance:
    """Read an instance file."""
    return carslib.parse(read_bytes(path).decode("cp1252"), Path(path).stem)
