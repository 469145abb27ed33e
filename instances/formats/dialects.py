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
    for dialect, (types, parts) in _SIGNS.items():
        if file.word("TYPE") in types:
            raise _refusal(file, "TYPE", dialect, f"its TYPE is {file.word('TYPE')}")
        for key in file.entries:
            if any(part in key for part in parts):
                raise _refusal(file, key, dialect, f"it has {key[:60]}")
    for key in file.entries:
        if key != bonuses.SECTION and any(part in key for part in ("BONUS", "QUOTA", "PRIZE")):
            raise UnsupportedError(
                f"line {file.entries[key].line}: {key[:60]} is not read: a quota file has its bonuses in "
                f"{bonuses.SECTION} or beside its coordinates, and a quota of {bonuses.QUOTA} that --quota "
                "replaces; --plain (plain=True in Python) takes the plain CaRS inside it"
            )


def _refusal(file: KeywordFile, key: str, dialect: str, evidence: str) -> UnsupportedError:
    return UnsupportedError(
        f"line {file.entries[key].line}: this file poses the {dialect} variant of CaRS ({evidence}), which "
        "cars-mip does not solve; --plain (plain=True in Python) takes the plain CaRS inside it"
    )
