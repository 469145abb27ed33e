"""The page that ``solve`` prints: a heading, each rental with its route, any schedule, and the figures."""

import re
from typing import Any

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line
from cars_mip.instances.formats.solutions.meanings import not_understood
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary, one_cost

_ROUTE = r"\n {4}(?P<route>.+)"
_SENTENCE = r"car (?P<car>.+?): rented in (?P<ends>.+), travel (?P<travel>\S+), fee (?P<fee>\S+)"
#: A rental is a row of a table or, in a narrow terminal, a sentence.
_RENTALS = (
    re.compile(_SENTENCE + _ROUTE),
    re.compile(rf"(?P<car>.+?)  (?P<ends>.+) (?P<travel>\S+) +(?P<fee>\S+){_ROUTE}"),
)
_COSTS = re.compile(r"(?P<label>cost|value|lower bound|upper bound|gap) {2,}<?(?P<value>[^\s%]+)%?")
#: Words on the value may follow these.
_EXPLAINED = re.compile(r"(?P<label>bonus|left out|status|route) {2,}(?P<value>\S+?)(?:,? .*)?")
#: The titles of the two tables, the run's time, and the rows of its heuristics.
_ABOUT_THE_RUN = re.compile(r"car +rented in .*fee|heuristic +cost .*|time +\S+ s .*|.* \d+\.\d\d s +\S+")
_REMARK = re.compile(r"variants: |(?:warm start|HiGHS|start|alternatives|tour \d+)  ")


def parse(text: str, cities: Vocabulary, cars: Vocabulary) -> Listing | None:
    """None if the text is no such page."""
    if not re.search(r"(?m)^car .*rented\s+in", text):
        return None
    entries = _entries(text)
    if not re.fullmatch(r"(?:.* )?\d+ cities, \d+ cars?", entries[0].text):
        return None
    tour: list[Item] = []
    driven: list[Item] = []
    stated: dict[str, Any] = {"numbers": "names", "rentals": []}
    for entry in entries[1:]:
        field = _COSTS.fullmatch(entry.text) or _EXPLAINED.fullmatch(entry.text)
        if re.match(r"-- |\d" if "schedule" in stated else "departure +to +arrival +stay ", entry.text):
            stated.setdefault("schedule", []).append(" ".join(entry.text.split()))
        elif rental := _RENTALS[0].fullmatch(entry.text) or _RENTALS[1].fullmatch(entry.text):
            names = rental["route"].split(" > ")
            route = [cities.item(name, entry.number) for name in names]
            if rental["ends"].replace(", dropped in ", " ").split() != names[0].split() + names[-1].split():
                raise at_line(entry.number, "this car is not rented and dropped at the ends of its route")
            if tour and tour.pop() != route[0]:
                raise at_line(entry.number, "this rental does not start where the one before it ends")
            tour += route
            driven += [cars.item(rental["car"], entry.number)] * (len(route) - 1)
            costs = {key: one_cost([Line(entry.number, rental[key])]) for key in ("travel", "fee")}
            stated["rentals"].append(costs)
        elif field and field["label"].replace(" ", "_") not in stated:
            stated |= _field(field["label"], Line(entry.number, field["value"]))
        elif not _ABOUT_THE_RUN.fullmatch(entry.text) and not _REMARK.match(entry.text):
            raise not_understood(entry)
    return Listing(tour, driven, stated.pop("cost", None), details=stated)


def _entries(text: str) -> list[Line]:
    """The lines, each joined with those that it was wrapped into. A route stays below its rental."""
    entries: list[Line] = []
    for number, line in enumerate(text.split("\n"), start=1):
        if not line.strip() or line.startswith("# "):
            continue
        if not entries or not line.startswith(" "):
            entries.append(Line(number, line.strip()))
            continue
        start, above = entries.pop()
        starts_route = re.match(r" {4}\S", line) and "\n" not in above
        entries.append(Line(start, above + ("\n    " if starts_route else " ") + line.strip()))
    return entries


def _field(label: str, value: Line) -> dict[str, Any]:
    if label in ("status", "route"):
        return {label: value.text}
    number = 0 if value.text == "none" else one_cost([value]) or 0
    if label == "gap":
        return {"gap": number / 100}
    return {{"left out": "omitted", "value": "cost"}.get(label, label.replace(" ", "_")): number}
