"""Files that look like CaRSLib but pose a neighbouring problem."""

from cars_mip.instances.errors import UnsupportedError
from cars_mip.instances.formats import bonuses
from cars_mip.instances.formats.keywords import KeywordFile

# For each dialect: the values of TYPE, and the parts of keywords, that give it away.
_SIGNS = {
    "passengers": (("CARSP",), ("PASSENGER", "ORIGINS_DESTINATIONS")),
    "probabilistic": ((), ("PROBABILIT",)),
}
DIALECT_TYPES = (*bonuses.TYPES, *(name for types, _ in _SIGNS.values() for name in types))


def refuse_dialects(file: KeywordFile) -> None:
    for key, entry in file.entries.items():
        if problem := _problem(key, file.word(key)):
            cure = "--plain (plain=True in Python) takes the plain CaRS inside it"
            raise UnsupportedError(f"line {entry.line}: {problem}; {cure}")


def _problem(key: str, value: str) -> str | None:
    for dialect, (types, parts) in _SIGNS.items():
        if (key == "TYPE" and value in types) or any(part in key for part in parts):
            evidence = f"its TYPE is {value}" if key == "TYPE" else f"it has {key[:60]}"
            return (
                f"this file poses the {dialect} variant of CaRS ({evidence}), which cars-mip does not solve"
            )
    if key != bonuses.SECTION and any(part in key for part in ("BONUS", "QUOTA", "PRIZE")):
        return (
            f"{key[:60]} is not read: a quota file has its bonuses in {bonuses.SECTION} or beside its "
            f"coordinates, and a quota of {bonuses.QUOTA} that --quota replaces"
        )
    return None
