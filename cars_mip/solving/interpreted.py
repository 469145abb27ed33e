"""When a small instance is first tried without the compiler, which takes longer than its whole solve."""

import math
from contextlib import suppress
from dataclasses import replace

from cars_mip import __version__
from cars_mip.instances import Instance
from cars_mip.instances.instance import has_additions
from cars_mip.result import Result
from cars_mip.runtime.compiling import is_cached
from cars_mip.solving.methods import main_warm_ups
from cars_mip.solving.settings import Settings

_MOST_CITIES, _MOST_NODES = 30, 120
#: A try gets at most the second figure. Under a time limit below the first, it would hardly succeed.
_LEAST_SECONDS, _MOST_SECONDS = 3.0, 10.0
#: So many tries lose about as much time as compiling does. After them it is done, and lasts.
_TRIES = 5
_tries_here = 0


def interpreted_try(instance: Instance, settings: Settings) -> Settings | None:
    """The settings of such a try, if one is due. It is then counted."""
    seconds = min(settings.seconds or math.inf, _MOST_SECONDS)
    suitable = (
        settings.method in ("auto", "branch-and-cut", "mip")
        and instance.num_cities <= _MOST_CITIES
        and instance.num_cities * instance.num_cars <= _MOST_NODES
        and not has_additions(instance)
        and seconds >= _LEAST_SECONDS
        and settings.warm_start != "search"
        and (settings.checkpoint, settings.scheduler, settings.node_limit) == (None, None, None)
    )
    if not suitable or is_cached(main_warm_ups(settings)) or not take_try():
        return None
    return replace(settings, interpreted=True, time_limit=seconds, threads=1)


def ends_the_run(result: Result, settings: Settings) -> bool:
    """Otherwise the run starts afresh with compiled kernels, and has all its time."""
    if result.alternatives_proven is False:
        return result.interrupted
    closed = result.status in ("optimal", "infeasible")
    return closed or result.interrupted or (result.gap is not None and result.gap <= settings.gap)


def take_try() -> bool:
    """Count a try, unless they are used up. The cache keeps the count, as the length of a file."""
    from cars_mip.runtime.jit import cache_root

    global _tries_here
    _tries_here += 1
    with suppress(OSError, RuntimeError), open(cache_root() / f"tries-{__version__}", "ab") as file:
        _tries_here = max(_tries_here, file.tell() + 1)
        if _tries_here <= _TRIES:
            file.write(b".")
    return _tries_here <= _TRIES
