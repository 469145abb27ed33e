import json
import math
import subprocess
import sys
from dataclasses import asdict, astuple

import numpy as np
import pytest

from cars_mip.heuristics.paper import GvndParams, MaParams
from cars_mip.instances import InputError
from tests.support import ROOT


def test_the_defaults_are_the_papers():
    assert astuple(GvndParams())[:3] == (0.25, 300, 90)
    assert astuple(MaParams()) == (30, 20, None, 0.60, 0.40, 0.15, False)


@pytest.mark.parametrize(
    ("params", "name", "value"),
    [
        (GvndParams, "alpha", -0.1),
        (GvndParams, "alpha", 1.5),
        (GvndParams, "alpha", math.nan),
        (GvndParams, "alpha", "0.3"),
        (GvndParams, "restarts", 0),
        (GvndParams, "restarts", 2.5),
        (GvndParams, "restarts", True),
        (GvndParams, "patience", None),
        (GvndParams, "tsp_seconds", -1),
        (GvndParams, "tsp_seconds", math.inf),
        (GvndParams, "tsp_seconds", 10**400),
        (GvndParams, "literal", "no"),
        (MaParams, "literal", 1),
        (MaParams, "population", 1),
        (MaParams, "population", 10**9),
        (MaParams, "generations", 0),
        (MaParams, "patience", 0),
        (MaParams, "crossover_rate", 60),
        (MaParams, "mutation_rate", -1),
        (MaParams, "renewal_rate", None),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_bad_value_is_refused_by_name(params, name, value):
    with pytest.raises(InputError, match=f"{name} must be"):
        params(**{name: value})


def test_numpy_scalars_become_plain_numbers():
    params = MaParams(population=np.int32(8), renewal_rate=np.float32(0.5), literal=np.False_)
    assert json.loads(json.dumps(asdict(params))) == asdict(MaParams(population=8, renewal_rate=0.5))


def test_numba_and_ortools_load_only_when_needed():
    script = """
import sys
import cars_mip.heuristics.paper
assert "numba" not in sys.modules
from cars_mip.heuristics.paper.warm import warm_up
warm_up()  # runs MA, and GVND with tsp_seconds=0
assert "ortools" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0
