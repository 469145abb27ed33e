"""Files that look like CaRSLib but pose a neighbouring problem."""

from cars_mip.instances.errors import UnsupportedError
from cars_mip.instances.formats.keywords import KeywordFile

# For each dialect: the values of TYPE, and the parts of keywords, that give it away.
_SIGNS = {
    "quota": (("QCARS", "Q-CARS", "PCARS"), ("BONUS", "QUOTA", "PRIZE")),
    "passengers": (("CARSP",), ("PASSENGER", "ORIGINS_DESTINATIONS")),
    "probabilistic": ((), ("PROBABILIT",)),
}
DIALECT_TYPES = tuple(name for types, _ in _SIGNS.values() for name in types)


def refuse_dialects(file: KeywordFile, cities: int) -> None:
    for dialect, (types, parts) in _SIGNS.items():
        if file.word("TYPE") in types:
            raise _refusal(file, "TYPE", dialect, f"its TYPE is {file.word('TYPE')}")
        for key in file.entries:
            if any(part in key for part in parts):
                raise _refusal(file, key, dialect, f"it has {key[:60]}")
    if has_bonus_column(file, cities):
        raise _refusal(file, "NODE_COORD_SECTION", "quota", "a fourth column holds each city's bonus")


def has_bonus_column(file: KeywordFile, cities: int) -> bool:
    return "NODE_COORD_SECTION" in file and len(file.numbers("NODE_COORD_SECTION").values) == 4 * cities


def _refusal(file: KeywordFile, key: str, dialect: str, evidence: str) -> UnsupportedError:
    return UnsupportedError(
        f"line {file.entries[key].line}: this file poses the {dialect} variant of CaRS ({evidence}), which "
        "cars-mip does not solve; --plain (plain=True in Python) takes the plain CaRS inside it"
    )
