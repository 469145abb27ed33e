"""The proof as a file: its kept samples, damage, and the limits on what it unpacks to."""

import gzip
import subprocess
import sys
import tracemalloc

import pytest

from cars_mip.instances import InputError, Solution, evaluate, read
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.models.proof import checker, format
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.errors import ProofError
from tests.models.proof_support import dense_instance, header, pack, unpack
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "samples"
INSTANCE = read(SAMPLES / "proof-1-rentals.json")
PROOF = (SAMPLES / "proof-1-rentals.proof").read_bytes()
EMPTY = {"cuts": [], "steps": [], "branch": None}


@pytest.mark.parametrize(
    ("name", "optimum", "tour", "cars"),
    [
        ("rentals", 111, (2, 0, 6, 7, 5, 4, 3, 8, 1, 9), (2, 2, 2, 0, 0, 0, 0, 1, 1, 1)),
        ("repeat", 225, (1, 5, 3, 8, 9, 2, 6, 7, 4, 0), (2, 2, 0, 0, 2, 2, 3, 2, 0, 0)),
        ("split", 288, (0, 1, 4, 5, 2, 6, 7, 3), (2, 2, 2, 1, 1, 1, 1, 1)),
    ],
)
def test_the_samples_of_version_1_certify_their_optima(name, optimum, tour, cars):
    instance = read(SAMPLES / f"proof-1-{name}.json")
    assert check_proof(instance, format.read_proof_bytes(SAMPLES / f"proof-1-{name}.proof")) == optimum
    evaluation = evaluate(instance, Solution(tour, cars))
    assert evaluation.feasible and evaluation.scaled_cost == optimum


def test_the_samples_use_the_whole_format():
    lines = [line for path in SAMPLES.glob("proof-1-*.proof") for line in unpack(path.read_bytes())]
    nodes = [line for line in lines if "branch" in line]
    cuts = [cut for node in nodes for cut in node["cuts"]]
    steps = [step for node in nodes for step in node["steps"]]
    assert {cut["kind"] for cut in cuts} == {"reach", "comb", "chain", "pairing", "switch"}
    assert {key for cut in cuts if cut["kind"] == "reach" for key in cut} == {
        "kind",
        "set",
        *checker.cuts.ROLES,
    }
    questions = {node["branch"][0] for node in nodes if node["branch"]}
    assert questions == {"road", "switch", "used", "follows", "visit", "rent", "drop"}
    families = {"leave", "arrive", "cover", "one_rent", "one_drop", "rented", "dropped"}
    assert {name for step in steps for name in step["rows"]} == families
    assert any(step["weight"] == 0 for step in steps)
    assert any(line.get("fee_split") for line in lines)


def test_the_checker_loads_no_solver():
    code = (
        "import sys, numpy, charset_normalizer\n"
        "before = set(sys.modules)\n"
        "from cars_mip.instances import read\n"
        "from cars_mip.models.proof.checker import check_proof\n"
        "assert check_proof(read(sys.argv[1]), open(sys.argv[2], 'rb').read()) > 0\n"
        "print(*set(sys.modules) - before)"
    )
    loaded = run_python(
        "-c", code, SAMPLES / "proof-1-rentals.json", SAMPLES / "proof-1-rentals.proof"
    ).split()
    assert {name.split(".")[0] for name in loaded} - set(sys.stdlib_module_names) <= {"cars_mip", "numpy"}
    own = {
        name for name in loaded if name.startswith("cars_mip.") and not name.startswith("cars_mip.instances")
    }
    proof = {f"cars_mip.models.proof{part}" for part in ("", ".checker", ".errors", ".format")}
    own = {name for name in own if not name.startswith("cars_mip.models.proof.checker.")}
    assert own == {"cars_mip.models", *proof}


def test_a_wrong_proof_fails_without_assertions_too(tmp_path):
    lines = unpack(PROOF)
    lines[0]["bound"] += 1
    (tmp_path / "wrong").write_bytes(pack(lines))
    code = (
        "import sys\n"
        "from cars_mip.instances import read\n"
        "from cars_mip.models.proof.checker import check_proof\n"
        "try: check_proof(read(sys.argv[1]), open(sys.argv[2], 'rb').read())\n"
        "except Exception as error: print(error)"
    )
    output = run_python("-O", "-c", code, SAMPLES / "proof-1-rentals.json", tmp_path / "wrong")
    assert "a leaf does not reach the bound" in output


def run_python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("length", [0, 1, 10, 100, len(PROOF) // 2, len(PROOF) - 9, len(PROOF) - 1])
def test_a_truncated_file_fails(length):
    with pytest.raises(ProofError, match=r"cut short|ends before"):
        check_proof(INSTANCE, PROOF[:length])


@pytest.mark.parametrize("place", [0, 2, 20, len(PROOF) // 2, len(PROOF) - 6, len(PROOF) - 1])
def test_a_damaged_byte_fails(place):
    damaged = bytearray(PROOF)
    damaged[place] ^= 0x10
    with pytest.raises(ProofError):
        check_proof(INSTANCE, bytes(damaged))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.decompress(PROOF), "no proof"),
        (PROOF + b"more", "no proof"),
        (PROOF + pack([EMPTY]), "goes on after its last case"),
        (gzip.compress(b"[1]\n"), "not a JSON object"),
        (gzip.compress(b"\xff\xfe{\0}\0"), "not a JSON object"),
        (gzip.compress(b"[" * 100_000), "not a JSON object"),
        (gzip.compress(b'{"bound":' + b"9" * 100_000 + b"}"), "not a JSON object"),
        (pack([{"format": "cars-proof/99"}]), "the format is not cars-proof/1"),
        (pack([{"format": "cars-proof/1"}]), "line 1: malformed"),
    ],
    ids=range(9),
)
def test_what_is_no_proof_fails(data, message):
    with pytest.raises(ProofError, match=message):
        check_proof(INSTANCE, data)


def test_a_file_that_cannot_be_read_is_an_input_error(tmp_path, monkeypatch):
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError, match="cannot read the proof"):
            format.read_proof_bytes(path)
    monkeypatch.setattr(format, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="at most 100 bytes"):
        format.read_proof_bytes(SAMPLES / "proof-1-rentals.proof")


def peak_bytes_to_fail(instance, data, message):
    tracemalloc.start()
    try:
        with pytest.raises(ProofError, match=message):
            check_proof(instance, data)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def opening(instance):
    """Of a proof of 0, where every node is closed and so any tree holds."""
    return [header(instance, 0), {"car": None, "fee_split": None}]


def test_a_decompression_bomb_is_not_unpacked():
    gigabyte = gzip.compress(b" " * 2**24) * 64
    assert peak_bytes_to_fail(INSTANCE, gigabyte, "unpacks to more") < 3 * format.MAX_LINE_BYTES


def test_a_bomb_of_many_valid_lines_is_not_unpacked():
    node = b'{"cuts":[],"steps":[],"branch":["used",0]}' + b" " * 2**20 + b"\n"
    data = pack(opening(INSTANCE)) + gzip.compress(node) * 100
    assert peak_bytes_to_fail(INSTANCE, data, "unpacks to more") < 2**24


def test_a_line_of_countless_values_is_not_parsed():
    data = gzip.compress(b'{"a":[' + b"{}," * 2**21 + b"{}]}")
    assert peak_bytes_to_fail(INSTANCE, data, "more values") < 2**25


def test_a_deep_tree_keeps_no_copy_of_the_columns_or_cuts_for_each_level(monkeypatch):
    monkeypatch.setattr(checker, "MAX_DEPTH", 1000)
    instance = dense_instance(0, 80, 2)
    root = EMPTY | {"cuts": [{"kind": "switch"}] * 2000, "branch": ["road", 0, 1]}
    data = pack([*opening(instance), root, *[EMPTY | {"branch": ["road", 0, 0]}] * 1000])
    assert peak_bytes_to_fail(instance, data, "too deep") < 2**23


def test_the_cuts_on_a_path_and_in_a_step_are_limited(monkeypatch):
    monkeypatch.setattr(checker.steps, "MAX_CUT_BYTES", 100_000)
    leaf = EMPTY | {"cuts": [{"kind": "switch"}] * 150}
    fork = {"branch": ["used", 0]}
    with pytest.raises(ProofError, match="line 4: too many cuts"):
        check_proof(INSTANCE, pack([*opening(INSTANCE), leaf | fork, leaf]))
    with pytest.raises(ProofError, match="line 6: the proof ends"):  # siblings do not add up
        check_proof(INSTANCE, pack([*opening(INSTANCE), EMPTY | fork, leaf, leaf]))
    step = {"weight": 1, "rows": {}, "cuts": [0] * 1000, "multipliers": [1] * 1000}
    with pytest.raises(ProofError, match="the step has too many cuts"):
        check_proof(INSTANCE, pack([*opening(INSTANCE), leaf | {"steps": [step]}]))


def test_a_lack_of_memory_fails_the_proof(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(checker, "CheckedCase", exhausted)
    with pytest.raises(ProofError, match="not enough memory"):
        check_proof(INSTANCE, PROOF)


def test_the_proof_names_its_instance_and_contract():
    assert unpack(PROOF)[0]["instance"] == fingerprint(INSTANCE)
    with pytest.raises(ProofError, match="another instance or contract"):
        check_proof(INSTANCE.with_contract("repeat"), PROOF)
