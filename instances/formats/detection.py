"""Telling an instance's format from its content."""

from cars_mip.instances.errors import InputError, UnsupportedError
from cars_mip.instances.formats import carslib, json_instance, matrix, tsplib
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.dialects import DIALECT_TYPES
from cars_mip.instances.formats.keywords import KeywordFile
from cars_mip.instances.formats.number_runs import cells, content_lines, is_numeral
from cars_mip.instances.instance import Instance
from cars_mip.instances.text import quoted


def parse_instance(text: str, name: str = "", *, plain: bool = False) -> Instance:
    """The instance in a text of any format. ``name`` is used if the text gives none."""
    if text.lstrip().startswith(("{", "[", "//", "/*")):
        return json_instance.parse(text, name)
    first = next(content_lines(text), None)
    if first is None:
        raise InputError("the file is empty, apart from comments and separators")
    if all(map(is_numeral, cells(first.text)[:1])):
        return matrix.parse(text, name)
    if first.text.startswith("<"):
        raise at_line(first.number, "this is a web page or XML, not an instance; download the raw file")

    file = KeywordFile(text)
    name = file.text("NAME") or name
    kind = file.word("TYPE")
    if kind == "TOUR":
        raise file.error("TYPE", "this is a tour, but an instance is needed here")
    if kind in ("CARS", *DIALECT_TYPES):
        return carslib.parse(file, name, plain)
    if kind in ("", "TSP", "ATSP"):
        has_cars = "CARS_NUMBER" in file or "RETURN_RATE_SECTION" in file
        return carslib.parse(file, name, plain) if has_cars else tsplib.parse(file, name, plain)
    if plain and "CARS_NUMBER" in file:
        return carslib.parse(file, name, plain)
    problem = f"TYPE {quoted(kind)} is not supported; cars-mip reads CaRS, TSP and ATSP"
    raise UnsupportedError(str(file.error("TYPE", problem)))
