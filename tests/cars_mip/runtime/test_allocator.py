"""Memory on a Dask worker."""

import os
import platform
import subprocess
import sys

import pytest

PAGE_FAULTS = """
from resource import RUSAGE_SELF, getrusage
from cars_mip.runtime.allocator import reusing_memory

def count(size):
    before = getrusage(RUSAGE_SELF).ru_minflt
    for _ in range(100):
        b"x" * size
    print(getrusage(RUSAGE_SELF).ru_minflt - before)

count(10**6)
with reusing_memory():
    with reusing_memory():
        pass
    count(10**6)
count(2 * 10**6)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc heeds Dask's setting")
def test_freed_memory_is_reused_until_the_last_task_ends():
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    counts = subprocess.check_output([sys.executable, "-c", PAGE_FAULTS], env=environment)
    before, meanwhile, after = map(int, counts.split())
    assert 10 * meanwhile < min(before, after)
