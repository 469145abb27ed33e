"""CaRSLib, its dialects, bare matrices and TSPLIB."""

import pytest

from cars_mip.instances import InputError, UnsupportedError, generate, read
from cars_mip.instances.formats.carslib import with_rounded_distances
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.formats.vector_costs import find_vectors
from tests.instances.samples import EXPLICIT, FEE, MATRIX, TRAVEL, TSP, VECTOR, problem
from tests.support import carslib


@pytest.mark.parametrize("text", [EXPLICIT, MATRIX])
def test_matrices(text):
    instance = parse_instance(text)
    assert (instance.scaled_travel.tolist(), instance.scaled_fee.tolist()) == (TRAVEL, FEE)


def test_vectors_and_truncated_distances():
    instance = parse_instance(VECTOR)
    # (8 + 6) // 3 + 5, (8 + 21) // 3 + floor(1.75), (4 + 21) // 3 + floor(3.75)
    assert instance.scaled_travel.tolist() == [[[0, 9, 10], [9, 0, 11], [10, 11, 0]]]
    assert instance.scaled_fee.tolist() == [[[0, 10, 12], [14, 0, 18], [20, 22, 0]]]
    assert with_rounded_distances(instance).travel.tolist() == [[[0, 9, 11], [9, 0, 12], [11, 12, 0]]]
    assert with_rounded_distances(parse_instance(EXPLICIT)) is None


@pytest.mark.parametrize("cities", [2, 3, 4, 20])
def test_the_vectors_are_recovered_from_the_costs(cities):
    assert all(find_vectors(generate(cities, 3, seed=seed)) for seed in range(15))


def test_every_small_carslib_file_is_a_plain_instance():
    files = [path for path in carslib().glob("*.car") if path.stat().st_size < 100_000]
    assert files
    for path in files:
        instance = read(path)
        assert (instance.name, instance.variants) == (path.stem, ())
        assert (instance.coordinates is None) == (find_vectors(instance) is None)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (EXPLICIT, "4 0 6", "4 0 x6", "line 14: 'x6' .* not a number"),
        (EXPLICIT, "4 0 6", "4 0 1_0", "line 14: '1_0' .* not a number"),
        (EXPLICIT, "4 0 6", "nan 0 6", "line 14: .*NaN"),
        (EXPLICIT, "15 0 16", "15 0 -16", r"line 23: fee\[1\]\[1\]\[2\] is negative"),
        (EXPLICIT, "15 0 16", "15 0 9007199254740993", "line 23: .*too large"),
        (EXPLICIT, "1 0 3", "1 0", "line 10: this row .* has 2 numbers, but needs 3"),
        (EXPLICIT, "1 0 3\n2 3 0", "1 0\n2 3 0 3", "line 10: this row"),
        (EXPLICIT, "17 18 0\nEOF\n", "17", "line 24: .*truncated"),
        (EXPLICIT, "2 3 0\n1", "2 3 0\n0", "line 12: expected the index of car 1"),
        (EXPLICIT, "4 0 6", "4 0 1,234", "line 14: the comma in '1,234' is ambiguous"),
        (EXPLICIT, "DIMENSION : 3", "DIMENSION : 1000000000", "line 3: .*limit of 10,000"),
        (EXPLICIT, "DIMENSION : 3", "DIMENSION : three", "line 3: .*whole number"),
        (EXPLICIT, "DIMENSION", "DIMENSOIN", "line 3: .*did you mean 'DIMENSION'"),
        (EXPLICIT, "CARS_NUMBER : 2", "CARS_NUMBER : 0", "line 4: .*at least 1 car"),
        (EXPLICIT, "CARS_NUMBER : 2", "DIMENSION : 4", "line 4: .*already given on line 3"),
        (EXPLICIT, "FULL_MATRIX", "UPPER_ROW", "line 6: EDGE_WEIGHT_FORMAT cannot be"),
        (EXPLICIT, "EOF\n", "EOF\nNAME : next", "line 26: the file goes on after EOF"),
        (VECTOR, "RETURN_RATE_SECTION\n0\n1 2 3\nEOF\n", "", "line 13: .*without RETURN_RATE_SECTION"),
        (VECTOR, "4 2 7", "4 -2 7", "line 13: .*negative"),
        (VECTOR, "4 2 7", "4 2.5 7", "line 13: .*whole numbers"),
        (VECTOR, "1 3 4", "1 3 inf", "line 9: inf is not a usable coordinate"),
        (VECTOR, "1 3 4", "0 3 4", "line 9: expected the index of city 1 .*, not 0"),
        (MATRIX, "3 2\n", "1000000000 2\n", "line 1: .*limit"),
        (MATRIX, "9 0 10", "#REF! 0 10", "line 9: '#REF!' .* not a number"),
        (MATRIX, "3 2\n", "3.5 2\n", "line 1: .*two whole numbers"),
        (MATRIX, "9 0 10", "9 0 -10", r"line 9: fee\[0\]\[1\]\[2\] is negative"),
        (MATRIX, "17 18 0\n", "", "line 12: .*truncated"),
        (MATRIX, "17 18 0\n", "17 18 0\n5 5 5\n", "line 14: .*has 41 numbers"),
        (TSP, "EUC_2D", "XRAY1", "line 4: EDGE_WEIGHT_TYPE cannot be"),
        (TSP, "TYPE : TSP", "TYPE : TOUR", "line 2: this is a tour"),
        (TSP, "NAME", "<html>", "line 1: this is a web page"),
    ],
    ids=lambda value: value[:12],
)
def test_a_fault_is_named_with_its_line(text, old, new, message):
    with pytest.raises(InputError, match=message):
        parse_instance(text.replace(old, new, 1))


@pytest.mark.parametrize(
    ("dialect", "text", "old", "new"),
    [
        ("quota", EXPLICIT, "EOF", "QUOTA : 9\nBONUS_SATISFACTION_SECTION\n5 6 7"),
        ("passengers", EXPLICIT, "EOF", "BONUS_SATISFACTION_SECTION\n5 6 7\nPASSENGERS_LIMIT\n4 4"),
        ("passengers", EXPLICIT, "CaRS", "CaRSP\nPASSENGERS_NUMBER : 1"),
        ("passengers", EXPLICIT, "EOF", "PASSENGERS_LIMIT\n4 4"),
        ("probabilistic", VECTOR, "EOF", "PROBABILITY_SECTION\n1.0\n0.5\n0.5"),
        ("fixed edges", TSP, "EOF", "FIXED_EDGES_SECTION\n1 2\n-1"),
    ],
    ids=lambda value: value[:12],
)
def test_a_dialect_is_refused_by_name_unless_the_plain_problem_is_asked_for(dialect, text, old, new):
    with pytest.raises(UnsupportedError, match=f"{dialect} .*--plain"):
        parse_instance(text.replace(old, new))
    assert problem(parse_instance(text.replace(old, new), plain=True)) == problem(parse_instance(text))


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999 4 5 2 4 9999 6 3 5 6 1e30"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_tsplib_matrix_layouts(layout, weights):
    head = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n"
    instance = parse_instance(head + weights)
    assert instance.scaled_travel.tolist() == [[[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]]
    with pytest.raises(InputError, match=r"line 6: .*negative"):
        parse_instance(head + weights.replace("5", "\n-5", 1))


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("EUC_2D", "1 1", 1),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "1.3 -2.3", 4),
        ("MAX_2D", "1.3 -2.6", 3),
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
        ("ATT", "10 30", 10),
        ("ATT", "10 31", 11),
        ("GEO", "0 -1.30", 167),  # A degree and a half of the equator.
    ],
)
@pytest.mark.filterwarnings("ignore::cars_mip.RoundingWarning")
def test_tsplib_distances(kind, point, distance):
    origin = " ".join("0" for _ in point.split())
    text = f"TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 {origin}\n2 {point}"
    assert parse_instance(text).travel.tolist() == [[[0, distance], [distance, 0]]]
