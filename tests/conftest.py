import pytest

from cars_mip.models.parameters import CutParams, EngineParams, TailOffRule
from cars_mip.models.solvers.calendar import run as calendar
from cars_mip.runtime.compiling import compiling, load_kernels
from cars_mip.runtime.cores import available_cores
from cars_mip.solving.interpreted import take_try
from cars_mip.solving.methods import warm_ups_for
from cars_mip.solving.settings import Settings


def pytest_sessionstart():
    """Use up the tries without the compiler, so that no test depends on what the cache holds."""
    while take_try():
        pass


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Fill the kernels' cache before the workers of ``-n`` start, or each would compile all of them."""
    warm_ups = warm_ups_for(Settings(), None, additions=True)
    warm_ups += [calendar.warm_up, *warm_ups_for(Settings(method="backtrack"), None)]
    compiling(lambda: load_kernels(warm_ups, available_cores()))


@pytest.fixture
def bushy(monkeypatch):
    """Branch early, so that small instances have trees."""
    early = TailOffRule(1, 1e9)
    params = EngineParams(CutParams(root=early, node=early))
    monkeypatch.setattr("cars_mip.solving.settings.DEFAULT_ENGINE", params)
    return params
