"""Every part of a solution is checked, or the solution is refused for it."""

import json
from pathlib import Path

import pytest

from cars_mip import InputError, Instance, generate, solve, verify

LISTS = "0 1 2 3 4\n0 0 1 1 1\n"
LEGS = ["0,1,0", "1,2,0", "2,3,1", "3,4,1", "4,0,1"]


def keys(**more):
    return json.dumps({"tour": [0, 1, 2, 3, 4], "cars": [0, 0, 1, 1, 1], **more})


def table(title, cells):
    return f"from,to,car,{title}\n" + "".join(f"{leg},{it}\n" for leg, it in zip(LEGS, cells, strict=True))


def tsplib(header):
    return f"{header}\nTOUR_SECTION\n1 2 3 4 5\n-1\n"


CLAIMS = [
    *(f"{label} ?\n{LISTS}" for label in ("cost:", "Tour length =", "Objective value:", "Optimal solution:")),
    f"{LISTS}Distance of the route: ?m",
    f"seed: 3, cost: ?\n{LISTS}",
    f"run;total_cost;time_ms\n1;?;20\n{LISTS}",
    *(keys(**{key: "?"}).replace('"?"', "?") for key in ("length", "tour_length", "totalCost", "objective")),
    keys(upper_bound="?").replace('"?"', "?"),
    tsplib("COMMENT : Length = ?"),
    table("running_cost", [1, 3, 5, 7, "?"]),
    "distance: ?\n" + table("note", "abcde"),
]


@pytest.mark.parametrize("text", CLAIMS)
def test_a_cost_is_checked_under_any_label_that_is_understood(check, text):
    assert check(text.replace("?", "10"))
    assert not check(text.replace("?", "1"))


@pytest.mark.parametrize(
    "line",
    [
        *("obj: 1", "custo: 1", "custo 1", "z=1", "cost: nan", "custo nan", "obj: none", "optimal: yes"),
        *("cost: 10 (really 1)", "cost: 10\nbest cost: 1", "time: 3 s obj 1", "Run 3: 1", "The tour costs 1"),
        *("== 1 is the cost ==", "[cost 1] tour", "seed;custo\n3;1", "status: optimal at 1", "rde rde bleu"),
    ],
)
@pytest.mark.parametrize("solution", [LISTS, keys(), table("note", "abcde"), tsplib("NAME : x")])
def test_a_line_that_is_not_understood_is_refused(check, line, solution):
    for text in (f"{line}\n{solution}", f"{solution}\n{line}"):
        if "rde" not in line or solution == LISTS:
            with pytest.raises(InputError):
                check(text)
    assert check("".join(f"# {part}\n" for part in line.split("\n")) + solution)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"obj: 1\n{LISTS}", "line 1: 'obj: 1' is not understood.*put # before it"),
        *((keys(custo=it), "'custo' is not understood.*comment") for it in (1, "1", [1], {"a": 1}, True)),
        (keys(time={"cost": 1}), "'time' is not understood"),
        (keys(status={"cost": 1}), "'status' is not understood"),
        (keys(format="cars-solution/1", version="1", z=1), "'z' is not understood"),
        (keys(cost=10, length=1), "different costs"),
        (keys(length="1"), "length must be a number"),
        ('{"cost": 1}\n' + keys(), "2 objects"),
        ('{"type": "FeatureCollection", "features": []}', "holds no tour"),
        (table("price", [9] * 5), "line 2: the column 'price' is not understood"),
        (table("fee,fee", ["9,0"] * 5), "two columns"),
        (tsplib("COMMENT : custo = 1"), "line 1: .* not understood"),
        (tsplib("DIMENSION : 6"), "DIMENSION is 6"),
        (f"status: OPTIMUM\n{LISTS}", "the status 'OPTIMUM' is not understood"),
        (keys(status="optimal solution"), "the status 'optimal solution' is not understood"),
        *((keys(**{key: "yes"}), f"'{key}' is not understood") for key in ("optimal", "vehicles", "route")),
        (table("distance", range(1, 6)), "the column 'distance' is not understood"),
        ("0 1 2 3 4; obj 1", "'obj' is not"),
    ],
)
def test_a_refusal_names_what_was_not_understood(check, text, cause):
    with pytest.raises(InputError, match=cause):
        check(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a\nb\nLisboa\nc\nd\ne", "line 3: 'Lisboa' is not understood"),
        ("a b c d e\nbus tram bus tram bus", "line 2: 'bus tram .* is not understood"),
        ("from,to,carro\na,b,van\nb,c,mini\nc,d,van\nd,e,van\ne,a,van", "'carro' holds cars"),
    ],
)
def test_names_are_not_skipped_as_words(check, ring, text, cause):
    with pytest.raises(InputError, match=cause):
        check(text, Instance(ring.travel, ring.fee, city_names=list("abcde"), car_names=["van", "mini"]))


@pytest.mark.parametrize("method", ["auto", "mip", "backtrack", "ma"])
def test_what_a_method_prints_and_saves_reads_back(check, ring, method):
    result = solve(ring, method=method)
    assert check(str(result)) and check(json.dumps(result.to_dict()))


def test_the_ends_of_a_printed_rental_are_checked(check, ring):
    named = Instance(ring.travel, ring.fee, city_names=["Faro", *"bcde"])
    with pytest.raises(InputError, match="not rented and dropped at the ends of its route"):
        check(str(solve(named, method="gvnd")).replace("Faro", "c", 1), named)


def test_remarks_and_comments_claim_nothing(check):
    assert check(f"My results\ninstance: ring5\nseed: 3\ntime: 0.5 s\n{LISTS}done")
    assert check(keys(seed=3, solver="LKH-3", author="me", comment={"cost": 1}))
    assert check(table("step", range(1, 6)))
    assert "in a comment is no claim" in check(f"# cost: 1\n{LISTS}").notes[0]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (table("travel", [1, 1, 2, 1, 2]), "legs[3].travel is 1, but the real one is 2"),
        (table("cost", [1, 1, 2, 2, 3]), "legs[1].cost is 1, but the real one is 2"),
        (table("running_cost", [1, 2, 5, 7, 10]), "legs[1].running_cost"),
        (keys(rentals=[{"travel": 1}, {}]), "rentals[0].travel is 1"),
        (keys(rentals=[{"route": [0, 2, 1]}, {}]), "rentals[0].route[1] is 2"),
        (keys(rentals=[{"price": 1}, {}]), "rentals[0].price cannot be checked"),
        (keys(gap=0), "gap cannot be checked"),
        (keys(lower_bound=5, gap=0), "gap is 0"),
        (f"bonus: 7\n{LISTS}", "bonus cannot be checked"),
        (f"lower bound: 11\n{LISTS}", "there is a solution for 10"),
        (keys(route="general", cost=1), "a model's objective"),
    ],
)
def test_a_false_detail_fails(check, text, error):
    assert error in check(text).errors[0]


def test_a_printed_result_is_read_whole(check, ring):
    page = str(solve(ring, method="gvnd"))
    assert check(f"# mine\n{page}")
    for text in (f"{page}\nobj: 1", page.replace("cost          10", "cost          10 or 1")):
        with pytest.raises(InputError, match="not understood"):
            check(text)


@pytest.mark.parametrize("cost", ["1,000,000.00", "1.000.000,00"])
def test_thousands_are_read_where_a_decimal_mark_follows(check, ring, cost):
    assert check(f"cost: {cost}\n{LISTS}", Instance(ring.travel * 10**5, ring.fee * 10**5))


def test_the_bonus_of_a_quota_tour_is_checked(check, ring):
    instance = Instance(ring.travel, ring.fee, bonus=[1] * 5, quota=3)
    stated = solve(instance, method="gvnd").to_dict()
    assert check(json.dumps(stated), instance)
    assert not check(json.dumps(stated | {"bonus": 9}), instance)


@pytest.mark.parametrize("claimed", [1, 10**6])
def test_a_cost_that_cannot_be_checked_without_the_cars_fails(claimed):
    (error,) = verify(generate(6, 18), range(6), claimed_cost=claimed).errors
    assert "cannot be checked without the cars" in error


def test_a_solution_that_is_not_understood_is_unreadable(command):
    Path("mine.txt").write_text(f"obj: 1\n{LISTS}")
    assert command("verify ring.json mine.txt").status == 2
