"""Process pools send results and verdicts by pickle, and what comes out must work."""

import pickle

from cars_mip import read, solve, verify
from cars_mip.instances.fingerprint import fingerprint
from tests.support import ROOT


def test_a_result_and_a_verdict():
    instance = read(ROOT / "tests" / "samples" / "instance-1-quota.json")
    result = solve(instance, "cpsat")
    verdict = verify(instance, result.solution, claimed_cost=1)
    same_result, same_verdict = pickle.loads(pickle.dumps((result, verdict)))
    assert (same_result.to_dict(), same_verdict.to_dict()) == (result.to_dict(), verdict.to_dict())
    assert fingerprint(same_result.instance) == fingerprint(instance)
    assert verify(same_result.instance, same_result).passed
