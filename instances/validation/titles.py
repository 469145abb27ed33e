"""What the title of a column says about it, in a file or in a DataFrame."""

import re

ORIGINS = {"from", "origin", "source", "src", "start", "orig", "rent", "pickup", "departure"}
DESTINATIONS = {"to", "destination", "target", "dst", "dest", "end", "drop", "dropoff", "return", "arrival"}
NAMES = {"name", "city", "town", "place", "location", "label", "stop"}
NUMBERINGS = {"id", "index", "no", "nr", "number", "node"}
_PRICES = {"cost", "costs", "price", "fare"}
FEES = {"fee", "fees", "surcharge"}
_DISTANCES = {"distance", "dist", "length", "km", "kilometres", "kilometers", "metres", "meters", "miles"}
_TIMES = {"time", "date", "day", "duration", "hours", "minutes", "mins", "seconds", "secs"}
AMOUNTS = _PRICES | FEES | _DISTANCES | _TIMES | {"travel", "weight"}
#: The words that may make up the title of each kind of amount.
_KINDS = {
    "price": _PRICES | {"eur", "usd", "gbp", "brl"},
    "fee": FEES | {"drop", "off", "dropoff", "return", "one", "way", "eur", "usd", "gbp", "brl"},
    "distance": _DISTANCES | {"m", "mi"},
    "time": _TIMES | {"h", "hrs", "min", "s", "sec", "start", "end", "departure", "arrival"},
}
_FILLERS = {"in", "total", "travel", "drive", "driving", "road", "route", "trip", "leg"}
#: Columns of words that say nothing about a tour.
REMARKS = NAMES | {"road", "street", "route", "via", "description"}
REMARKS |= {"note", "notes", "comment", "comments", "remark", "remarks"}
UNITS = {"unit", "units", "currency"}
DIRECTIONS = {"oneway", "direction", "dir", "directed", "bidirectional", "twoway", "both"}
DIRECTIONS |= {"reverse", "rev", "back", "backward", "return", "ba", "tf"}
CARS = {"car", "cars", "vehicle"}
TOTALS = {"total", "totals", "grand total", "sum", "average", "avg", "mean", "median", "minimum", "maximum"}
AXES = {
    **{axis: axis for axis in ("x", "y", "lat", "lon")},
    **{"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"},
}
#: The pairs of axes, in the order of ``Instance.coordinates``.
GLOBE, PLANE = ("lon", "lat"), ("x", "y")

_QUALIFIED_AXIS = re.compile(rf"(?:[a-z]+_)?({'|'.join(AXES)})(?:[ _-]?(?:coord|deg)[a-z.]*|_k?m| ?[(\[].*)?")


def words_of(title: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()))


def kind_of_amount(words: set[str]) -> str | None:
    """``None`` unless each word is understood: an ``entry_cost`` may be only a part of the price."""
    words = words - _FILLERS
    kinds = [kind for kind, known in _KINDS.items() if words <= known]
    return kinds[0] if len(kinds) == 1 else None


def _qualified_axis(title: str) -> str | None:
    """The axis in a lower-case title such as ``stop_lat``, ``x_coord`` or ``latitude (deg)``."""
    match = _QUALIFIED_AXIS.fullmatch(title)
    return AXES[match[1]] if match else None


#: The ways to look for coordinates, the surest first.
AXIS_SEARCHES = [(meaning, axes) for meaning in (AXES.get, _qualified_axis) for axes in (GLOBE, PLANE)]
