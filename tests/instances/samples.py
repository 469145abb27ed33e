"""Small files of each format, and a way to compare instances."""

import numpy as np

from tests.support import ROOT

TRAVEL = [[[0, 1, 2], [1, 0, 3], [2, 3, 0]], [[0, 4, 5], [4, 0, 6], [5, 6, 0]]]
FEE = [[[0, 7, 8], [9, 0, 10], [11, 12, 0]], [[0, 13, 14], [15, 0, 16], [17, 18, 0]]]

EXPLICIT = """NAME : três
TYPE : CaRS
DIMENSION : 3
CARS_NUMBER : 2
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : FULL_MATRIX
EDGE_WEIGHT_SECTION
0
0 1 2
1 0 3
2 3 0
1
0 4 5
4 0 6
5 6 0
RETURN_RATE_SECTION
0
0 7 8
9 0 10
11 12 0
1
0 13 14
15 0 16
17 18 0
EOF
"""
VECTOR = """NAME : três
TYPE : CaRS
DIMENSION : 3
CARS_NUMBER : 1
EDGE_WEIGHT_TYPE : EUC_2D
EDGE_WEIGHT_FORMAT : VECTOR
NODE_COORD_SECTION
0 0 0
1 3 4
2 0 1.75
EDGE_WEIGHT_SECTION
0
4 2 7
RETURN_RATE_SECTION
0
1 2 3
EOF
"""
MATRIX = "3 2\n" + "".join(f"{a} {b} {c}\n" for matrix in TRAVEL + FEE for a, b, c in matrix)
TSP = """NAME : três
TYPE : TSP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 0 1.75
EOF
"""
JSON = (ROOT / "tests/samples/instance-1.json").read_text(encoding="utf-8")
TEXTS = {"explicit": EXPLICIT, "vector": VECTOR, "matrix": MATRIX, "tsp": TSP, "json": JSON}


def problem(instance):
    """All that decides which solutions there are and what they cost."""
    arrays = (instance.scaled_travel, instance.scaled_fee, instance.road_open, instance.rental_allowed)
    return [*(array.tolist() for array in arrays), instance.scale, instance.base, instance.contract]


def everything(instance):
    labels = (instance.name, instance.city_names, instance.car_names, instance.geographic)
    return [*problem(instance), *labels, np.asarray(instance.coordinates).tolist(), instance.variants]
