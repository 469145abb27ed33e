"""Programs as methods, on the ring, whose optimum is 10. With its fees transposed, that tour costs 13."""

import json
import shlex
import sys
import uuid
from contextlib import nullcontext, suppress

import psutil
import pytest

from cars_mip import InputError, Instance, Solution, evaluate, read, verify, write
from cars_mip.experiments import bench, own_heuristics, programs, read_report
from cars_mip.experiments.code_files import program_hash
from cars_mip.experiments.local_pool import LocalPool
from cars_mip.experiments.printed import printed_solutions
from cars_mip.experiments.programs import Finished, Line
from tests.support import ROOT

WORSE = "cost: 14\ntour: 0 1 2 3 4\ncars: 1 1 1 1 1\n"
BEST = "cost: 10\ntour: 0 1 2 3 4\ncars: 0 0 1 1 1\n"


def python(code, *words):
    return [sys.executable, "-S", "-c", code, *words]


def printing(text):
    return python(f"print({text!r}, end='')")


def run(instance, commands, folder, **options):
    options = {"runs": 1, "bound_time": 0, "workers": 1, "log": folder / "runs.jsonl"} | options
    report = bench(instance, programs=commands, **options)
    lines = map(json.loads, options["log"].read_text().splitlines())
    return report, {line["method"]: line for line in lines}


def finished(*texts, status=0):
    """Each text comes a second after the one before."""
    lines = [Line(1.0 + at, line) for at, text in enumerate(texts) for line in text.splitlines()]
    return Finished(status, 9.0, lines, False, "")


def test_each_way_to_go_wrong_is_recorded(ring, tmp_path):
    commands = {
        "sound": printing(WORSE + BEST),
        "silent": printing(""),
        "transposed": printing(BEST.replace("10", "13")),
        "wrong at first": printing(WORSE.replace("14", "15") + BEST),
        "twice": printing("tour: 0 1 1 3 4\ncars: 0 0 1 1 1\n"),
        "no such car": printing("tour: 0 1 2 3 4\ncars: 0 0 7 7 7\n"),
        "prose": printing("nothing was found\n"),
        "exit": python("import sys; sys.exit('x' * 5000 + 'out of luck')"),
        "crash": python("import os; os.kill(os.getpid(), 15)"),
    }
    report, logged = run(ring, commands, tmp_path)
    assert [cost for _, cost in logged["sound"]["history"]] == [14, 10]
    assert (logged["sound"]["cost"], logged["silent"]["status"]) == (10, "unknown")
    for name, cause in {
        "transposed": "is 13, but the real cost is 10. The claim holds if the fee matrix is read transposed",
        "wrong at first": "its claimed cost is 15",
        "twice": "its solution is infeasible",
        "no such car": "its solution is infeasible",
        "prose": "its output holds no solution",
        "exit": "exit status 1; its stderr ends: xxx",
        "crash": "signal 15",
    }.items():
        assert logged[name]["status"] == "failed" and cause in logged[name]["error"], name
    assert logged["exit"]["error"].endswith("out of luck") and len(logged["exit"]["error"]) < 1000
    assert [row.method for row in report.rows if not row.unsolved] == ["sound", "exit", "crash"]


def test_the_placeholders_are_filled_and_an_odd_name_stays_text(ring, tmp_path):
    write(ring, path := tmp_path / "a b; $(touch x) '{seed}.json")
    code = (
        "import shutil, sys; folder, *files, seed, limit, output = sys.argv[1:]\n"
        "for at, file in enumerate(files): shutil.copy(file, folder + '/copy' + str(at))\n"
        "assert (seed, limit) == ('--seed=7', '60')\n"
        f"print('step 1 of 2'); open(output, 'w').write({BEST!r})"
    )
    words = ["{instance}", "{matrix}", "{json}", "{car}", "--seed={seed}", "{time_limit}", "{output}"]
    _, logged = run(
        path, {"mine": shlex.join(python(code, str(tmp_path), *words))}, tmp_path, seed=7, time_limit=60
    )
    assert logged["mine"]["cost"] == 10
    assert (tmp_path / "copy0").read_bytes() == path.read_bytes()
    for at, start in enumerate(["{", "5 2", "{", "NAME"]):
        assert (tmp_path / f"copy{at}").read_text().startswith(start)
        assert (read(tmp_path / f"copy{at}").fee == ring.fee).all()


def test_a_format_that_would_change_the_problem_is_not_given(ring, tmp_path):
    _, logged = run(ring, {"mine": python("", "{matrix}")}, tmp_path, contract="repeat")
    assert logged["mine"]["error"].startswith("{matrix} cannot hold this instance")


def test_a_program_that_hangs_is_ended_with_its_child(ring, tmp_path):
    mark = uuid.uuid4().hex
    code = "import os, time; os.fork(); time.sleep(600)"
    report, logged = run(ring, {"hang": python(code, mark)}, tmp_path, time_limit=0.1)
    assert "past its time limit" in logged["hang"]["error"] and report.rows[0].unsolved == 1
    assert not [it for it in psutil.process_iter(["cmdline"]) if mark in (it.info["cmdline"] or ())]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux finds such children")
def test_a_child_in_a_session_of_its_own_is_ended_before_the_next_run(ring, tmp_path):
    note = str(tmp_path / "child")
    leave = (
        "import subprocess, sys; sleep = [sys.executable, '-S', '-c', 'import time; time.sleep(60)']\n"
        "open(sys.argv[1] + '.pid', 'w').write(str(subprocess.Popen(sleep, start_new_session=True).pid))"
    )
    look = "import os, sys; sys.exit(os.path.exists('/proc/' + open(sys.argv[1] + '.pid').read()))"
    _, logged = run(ring, {"leave": python(leave, note), "look": python(look, note)}, tmp_path)
    assert [line["status"] for line in logged.values()] == ["unknown", "unknown"]


def test_the_result_is_that_of_the_output_file_whatever_is_printed(ring, tmp_path):
    def writing(printed, written):
        return python(
            f"import sys; print({printed!r}); open(sys.argv[1], 'w').write({written!r})", "{output}"
        )

    commands = {
        "steps": writing(WORSE, BEST),
        "better": writing(BEST, WORSE),
        "log": writing("step 1 of 2\n\ncost: 15\ncost: 12", BEST),
        "false": writing(WORSE.replace("14", "15"), BEST),
        "unreadable": writing(WORSE.replace("14", "nan"), BEST),
        "nothing": writing(BEST, ""),
    }
    _, logged = run(ring, commands, tmp_path)
    histories = {name: [cost for _, cost in line["history"] or ()] for name, line in logged.items()}
    assert histories == {
        "steps": [14, 10],
        "better": [14],
        "log": [10],
        "false": [],
        "unreadable": [],
        "nothing": [],
    }
    assert "wrote nothing to the file {output}" in logged["nothing"]["error"]


def test_a_crash_does_not_hide_a_false_cost(ring, tmp_path):
    texts = {"false": BEST.replace("10", "13"), "true": BEST + WORSE[:-6], "usage": "needs 2 or 3 files\n"}
    commands = {name: python(f"print({text!r}, end=''); raise SystemExit(3)") for name, text in texts.items()}
    report, logged = run(ring, commands, tmp_path)
    assert [(row.wrong, row.best) for row in report.rows] == [(1, None), (0, None), (0, None)]
    assert all(line["error"].endswith("it ended with exit status 3") for line in logged.values())


def test_a_script_may_have_braces_of_its_own(ring, tmp_path):
    _, logged = run(ring, {"mine": python("base = {seed}; print(f'{base} 1 2 3 4')")}, tmp_path)
    assert logged["mine"]["cost"] == 10


def test_a_program_that_only_the_workers_have_is_not_mixed_with_its_rebuild(ring, tmp_path, monkeypatch):
    monkeypatch.setattr("cars_mip.experiments.contenders.program_hash", lambda command: None)
    monkeypatch.setattr("cars_mip.experiments.running.DaskPool", lambda *_: LocalPool(1, 1))
    options = {"workers": None, "scheduler": "a stand-in"}
    (script := tmp_path / "mine.py").write_text(f"print({WORSE!r})")
    run(ring, {"mine": [sys.executable, script]}, tmp_path, **options)
    script.write_text(f"print({BEST!r})")
    report, logged = run(ring, {"mine": [sys.executable, script]}, tmp_path, runs=2, **options)
    assert "another build" in logged["mine"]["error"] and report.rows[0].costs == (14,)
    assert read_report(tmp_path / "runs.jsonl") == report


def test_a_flood_is_refused_and_not_sampled(ring, monkeypatch):
    monkeypatch.setattr(programs, "MOST_OUTPUT", 1000)
    done = programs.execute(python(f"print({WORSE!r} * 10**4 + {BEST!r})"), None)
    assert sum(len(line.text) for line in done.output) <= 1000
    with pytest.raises(InputError, match="too much to check"):
        printed_solutions(done, ring)


def test_one_false_claim_among_many_solutions_fails_the_run(ring, tmp_path):
    code = f"print({WORSE!r} * 20_001 + {BEST.replace('10', '9')!r} + {BEST!r} * 20_000)"
    _, logged = run(ring, {"mine": python(code)}, tmp_path)
    assert logged["mine"]["wrong"] and "its claimed cost is 9" in logged["mine"]["error"]


@pytest.mark.parametrize("claim", ["cost: nan\n", "cost: 1\n", "cost: 1\n\n", "cost: 1\r"])
def test_no_line_is_dropped_to_make_the_rest_pass(ring, claim):
    for text in (claim + BEST, BEST + claim, WORSE + claim + BEST):
        with pytest.raises(InputError, match="holds no solution"):
            printed_solutions(programs.execute(printing(text), None), ring)


def test_without_linuxs_help_a_program_is_ended_with_a_child_in_another_session(monkeypatch):
    monkeypatch.setattr(programs, "no_orphans", nullcontext)
    monkeypatch.setattr(programs, "GRACE", (1.0, 0))
    code = "import os, time\nif not os.fork(): os.setsid(); print(os.getpid(), flush=True)\ntime.sleep(60)"
    done = programs.execute(python(code), 0)
    assert done.status is None
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(int(done.output[0].text))
        assert child.status() == psutil.STATUS_ZOMBIE or not psutil.wait_procs([child], timeout=5)[1]


@pytest.mark.parametrize(
    ("command", "changed"),
    [
        ("python -m p", "p.py"),
        ("python -m p", "helper.py"),
        ("python -m pkg.main", "pkg/moves.py"),
        ("python pkg", "pkg/__main__.py"),
        ("python p.py", "pkg/moves.py"),
        ("python -c 'import p'", "helper.py"),
        ("python p.py --config=params.txt", "params.txt"),
        ("sh -c 'python p.py {seed} | cat'", "helper.py"),
        ("sh wrapper.sh", "bin/sa"),
        ("sh -c 'java -cp bin Main'", "bin/Moves.class"),
    ],
)
def test_the_hash_sees_the_code_that_a_command_reaches(tmp_path, monkeypatch, command, changed):
    files = {
        "p.py": "import os, helper",
        "helper.py": "from pkg import moves",
        "params.txt": "1",
        "other.py": "",
    }
    files |= {"pkg/main.py": "", "pkg/__main__.py": "", "pkg/moves.py": "", "out.txt": "", "bin/sa": ""}
    files |= {
        "wrapper.sh": "$(dirname $0)/bin/sa > out.txt",
        "bin/Main.class": "\1Moves\1",
        "bin/Moves.class": "",
    }
    monkeypatch.chdir(tmp_path)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "bin/sa").chmod(0o755)
    words = [sys.executable if word == "python" else word for word in shlex.split(command)]
    before = program_hash(words)
    for name in ("other.py", "out.txt"):
        (tmp_path / name).write_text("changed")
    assert program_hash(words) == before
    (tmp_path / changed).write_text(files[changed] + "\n# changed")
    assert program_hash(words) != before


def test_a_function_is_recognised_by_the_functions_that_it_calls(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    source = "def step():\n    return {}\ndef unused():\n    return {}\n"
    source += "def mine(i):\n    return [step() for _ in i]\n"
    hashes = []
    for values in ((1, 1), (1, 22), (333, 1)):
        (tmp_path / "calling.py").write_text(source.format(*values))
        hashes.append(own_heuristics.code_fingerprint(own_heuristics.find("calling:mine")))
        del sys.modules["calling"]
    assert hashes[0] == hashes[1] != hashes[2]


def test_a_rebuilt_program_is_not_mixed_with_the_old(ring, tmp_path):
    (script := tmp_path / "mine.py").write_text(f"print({WORSE!r})")
    commands = {"mine": [sys.executable, script]}
    run(ring, commands, tmp_path)
    script.write_text(f"print({BEST!r})")
    with pytest.raises(InputError, match="'mine' with different programs"):
        run(ring, commands, tmp_path, runs=2)


def test_the_example_program_prices_its_tours_correctly(tmp_path):
    command = [sys.executable, ROOT / "examples" / "local_search.py", "{matrix}", "{seed}", "0.3"]
    _, logged = run("random20", {"example": command}, tmp_path)
    line = logged["example"]
    assert evaluate(read("random20"), Solution(line["tour"], line["cars"])).cost == line["cost"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("a=./missing", "no such program"),
        (f"a={shlex.quote(str(ROOT / 'README.md'))}", "not executable"),
        ("a=", "no command"),
        ("a=echo 'open", "cannot read the command"),
        ("a=echo > file", "without a shell"),
        ("a=echo {matrx}", "did you mean 'matrix'"),
        ("a=echo {time_limit}", "give a time limit"),
    ],
)
def test_a_bad_command_is_refused_before_a_log_is_made(ring, tmp_path, command, message):
    with pytest.raises(InputError, match=message):
        run(ring, command, tmp_path)
    assert not (tmp_path / "runs.jsonl").exists()


@pytest.mark.parametrize(
    "layout",
    [
        "cost: {cost}\ntour: 0 1 2 3 4\ncars: {cars}\n",
        "tour: 0 1 2 3 4\ncars: {cars}\ncost: {cost}\n",
        "iteration 12\ncost: {cost}\ntour: 0 1 2 3 4\ncars: {cars}\ntime: 0.5\n",
        "{cost}\n0 1 2 3 4\n{cars}\n\n",
        "-----\n{cost}\n0 1 2 3 4\n{cars}\n\n",
        "0 1 2 3 4\r\n{cars}\r\n{cost}\r\n\r\n",
        "cost: {cost}, tour: 0 1 2 3 4, cars: {cars}\n",
        '{{"cost": {cost}, "tour": [0, 1, 2, 3, 4], "cars": [{listed}]}}\n',
        '{{\n  "cost": {cost},\n  "tour": [0, 1, 2, 3, 4],\n  "cars": [{listed}]\n}}\n',
    ],
)
@pytest.mark.parametrize("error", [0, 1])
def test_solutions_are_told_apart_in_each_layout_also_if_falsely_priced(ring, layout, error):
    steps = [(17 + error, "0 0 0 0 0"), (14 + error, "1 1 1 1 1"), (10 + error, "0 0 1 1 1")]
    texts = [layout.format(cost=cost, cars=cars, listed=cars.replace(" ", ", ")) for cost, cars in steps]
    answers = printed_solutions(finished(*texts), ring)
    assert [(it.claimed_cost, " ".join(map(str, it.cars))) for _, it in answers] == steps
    assert [seconds for seconds, _ in answers] == [1, 2, 3]


@pytest.mark.parametrize("layout", ["{}\n\n", "tour: {}\n", "NAME : a\nTOUR_SECTION\n{}\n-1\nEOF\n"])
def test_a_tour_without_cars_is_not_taken_for_the_cars_of_the_one_before(ring, layout):
    first = int("TOUR_SECTION" in layout)
    tours = [(0, 2, 1, 3, 4), (0, 1, 3, 2, 4), (0, 1, 2, 4, 3), (0, 1, 2, 3, 4)]
    texts = [layout.format(" \n"[first].join(str(city + first) for city in tour)) for tour in tours]
    assert [(it.tour, it.cars) for _, it in printed_solutions(finished(*texts), ring)] == [
        (it, None) for it in tours
    ]


def test_solutions_with_a_line_for_each_rental_may_end_with_their_cost(ring):
    one, two = "car 1: 0 -> 1 -> 2 -> 3 -> 4 -> 0\n", "car 0: 0 -> 1 -> 2\ncar 1: 2 -> 3 -> 4 -> 0\n"
    answers = printed_solutions(finished(*[f"{one}cost: 14\n\n", f"{two}cost: 10\n"]), ring)
    assert [(it.claimed_cost, it.cars) for _, it in answers] == [(14, (1,) * 5), (10, (0, 0, 1, 1, 1))]


def test_a_solution_that_a_kill_cuts_at_any_byte_does_no_harm(ring):
    for at in range(len(BEST)):
        done = programs.execute(python(f"print({WORSE + BEST[:at]!r}, end=''); raise SystemExit(1)"), None)
        answers = printed_solutions(done._replace(status=None), ring)
        assert [(it.claimed_cost, it.cars) for _, it in answers] == [(14, (1, 1, 1, 1, 1))]


def test_tours_under_a_quota_may_differ_in_length(ring):
    prizes = Instance(ring.travel, ring.fee, bonus=[1] * 5, quota=2)
    answers = printed_solutions(finished(WORSE, "cost: 2\ntour: 0 1\ncars: 0 0\n"), prizes)
    assert [it.tour for _, it in answers] == [(0, 1, 2, 3, 4), (0, 1)]


SOUND = "tour: 0 1 2 3 4\ncars: 0 0 1 1 1\n"
DETOUR = "tour: 0 2 1 3 4\n"


def test_bench_is_as_strict_as_verify(ring, tmp_path):
    claims = ["", "obj: 1", "custo: 1", "cost: nan", "lower bound: 11", "lower bound: 10", "status: optimal"]
    texts = [f"{SOUND}{claim}\n" for claim in claims] + [WORSE + "status: optimal\n"]
    texts += [json.dumps({"tour": [0, 1, 2, 3, 4], key: 1}) for key in ("tour_length", "obj", "seed")]
    passes = []
    for at, text in enumerate(texts):
        (tmp_path / str(at)).mkdir()
        (file := tmp_path / str(at) / "ring.txt").write_text(text)
        try:
            passes.append(verify(ring, file).passed)
        except InputError:
            passes.append(False)
    commands = {f"p{at}": printing(text) for at, text in enumerate(texts)}
    imports = {f"i{at}": tmp_path / str(at) for at in range(len(texts))}
    report, _ = run(ring, commands, tmp_path, imports=imports)
    assert [not row.wrong for row in report.rows] == passes * 2 and sum(passes) == 4


def test_another_run_refutes_a_claimed_optimum_and_a_function_hides_no_key(ring, tmp_path):
    commands = {"boast": printing(DETOUR + "status: optimal\n"), "best": printing(BEST)}
    methods = {"key": lambda instance: {"tour": [0, 1, 2, 3, 4], "tour_length": 1}}
    report, _ = run(ring, commands, tmp_path, methods=methods)
    assert [row.wrong for row in report.rows] == [1, 1, 0] and "a solution for 10 refutes" in str(report)


def test_numbers_are_positions_for_a_program_that_sees_no_names(ring, tmp_path):
    named = ring.replace(city_names=["4", "3", "2", "1", "0"])
    commands = {"blind": [*printing(BEST), "{matrix}"], "seeing": [*printing(BEST), "{json}"]}
    assert [row.best for row in run(named, commands, tmp_path)[0].rows] == [10, None]
    del commands["blind"]
    assert run(named, commands, tmp_path, numbers="positions")[0].rows[0].best == 10
