"""Arcs are read. A layout that is not understood is refused, and only a tour that is understood can fail."""

import json
from itertools import permutations, product
from pathlib import Path

import highspy
import pytest

from cars_mip import InputError, Instance, Solution, verify

#: The ring's optimum, as (from, to, car), in no order and not from the base.
ARCS = [(3, 4, 1), (1, 2, 0), (4, 0, 1), (0, 1, 0), (2, 3, 1)]
PAIRS = [arc[:2] for arc in ARCS]
BEST = Solution(range(5), [0, 0, 1, 1, 1])


def printed(form, arcs=ARCS, between="\n"):
    """Lower case is from 0, upper case from 1, and a, b and car are names."""
    return between.join(
        form.format(
            i=i, j=j, k=k, I=i + 1, J=j + 1, K=k + 1, a="ABCDE"[i], b="ABCDE"[j], car=("red", "blue")[k]
        )
        for i, j, k in arcs
    )


def every_value(form):
    cells = product(permutations(range(5), 2), range(2))
    return "\n".join(form.format(i, j, k, 0.9999999 if (i, j, k) in ARCS else -1e-9) for (i, j), k in cells)


WITH_CARS = [
    *(
        "x[{i},{j},{k}] = 1",
        "x[{k}][{i}][{j}] 1.0",
        "x_{I}_{J}_{K} 1",
        "x_({i},_{j},_{k}) = 1.0",
        "x#{i}#{j}#{k} 1",
    ),
    *(
        "drive[{car},{a},{b}]",
        "x[({i}, {j}, {k})]: 1",
        "x_{i}_{j}_{k}   1 \t(obj:2)",
        "  7 x_{i}_{j}_{k}  1  2",
    ),
    *("<gurobi.Var x[{i},{j},{k}] (value 1.0)>", "({i}, {j}, {k}) : 0 : 1.0 : 1 : False : False : Binary"),
    *(
        "({i}, {j}, {k})",
        "({k}, {i}, {j})",
        "('{a}', '{b}', '{car}')",
        "{i} -[{k}]-> {j}",
        "{a} -> {b} ({car})",
    ),
    *("car {k}: {i} -> {j}", "{car}: ({a}, {b})", "vehicle {k}:\n  {i} -> {j}"),
]
WITHOUT_CARS = [
    "{i} {j}",
    "({I}, {J})",
    "{a} -> {b}",
    "{i} to {j}",
    "arc ({i},{j})",
    "x({i},{j}) 1",
    "({i}, {j}, 1.0)",
]
TABLES = {"from,to,car": "{a},{b},{car}", "i;j;k;value": "{i};{j};{k};1", "source,target": "{i},{j}"}


@pytest.mark.parametrize(
    "text",
    [
        *map(printed, WITH_CARS + WITHOUT_CARS),
        *(f"{titles}\n{printed(row)}" for titles, row in TABLES.items()),
        *(printed(form, between=", ") for form in ("{i}->{j}", "{i}-{j}", "x[{i},{j}]=1")),
        *(
            f"{label} {arcs}"
            for label in ("", "arcs:", "tour =", "Selected edges:\n")
            for arcs in (ARCS, PAIRS)
        ),
        str(dict.fromkeys(ARCS, 1.0)),
        every_value("x[{},{},{}] {}") + "\nu[1] 1\nu[2] 2",
        "i,j,k,x\n" + every_value("{},{},{},{}"),
        "car 1: 2 3 4 0\ncar 0: 0 1 2",
        "car 1: [(3, 4), (2, 3), (4, 0)]\ncar 0:\n1 -> 2\n0 -> 1",
        "from,to,car,travel\n3,4,1,2\n1,2,0,1\n4,0,1,2\n0,1,0,1\n2,3,1,2",
        *(f"{titles}\n0,A\n1,B\n2,C\n3,D\n4,E" for titles in ("seq,id", ",city", "step,node,")),
        "INFO:root:0 -> 1 -> 2 -> 3 -> 4 -> 0",
        "2027-01-02 10:00:00,123 - solver - INFO - tour: 0 1 2 3 4",
    ],
)
def test_the_tour_is_read_and_its_cost_is_checked(check, text):
    verdict = check(f"cost: 10\n{text}")
    assert verdict and verdict.solution == BEST
    assert not check(f"cost: 9\n{text}")


@pytest.mark.parametrize("form", WITH_CARS)
def test_the_cars_are_those_of_the_file(check, form):
    verdict = check(printed(form, [(i, j, int(i > 0)) for i, j, _ in ARCS]))
    assert verdict and verdict.solution.cars == (0, 1, 1, 1, 1)


@pytest.mark.parametrize("key", ["arcs", "tour"])
def test_arcs_in_json(check, key):
    assert check(json.dumps({key: ARCS, "cost": 10})).solution == BEST
    assert not check(json.dumps({key: PAIRS, "cost": 9}))


@pytest.mark.parametrize(
    "header", ["solution status: optimal solution found\nobjective value: ?", "Optimal - objective value ?"]
)
def test_the_objective_in_a_solvers_file_is_a_claim(check, header):
    assert check(f"{header.replace('?', '10')}\n{printed(WITH_CARS[0])}")
    assert not check(f"{header.replace('?', '9')}\n{printed(WITH_CARS[0])}")


def test_what_highs_saves_for_an_exported_model(command):
    assert command("export ring.json ring.lp").status == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("ring.lp")
    highs.run()
    highspy.Highs.resetThreadScheduler(True)
    highs.writeSolution("ring.sol", 0)
    done = command("verify ring.json ring.sol --json")
    assert done.status == 0 and json.loads(done.out)["claimed_cost"] == pytest.approx(10), done.err


@pytest.mark.parametrize("form", [WITH_CARS[0], "({i}, {j})", "{i} -> {j}", "{i} -[{k}]-> {j}"])
@pytest.mark.parametrize(
    ("arcs", "fault"),
    [
        ([(0, 1, 0), (1, 0, 0), (2, 3, 1), (3, 4, 1), (4, 2, 1)], "2 subtours, such as '0 -> 1 -> 0'"),
        (ARCS[1:], "no arc leaves city 3"),
        ([*ARCS, (0, 2, 0)], "2 arcs leave city 0"),
    ],
)
def test_arcs_that_form_no_tour_fail(check, ring, form, arcs, fault):
    for instance in (ring, Instance(ring.travel, ring.fee, bonus=[1] * 5, quota=2)):
        verdict = check(printed(form, arcs), instance)
        assert not verdict and fault in verdict.violations[0]


def test_an_open_trip_and_a_short_one(check, ring):
    open_trip = ring.replace(end="E")
    for form in (WITH_CARS[0], "({i}, {j}, {k})", "{i} -[{k}]-> {j}"):
        assert check(printed(form, ARCS[:2] + ARCS[3:]), open_trip).solution == Solution(
            range(5), [0, 0, 1, 1]
        )
    short = Instance(ring.travel, ring.fee, bonus=[1] * 5, quota=3)
    assert check("[(3, 3), (2, 0), (0, 1), (1, 2), (4, 4)]", short).solution.tour == (0, 1, 2)


@pytest.mark.parametrize("edges", [sorted(map(sorted, PAIRS)), PAIRS + [pair[::-1] for pair in PAIRS]])
def test_edges_are_read_only_where_the_direction_does_not_matter(check, ring, edges):
    text = "\n".join(f"x[{i},{j}] 1" for i, j in edges)
    assert check(text, Instance(ring.travel[1:], 0)).cost == 14
    with pytest.raises(InputError, match="without a direction"):
        check(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (printed("x[{i},{j}] = 0.5"), "has the value 0.5"),
        (printed("x[{i},{j}] = 1\ny[{i},{k}] = 1"), "'y' may be arcs or cars"),
        (printed("x[{i},{j}] = 1\ncar[{i}] = {k}"), "may be arcs or cars"),
        (printed("x[{i},{j},{k}] = 1") + "\nobj = 3", "'obj = 3' is not understood"),
        (printed("x[{i},{i}] = 1"), "cities with their places"),
        (printed("{i} {j} {k}"), "may be a car or a cost"),
        (printed("({i}, {j}, 30)"), "which entry of these arcs is the car"),
        (str({(i, j): k for i, j, k in ARCS}), "is not"),
        ("(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)", "a copy of the base|count the rows"),
        ("0 1 1 2 2 3 3 4 4 0", "list each city once"),
        ("0 0\n1 2\n2 1\n3 4\n4 3", "list only the cities"),
        ("1. A\n2. C\n3. B\n4. E\n5. New D", "numbers of their own"),
        ("[1] 1 3 2 5 4", "numbers of their own"),
        ("3 2 4 1", "every city but the base"),
        ("Route 1: 3 2 4 1", "leaves out the base"),
        ("car 0: 0 1\ncar 1: 2 3 4", "not where the line before it ends"),
        ("0 1 2 3 4 10", "6 different numbers for 5 cities"),
        ("0 1 2 3 4\n0 1 3 5 7", "can be no car"),
        ("solver: 0 -> 1 -> 2 -> 3 -> 4", "start the line with 'tour:'"),
        ('{"code": 0, "unassigned": [], "routes": [{"steps": []}]}', "VROOM.*location_index"),
    ],
)
def test_a_layout_that_is_not_understood_is_refused(check, text, cause):
    with pytest.raises(InputError, match=cause):
        check(text)


@pytest.mark.parametrize(
    "text", ["0 1 2 3", "0 1 2 3 9", "0 1 2 3 4 2", "0 1 2 3 4\n7 7 7 7 7", "(0, 1), (1, 2), (2, 0)"]
)
def test_a_wrong_tour_fails(command, text):
    Path("mine.txt").write_text(text)
    done = command("verify ring.json mine.txt")
    assert done.status == 1 and "FAILED" in done.out


MATRIX = [[int((i, j) in PAIRS) for j in range(5)] for i in range(5)]


@pytest.mark.parametrize(
    "text",
    [
        str(dict(PAIRS)),
        json.dumps(dict(PAIRS), indent=1),
        "succ = {" + printed("'{a}': '{b}'", between=", ") + "}",
        json.dumps({"ABCDE"[i]: "ABCDE"[j] for i, j in PAIRS}).replace("A", r"\u0041"),
        "next: [1, 2, 3, 4, 0]",
        "successors 2 3 4 5 1",
        printed("next[{I}] = {J}"),
        str(MATRIX),
        "\n".join(" ".join(f"{cell:.18e}" for cell in row) for row in MATRIX),
    ],
)
def test_successors_and_a_matrix_are_arcs(ring, tmp_path, text):
    (path := tmp_path / "tour.txt").write_text(text)
    assert verify(ring, path).solution == BEST


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps({"x": MATRIX}), "matrix of 0 and 1"),
        (
            "\n".join(f"{name},{str(row)[1:-1]}" for name, row in zip("ABCDE", MATRIX, strict=True)),
            "argwhere",
        ),
        ("{0: 0, 1: 2, 2: 1, 3: 4, 4: 3}", "places in the tour"),
        ("{0: 1, 1: 1, 2: 0, 3: 0, 4: 0}", "not the number"),
        ("1 0 0 1 0", "repeats"),
        ("0 1 2 3 4\n1 2 3 4 0", "can be no car"),
        (json.dumps([{"from": i, "to": j} for i, j in PAIRS]), "if these are its legs"),
    ],
)
def test_what_resembles_them_is_unreadable(ring, tmp_path, text, cause):
    (path := tmp_path / "tour.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        verify(ring, path)
