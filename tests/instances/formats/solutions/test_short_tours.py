"""Tours that leave cities out, in every format."""

import json

import numpy as np
import pytest

from cars_mip.instances import Instance
from cars_mip.instances.io.solution_file import parse_solution


def towns(cities=30, cars=3, **options):
    return Instance(np.ones((cars, cities, cities), int), 0, bonus=[1] * cities, quota=2, **options)


def row(numbers, between=" "):
    return between.join(map(str, numbers))


def wrapped(numbers):
    return "\n".join(row(numbers[start : start + 10]) for start in range(0, len(numbers), 10))


def legs(tour):
    return zip(tour, tour[1:] + tour[:1], strict=True)


def edges(tour):
    """Their lengths add up to 412."""
    return "\n".join(f"{a} {b} {412 if a == tour[0] else 0}" for a, b in legs(tour))


WITH_CARS = {
    "lines": lambda t, c: f"{row(t)}\n{row(c)}",
    "closed": lambda t, c: f"{row(t + t[:1])}\n{row(c)}",
    "both closed": lambda t, c: f"{row(t + t[:1])}\n{row(c + c[:1])}",
    "cost first": lambda t, c: f"412\n{row(t)}\n{row(c)}",
    "cost last": lambda t, c: f"{row(t)}\n{row(c)}\n412",
    "count": lambda t, c: f"{len(t)}\n{row(t)}\n{row(c)}",
    "labels": lambda t, c: f"cities: {len(t)}\ntour: {row(t + t[:1])}\ncars: {row(c)}\nbonus: 7\ncost: 412",
    "titles": lambda t, c: f"final route: {row(t)}\n{row(c)}",
    "tuple": lambda t, c: str((t, c)),
    "brackets": lambda t, c: row(f"{city}({car})" for city, car in zip(t, c, strict=True)),
    "rows": lambda t, c: "\n".join(map(row, zip(t, c, strict=True))),
    "table": lambda t, c: (
        "from,to,car\n" + row((f"{a},{b},{k}" for (a, b), k in zip(legs(t), c, strict=True)), "\n")
    ),
    "arrows": lambda t, c: "".join(f"{city} -[{car}]-> " for city, car in zip(t, c, strict=True)) + str(t[0]),
}
BARE = {
    "line": row,
    "closed": lambda t: row(t + t[:1], " -> "),
    "column": lambda t: row(t, "\n"),
    "cost and column": lambda t: row([412, *t], "\n"),
    "cost last": lambda t: f"{row(t)}\n412",
    "wrapped": wrapped,
    "count": lambda t: f"{len(t)}\n{wrapped(t)}",
    "count of all": lambda t: f"30\n{wrapped(t)}",
    "ends": lambda t: "\n".join(map(row, legs(t))),
    "edges": lambda t: f"{len(t)} {len(t)}\n" + edges(t),
    "edges of all": lambda t: f"30 {len(t)}\n" + edges(t),
}


def trips():
    """With a city that can be no car, since a few small numbers can have several honest readings."""
    rng = np.random.default_rng(0)
    for base in (0, 7):
        for length in (2, 3, 4, 10, 11, 20, 21, 29, 30):
            others = [city for city in rng.permutation(30).tolist() if city not in (base, 12)]
            cars = [0, *sorted(rng.integers(0, 3, length - 2).tolist()), 2]
            yield towns(base=base), [base, 12, *others][:length], cars


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("form", [*WITH_CARS.items(), *BARE.items()], ids=lambda form: form[0])
def test_a_short_tour_is_read(form, first):
    name, write = form
    for instance, tour, cars in trips():
        lists = [tour] if form in BARE.items() else [tour, cars]
        if name == "rows" and len(tour) == 2:
            continue  # Two lines of two numbers may be a tour and its cars.
        text = write(*([number + first for number in numbers] for numbers in lists))
        file = parse_solution(text, instance)
        assert [list(found) for found in (file.tour, file.cars) if found] == lists, text
        assert file.claimed_cost == (412 if "412" in text else None), text


@pytest.mark.parametrize(
    ("text", "tour", "cars"),
    [
        (json.dumps({"tour": [0, 5, 0]}), (0, 5), None),
        ("TOUR_SECTION\n6\n1\n4\n-1", (0, 3, 5), None),
        ("3\n5 0 3", (0, 3, 5), None),
        ("6 1 4", (5, 0, 3), None),
        ("0 4 5\n2 1 0", (0, 4, 5), (2, 1, 0)),
        ("0 1\n5 1", (0, 5), (1, 1)),
        ("0 1 2 1", (0, 1, 2, 1), None),
        ("0 5 5\n0 0 1", (0, 5, 5), (0, 0, 1)),
    ],
)
def test_a_text_with_several_readings(text, tour, cars):
    file = parse_solution(text, towns(6, city_names=list("abcdef")))
    assert (file.tour, file.cars) == (tour, cars)
