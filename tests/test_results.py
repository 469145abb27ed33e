"""The published table agrees with the published tours, and those with the evaluator."""

import csv
import json

from cars_mip import Solution, evaluate, read
from tests.support import ROOT, carslib

ROWS = list(csv.DictReader((ROOT / "instances" / "reference" / "results.csv").read_text().splitlines()))


def tour_of(row):
    return json.loads((ROOT / "instances" / "reference" / "tours" / f"{row['instance']}.json").read_text())


def test_each_row_has_its_tour_and_is_optimal_only_if_its_bounds_meet():
    assert ROWS
    for row in ROWS:
        tour = tour_of(row)
        assert (tour["lower_bound"], tour["cost"]) == (int(row["lower_bound"]), int(row["upper_bound"]))
        assert (row["status"] == "optimal") == (tour["lower_bound"] == tour["cost"])


def test_the_tours_cost_what_the_table_says():
    rows = [row for row in ROWS if carslib(f"{row['instance']}.car").exists()]
    assert rows
    for row in rows:
        tour = tour_of(row)
        evaluation = evaluate(read(carslib(f"{row['instance']}.car")), Solution(tour["tour"], tour["cars"]))
        assert evaluation.feasible and evaluation.cost == int(row["upper_bound"])
