"""What a run does while the cache is empty, and which kernels it loads, in a process of its own."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

from cars_mip.runtime.jit import cache_root
from tests.support import ROOT


@contextmanager
def python(code, cache):
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n" + code
    options = {"cwd": ROOT, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = os.environ | {"CARS_MIP_CACHE": str(cache)}
    with subprocess.Popen([sys.executable, "-c", code], env=environment, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def output(code, cache):
    with python(code, cache) as process:
        out, err = process.communicate()
    assert process.returncode == 0, err
    return out, err


def test_interpreted_kernels_agree_with_the_brute_force_and_their_proofs_hold(tmp_path):
    code = f"""
from pathlib import Path
import cars_mip
from cars_mip.models.proof.checker import check_proof
from cars_mip.solving import interpreted
from tests.support import brute_force, random_instance, with_random_quota

interpreted._TRIES, interpreted._MOST_SECONDS = 1000, 60
brief = dict(gvnd=cars_mip.GvndParams(restarts=2), ma=cars_mip.MaParams(population=3, generations=1))
proof = {str(tmp_path / "proof")!r}
for seed in range(45):
    instance = random_instance(seed) if seed % 2 else with_random_quota(random_instance(seed), seed)
    method = ("auto", "branch-and-cut", "mip")[seed % 3]
    if method == "mip" and max(instance.travel.max(), instance.fee.max()) > 10**6:
        method = "auto"
    options = dict() if method == "branch-and-cut" else dict(brief)
    if method != "mip":
        options["proof"] = proof
    result, optimum = cars_mip.solve(instance, method, **options), brute_force(instance)
    if optimum is None:
        assert result.status == "infeasible", seed
    else:
        assert (result.status, result.cost) == ("optimal", instance.unscale(optimum)), seed
    assert method == "mip" or check_proof(instance, Path(proof).read_bytes()) == optimum, seed
"""
    assert output(code, tmp_path) == ("", "")
    assert not list(tmp_path.rglob("*.nbc"))


def test_the_tries_run_out_across_processes(tmp_path):
    code = "from cars_mip.solving.interpreted import take_try; print(take_try() + take_try() + take_try())"
    assert [output(code, tmp_path)[0] for _ in range(2)] == ["3\n", "2\n"]


def test_a_try_that_leaves_a_gap_is_followed_by_compiling_and_survives_ctrl_c(tmp_path):
    code = """
import cars_mip
from cars_mip.solving import auto

auto.grow_tree = lambda tracker, *_: tracker.offer(range(10), [0] * 10) and None
result = cars_mip.solve(cars_mip.read("towns10"), threads=1)
print(result.status, result.interrupted)
"""
    with python(code, tmp_path) as process:
        assert "Compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stdout.readline() == "feasible True\n"


def test_processes_share_the_warm_ups_and_fill_one_cache(tmp_path):
    (tmp_path / "parts.py").write_text("""
import os, time
from pathlib import Path
from cars_mip.runtime.jit import inner_kernel, kernel

@inner_kernel
def double(x):
    return 2 * x

@kernel
def quadruple(x):
    return double(double(x))

done = Path(__file__).with_name("done")

def wait():
    while not done.exists():
        time.sleep(0.01)

def work():
    assert quadruple(3) == 12
    done.touch()

def either(parent):
    wait() if os.getpid() == parent else work()
""")
    code = f"""
import os, sys, psutil
from functools import partial
sys.path.append({str(tmp_path)!r})
import parts
from cars_mip.runtime.compiler_pool import CompilerPool

CompilerPool([partial(parts.either, os.getpid())] * 2).run(2)
print(parts.quadruple(3), parts.quadruple.stats.cache_misses.total(), psutil.Process().children())
"""
    assert output(code, tmp_path)[0] == "12 0 []\n"


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_no_compiler_outlives_the_run(stop, tmp_path):
    code = "import cars_mip; cars_mip.solve(cars_mip.generate(40, 3), threads=2)"
    with python(code, tmp_path) as process:
        assert "Compiling" in process.stderr.readline()
        while not (children := psutil.Process(process.pid).children()):
            time.sleep(0.01)
        process.send_signal(getattr(signal, stop))
        process.wait()
    deadline = time.monotonic() + 15
    while any(map(is_alive, children)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_no_kernel_is_loaded_on_the_clock(method):
    code = f"""
import cars_mip
from numba.core.dispatcher import Dispatcher
from cars_mip.runtime.compiling import _current_job
from tests.support import random_instance, with_random_quota

def spy(self, signature, compile=Dispatcher.compile):
    if _current_job.get(None) is None:
        print(self.py_func)
    return compile(self, signature)

Dispatcher.compile = spy
restricted = [random_instance(seed, 9) for seed in range(12)]
plain = [cars_mip.generate(cities, 4) for cities in (20, 70, 100)]
for instance in [*restricted, *plain, *(with_random_quota(it, 0) for it in (*restricted, plain[0]))]:
    if {method!r} == "auto" or (instance.num_cities <= 20 and instance.travel.max() < 10**6):
        cars_mip.solve(instance, {method!r}, time_limit=0.5)
"""
    assert output(code, cache_root())[0] == ""
