"""What the tests of proofs share: making a proof, and taking it apart."""

import gzip
import json

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.errors import ProofError
from cars_mip.models.proof.writer import write_proof
from cars_mip.runtime.tracker import Tracker
from tests.models.exact_support import branch_and_cut


def prove(instance, nodes=None, params=None):
    """Run branch-and-cut to the end, or for so many steps. Return its tracker and its proof."""
    tree = branch_and_cut(tracker := Tracker(instance), params, prove=True, steps=nodes)
    return tracker, bytes(write_proof(tracker, tree.cases))


def unpack(proof):
    return [json.loads(line) for line in gzip.decompress(proof).splitlines()]


def pack(lines):
    return gzip.compress(b"".join(json.dumps(line).encode() + b"\n" for line in lines), compresslevel=1)


def header(instance, bound):
    return {"format": "cars-proof/1", "instance": fingerprint(instance), "bound": bound}


def accepted(instance, lines):
    try:
        check_proof(instance, pack(lines))
    except ProofError:
        return False
    return True


def dense_instance(seed, cities, cars, contract="at-most-once", symmetric=True, top=50):
    """Random costs with everything allowed."""
    rng = np.random.default_rng(seed)
    travel, fee = rng.integers(1, top, (2, cars, cities, cities))
    if symmetric:
        travel = np.triu(travel) + np.triu(travel).transpose(0, 2, 1)
    return Instance(travel, fee, contract=contract, base=seed % cities)
