"""Solutions as other solvers print them: cities, cars, and perhaps a cost, in lists, arrows or a table."""

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line
from cars_mip.instances.formats.solutions import arrows, leg_table, unlabelled
from cars_mip.instances.formats.solutions.labels import Groups, details, group
from cars_mip.instances.formats.solutions.meanings import not_understood
from cars_mip.instances.formats.solutions.words import Listing, Vocabulary, one_cost


def parse(text: str, cities: Vocabulary, cars: Vocabulary) -> Listing:
    if (header := leg_table.header_of(text)) is None:
        groups = group(text, cities, cars)
        listing = _from_lines(groups, cities, cars)
    else:
        groups = group("\n".join(text.split("\n")[: header.line - 1]), cities, cars)
        if lists := groups[""] + groups["tour"] + groups["cars"]:
            raise not_understood(lists[0])
        listing = leg_table.parse(header, text, cities, cars)
        if groups["cost"]:
            in_table = [] if listing.cost is None else [Line(header.line, str(listing.cost))]
            listing = listing._replace(cost=one_cost(groups["cost"] + in_table))
    return listing._replace(details={**listing.details, **details(groups)})


def _from_lines(groups: Groups, cities: Vocabulary, cars: Vocabulary) -> Listing:
    loose, cost = groups[""], one_cost(groups["cost"])
    with_arrows = any(arrows.has_cars(line, cities) for line in groups["tour"] or loose)
    if not (groups["tour"] or groups["cars"] or with_arrows):
        listing = unlabelled.parse(loose, cities, cars, has_cost=cost is not None)
        return listing if cost is None else listing._replace(cost=cost)
    if cost is None:
        cost, loose = unlabelled.lone_cost(loose, cities)
    if loose and groups["tour"]:
        raise at_line(loose[0].number, "these numbers belong to neither the tour nor the cars")
    lines = groups["tour"] or loose
    if not with_arrows:
        return Listing(cities.on(lines), cars.on(groups["cars"]) or None, cost)
    listing = arrows.parse(lines, cities, cars)._replace(cost=cost)
    if groups["cars"] and cars.on(groups["cars"]) != listing.cars:
        raise at_line(groups["cars"][0].number, "these cars differ from those in the arrows")
    return listing
