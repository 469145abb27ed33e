import subprocess
import sys

import pytest

from cars_mip.models.parameters import CutParams, EngineParams, TailOffRule
from tests.support import ROOT

#: The modules whose ``warm_up`` reaches every kernel, in groups that share none.
KERNELS = (
    ["heuristics.search.run", "models.solvers.calendar.run"],
    ["models.lp.warm", "heuristics.annealer.run"],
    ["heuristics.paper.warm", "models.solvers.backtrack.run"],
)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Fill the kernels' cache before the workers of ``-n`` start, or each would compile all of them."""
    scripts = (
        "\n".join(f"import cars_mip.{name} as it; it.warm_up()" for name in group) for group in KERNELS
    )
    processes = [subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) for script in scripts]
    statuses = [process.wait() for process in processes]
    if any(statuses):
        pytest.exit("the kernels do not compile")


@pytest.fixture
def bushy(monkeypatch):
    """Branch early, so that small instances have trees."""
    early = TailOffRule(1, 1e9)
    params = EngineParams(CutParams(root=early, node=early))
    monkeypatch.setattr("cars_mip.solving.settings.DEFAULT_ENGINE", params)
    return params
