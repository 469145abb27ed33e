"""Solutions as other solvers print them: cities, cars, and perhaps a cost, in lists, arrows or a table."""

import re

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line
from cars_mip.instances.formats.solutions import arcs, arrows, leg_table, unlabelled, variables
from cars_mip.instances.formats.solutions.labels import Groups, details, group
from cars_mip.instances.formats.solutions.meanings import not_understood
from cars_mip.instances.formats.solutions.words import Listing, Vocabulary, one_cost

_NUMBERED_LINE = re.compile(r"(?:\[\d++\]|\d++[):|]|\d++\.(?=\s++[^\W\d]))\s++\w[^|]*+$")


def parse(text: str, cities: Vocabulary, cars: Vocabulary) -> Listing:
    if header := leg_table.header_of(text):
        groups = _remarks("\n".join(text.split("\n")[: header.line - 1]), cities, cars)
        listing = leg_table.parse(header, text, cities, cars)
        if groups["cost"]:
            in_table = [] if listing.cost is None else [Line(header.line, str(listing.cost))]
            listing = listing._replace(cost=one_cost(groups["cost"] + in_table))
    elif found := variables.parse(text, cities, cars):
        groups = _remarks(found[1], cities, cars)
        listing = found[0]._replace(cost=one_cost(groups["cost"]))
    else:
        groups = group(text, cities, cars)
        listing = _from_lines(groups, cities, cars)
        if len(listing.tour) >= 2 * cities.count - 1 > 5 and listing.fault is None:
            cure = "list each city once, or write arcs as (0, 2), (2, 1)"
            raise InputError(f"{len(listing.tour)} numbers are no tour of {cities.count} cities: {cure}")
    return listing._replace(details={**listing.details, **details(groups)})


def _remarks(text: str, cities: Vocabulary, cars: Vocabulary) -> Groups:
    """The lines around a table or around variables, which may hold no second tour."""
    groups = group(text, cities, cars)
    if lists := groups[""] + groups["tour"] + groups["cars"] + groups["arcs"]:
        raise not_understood(lists[0])
    return groups


def _from_lines(groups: Groups, cities: Vocabulary, cars: Vocabulary) -> Listing:
    loose, cost = groups[""], one_cost(groups["cost"])
    if numbered := next((line for line in loose if _NUMBERED_LINE.match(line.text)), None):
        raise at_line(numbered.number, f"the lines start with numbers of their own: {unlabelled.ONLY_CITIES}")
    if groups["arcs"] and groups["tour"]:
        raise at_line(groups["arcs"][0].number, "these arcs repeat the tour; keep one of the two")
    labelled = groups["tour"] or groups["arcs"]
    parts = arcs.pieces(labelled or loose)
    is_split = len(parts) > 1 and arcs.are_marked(parts)
    paths = parts if is_split else labelled or loose
    with_arrows = any(arrows.has_cars(line, cities) for line in paths)
    if not (labelled or groups["cars"] or with_arrows):
        listing = unlabelled.parse(loose, cities, cars, has_cost=cost is not None)
        return listing if cost is None else listing._replace(cost=cost)
    if cost is None:
        cost, loose = unlabelled.lone_cost(loose, cities)
    if loose and labelled:
        raise at_line(loose[0].number, "these numbers belong to neither the tour nor the cars")
    lines = labelled or loose
    is_short = all(len(cities.split(it.text)) <= 3 for it in parts)
    if not with_arrows and parts and (groups["arcs"] or (is_split and is_short)):
        if groups["cars"]:
            raise at_line(groups["cars"][0].number, "give each arc its own car, as in (from, to, car)")
        return unlabelled.from_tuples(parts, cities, cars, labelled=bool(groups["arcs"]))._replace(cost=cost)
    if not with_arrows:
        return Listing(cities.on(lines), cars.on(groups["cars"]) or None, cost)
    listing = arrows.parse(arcs.pieces(lines) if is_split else lines, cities, cars)._replace(cost=cost)
    if groups["cars"] and cars.on(groups["cars"]) != listing.cars:
        raise at_line(groups["cars"][0].number, "these cars differ from those in the arrows")
    return listing
