"""convert, generate and info, run as a user runs them."""

import json
import os
import subprocess
import sys

import pytest

from cars_mip.instances import Instance, generate, read, write
from tests.instances.samples import FEE, TRAVEL, VECTOR, everything, problem
from tests.support import ROOT


@pytest.fixture
def run(tmp_path):
    def run(line, status=0, **environment):
        command = [sys.executable, "-m", "cars_mip", *line.split()]
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, encoding="utf-8", env=os.environ | environment
        )
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return done

    return run


def test_info_keeps_the_keys_of_its_formats(run):
    info, examples = (
        json.loads((ROOT / f"tests/samples/{name}-1.json").read_text()) for name in ("info", "examples")
    )
    assert info.items() <= json.loads(run("info towns10 --json").stdout).items()
    listed = json.loads(run("info --json").stdout)
    assert listed["format"] == examples["format"]
    assert examples["examples"][0].keys() <= listed["examples"][0].keys()


def test_convert_says_what_a_format_omits(run, tmp_path):
    assert "omits the coordinates" in run("convert towns10 x.txt").stderr
    assert problem(read(tmp_path / "x.txt")) == problem(read("towns10"))


def test_convert_leaves_files_alone_when_it_refuses(run, tmp_path):
    (tmp_path / "x.car").write_text(VECTOR, encoding="utf-8")
    assert "partial availability" in run("convert nordeste -o x.car", 2).stderr
    assert "overwrite the instance" in run("convert x.car ./x.car", 2).stderr
    assert (tmp_path / "x.car").read_text(encoding="utf-8") == VECTOR


def test_convert_prints_valid_json_in_any_locale(run):
    assert (
        json.loads(run("convert nordeste -", PYTHONIOENCODING="ascii").stdout)["cities"][3]["name"]
        == "Maceió"
    )


def test_generate_passes_on_every_option(run, tmp_path):
    run(
        "generate --cities 8 --cars 2 --seed 3 --non-euclidean --rent-share 0.5 --drop-share 0.6 --base 1 "
        "--closed-share 0.2 --asymmetric --bonded 0.5 --contract repeat --name mine -o x.json"
    )
    shares = {"rent_share": 0.5, "drop_share": 0.6, "closed_share": 0.2}
    variants = {"asymmetric": True, "bonded": 0.5, "contract": "repeat", "base": 1}
    expected = generate(8, 2, seed=3, euclidean=False, name="mine", **shares, **variants)
    assert everything(read(tmp_path / "x.json")) == everything(expected)
    assert "either --cities or --from" in run("generate", 2).stderr


def test_info(run):
    assert "nordeste      15 cities, 3 cars" in run("info").stdout
    facts = json.loads(run("info nordeste --json --contract repeat").stdout)
    assert facts["variants"] == [
        "partial availability",
        "restricted return",
        "repeat contract",
        "bonded fees",
    ]
    assert (facts["cities"], facts["fleet"][1]["rent_cities"], facts["infeasible"]) == (15, 4, None)


def test_info_shows_names_as_text_and_says_why_there_is_no_solution(run, tmp_path):
    closed = [[[None] * 3] * 3, TRAVEL[1]]
    write(Instance(closed, FEE, contract="exactly-once", car_names=["\x1b[2J", "[b]"]), tmp_path / "x.json")
    output = " ".join(run("info x.json").stdout.split())
    assert "every road is closed to car \\x1b[2J" in output and "[b]" in output and "\x1b" not in output


def test_a_malformed_file_gives_the_line_and_the_cause(run, tmp_path):
    (tmp_path / "x.car").write_text(VECTOR.replace("4 2 7", "4 two 7"), encoding="utf-8")
    assert "x.car: line 13: 'two'" in run("info x.car", 2).stderr
