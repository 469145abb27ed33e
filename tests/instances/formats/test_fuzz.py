"""Whatever a file holds, a parser gives a result or our own error, and no warning."""

import json
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cars_mip.instances import CarsError, Instance, SolutionFile, generate
from cars_mip.instances.formats import city_table
from cars_mip.instances.formats.decoding import decode
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.io.solution_file import parse_solution
from cars_mip.instances.io.writing import render
from tests.instances.samples import JSON, TEXTS, problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::cars_mip.RoundingWarning")
fuzz = settings(derandomize=True, deadline=None, max_examples=300)

SEEDS = [
    *TEXTS.values(),
    TEXTS["tsp"].replace("EUC_2D", "GEO"),
    "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2\n3",
    "run;cost\nbest;12\n0,1,2\n0,0,1",
    "cost: 5\ntour: 1 2 3 1\ncars: 1 1 2",
    "city,car\n0,1\n1,1\n2,0",
    '{"tour": [0, 1, 2], "cars": [0, 0, 1], "cost": 3}',
    "TYPE : TOUR\nTOUR_SECTION\n2\n1\n3\n-1\nEOF",
    ",A,B,C\nA,0,5.5,9\nB,5,0,3\nC,9,3,0",
    "0;;\n5,5;0;\n9;3;0",
    '{"distances": [[0, 1.5], [2, 0]], "decimals": 1, "cars": [{"travel": {"per_km": 2}, "fee": 3}]}',
    "name,lat,lon\na,1,2\nb,3,4",
]
WORDS = [
    *(
        "",
        " ",
        "\n",
        "\r",
        "\t",
        "\x0c",
        "\x1c",
        "\x85",
        ",",
        ";",
        ":",
        '"',
        "\\",
        "#",
        "[",
        "]",
        "{",
        "}",
        "²",
    ),
    *("-1", "0", "1", "2", "0.5", "1,5", "1e15", "-1e15", "1e308", "1e-320", "nan", "inf", "9" * 400, "٣"),
    *("EOF", "null", "true", "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "EXPLICIT", "GEO", "cost", "cars"),
]
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 4)
    | st.floats()
    | st.sampled_from([10**400, 1e15, 1e-300, "Porto", "", "\ud800", "repeat"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["per_km", "bonded", "name", "x", "y", "fee"]), inner, max_size=2)
    ),
    max_leaves=6,
)
SMALL = generate(3, 2)


def try_every_parser(data):
    instance = None
    with suppress(CarsError):
        instance = parse_instance(decode(data))
    if instance is not None:
        assert isinstance(instance, Instance)
        assert problem(parse_instance(render(instance, "json"))) == problem(instance)
    with suppress(CarsError):
        assert isinstance(parse_solution(decode(data), SMALL), SolutionFile)
    with suppress(CarsError):
        city_table.parse(decode(data))


@fuzz
@given(st.binary(max_size=40) | st.lists(st.sampled_from(WORDS), max_size=12).map("".join).map(str.encode))
def test_noise(data):
    try_every_parser(data)


@fuzz
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 500), st.integers(0, 3), st.sampled_from(WORDS)), max_size=3),
)
def test_edited_files(text, edits):
    tokens = re.findall(r"[\w.]+|\W", text)
    for position, length, word in edits:
        start = position % (len(tokens) + 1)
        tokens[start : start + length] = [word]
    try_every_parser("".join(tokens).encode())


@fuzz
@given(st.lists(st.integers(0, 20), min_size=1, max_size=5), VALUES)
def test_json_with_any_value_anywhere(path, value):
    node = document = json.loads(JSON)
    for step in path:
        if isinstance(node, dict | list):
            keys = list(node) if isinstance(node, dict) else range(len(node))
            parent, key = node, keys[-1 - step % len(keys)]
            node = parent[key]
    parent[key] = value
    try_every_parser(json.dumps(document).encode())


@pytest.mark.parametrize("text", SEEDS, ids=range(len(SEEDS)))
def test_every_truncation(text):
    for end in range(len(text)):
        try_every_parser(text[:end].encode())
