"""Pickles that version 0.1.0 wrote still open, and what comes out of them works."""

import pickle

from cars_mip import Result, Solution, Verdict, read, solve, verify
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.result import HeuristicResult
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "samples"


def test_a_result():
    result = pickle.loads((SAMPLES / "result-1.pickle").read_bytes())
    assert isinstance(result, Result)
    assert (result.status, result.cost, result.history[-1].cost) == ("optimal", 1.51, 1.51)
    assert result.solution == Solution([1, 0, 2], [1, 1, 1])
    assert result.heuristics == {"gvnd": HeuristicResult(None, 0.0, None, "not run")}
    assert result.to_dict()["rentals"][0]["route"] == [1, 0, 2, 1]
    assert str(result).startswith("islands: 3 cities")
    assert fingerprint(result.instance) == fingerprint(read(SAMPLES / "instance-1.json"))
    assert verify(result.instance, result).passed
    assert solve(result.instance, "cpsat", start=result.solution).cost == 1.51


def test_a_verdict():
    verdict = pickle.loads((SAMPLES / "verdict-1.pickle").read_bytes())
    assert isinstance(verdict, Verdict) and not verdict
    assert verdict.to_dict() == verify(verdict.instance, verdict.solution, claimed_cost=1).to_dict()
