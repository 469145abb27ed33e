"""No output replaces a file of another kind, or a saved tour by none. ``-`` is stdout."""

import gzip
import json
import os
from pathlib import Path

import pytest

import cars_mip
from cars_mip import InputError
from cars_mip.instances.io.kinds import Kind, holds_tour, kind_of
from cars_mip.plots import save_plot

SAMPLES = Path(__file__).parents[2] / "samples"
WRITERS = {
    "solve ring.json -o {}": Kind.SOLUTION,
    "solve ring.json --itinerary {}": Kind.ITINERARY,
    "solve ring.json --proof {}": Kind.PROOF,
    "solve ring.json --checkpoint {}": Kind.CHECKPOINT,
    "convert towns10 {} --format json": Kind.INSTANCE,
    "generate --cities 4 -o {} --format carslib": Kind.INSTANCE,
    "generate --cities 4 -o {} --format matrix": Kind.INSTANCE,
    "export ring.json {} --format lp": Kind.MODEL,
}
STORED = {
    "instance-1*": Kind.INSTANCE,
    "solve-output-1.json": Kind.SOLUTION,
    "proof-*.proof": Kind.PROOF,
    "*.checkpoint": Kind.CHECKPOINT,
    "model-1.*": Kind.MODEL,
    "bench-*report-*": Kind.REPORT,
    "bench-1*.jsonl": Kind.BENCH_LOG,
}
RESULT = (SAMPLES / "solve-output-1.json").read_bytes()
FOREIGN = (
    b"from,to,km\nA,B,3\n",
    b"leg,from,to,car,km\n1,A,B,van,3\n",
    b"1 2\n3 4\n",
    b'{"tour": [0, 1]}',
    b"%PDF-1.5\n",
    RESULT * 2,
    gzip.compress(b"x"),
)


@pytest.mark.parametrize("pattern", STORED)
def test_the_files_of_earlier_releases_are_recognised(pattern):
    assert {kind_of(path.read_bytes()) for path in SAMPLES.glob(pattern)} == {STORED[pattern]}


@pytest.mark.parametrize("line", WRITERS)
def test_only_a_file_of_the_same_kind_is_replaced(command, line):
    others = [min(SAMPLES.glob(it)).read_bytes() for it, kind in STORED.items() if kind != WRITERS[line]]
    Path("kept").touch()
    os.symlink("kept", "pointer")
    for content in (*others, *FOREIGN):
        Path("kept").write_bytes(content)
        for name in ("kept", "pointer"):
            done = command(line.format(name))
            assert (done.status, done.out) == (2, "") and "would overwrite" in done.err
        assert Path("kept").read_bytes() == content
    for _ in range(2):
        assert command(line.format("own")).status == 0
        assert kind_of(Path("own").read_bytes()) == WRITERS[line]


def test_python_functions_keep_the_rule(command):
    ring = cars_mip.read("ring.json")
    result = cars_mip.solve(ring, "backtrack")
    for name, write in {
        "notes.json": lambda path: cars_mip.write(ring, path),
        "notes.proof": lambda path: cars_mip.solve(ring, proof=path),
        "notes.pdf": lambda path: save_plot(result, path),
    }.items():
        Path(name).write_text("mine")
        with pytest.raises(InputError, match="would overwrite"):
            write(name)
        assert Path(name).read_text() == "mine"
    with pytest.raises(InputError, match="stdout"):
        cars_mip.solve(ring, proof="-")


@pytest.mark.parametrize(("table", "plot"), [("t.csv", "p.png"), ("t.md", "p.svg"), ("t.csv", "p.pdf")])
def test_a_run_without_a_tour_leaves_a_saved_one_alone(command, table, plot):
    options = f"-o r.json --itinerary {table} --plot {plot} --proof r.proof"
    files = [Path(name) for name in ("r.json", table, plot, "r.proof")]
    assert command(f"solve cut_off.json {options}").status == 1
    assert not any(holds_tour(file.read_bytes()) for file in files)
    assert command(f"solve ring.json {options}").status == 0
    saved = [file.read_bytes() for file in files]
    done = command(f"solve cut_off.json {options}")
    assert done.status == 1 and f"did not replace r.json, {table}, {plot}, r.proof" in done.err
    assert [file.read_bytes() for file in files] == saved


def test_a_map_is_an_itinerary(command):
    assert command("solve nordeste --method search --iterations 500 --itinerary trip.geojson").status == 0
    assert holds_tour(Path("trip.geojson").read_bytes())


def test_a_dash_is_stdout_and_nothing_else_goes_there(command):
    for options in ("-o -", "-o - --json"):
        assert json.loads(command(f"solve ring.json {options}").out)["cost"] == 10
    done = command("solve ring.json --itinerary -")
    assert len(done.out.splitlines()) == 6 and "optimal" in done.err
    for options in ("--plot -", "--checkpoint -", "-o - --itinerary -", "--json --proof -"):
        done = command(f"solve ring.json {options}")
        assert (done.status, done.out) == (2, "") and "stdout" in done.err
    assert command("bench ring.json --method ma --log -").status == 2
    assert not Path("-").exists()
