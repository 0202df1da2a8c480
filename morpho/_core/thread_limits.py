"""Tells the thread pool what the environment, OpenMP and threadpoolctl allow it.

`import morpho` runs this, so nothing is read or loaded until a call needs it. A script can then
still set its variables after the import, as it must under `morpho run`.
"""

import os
import sys
from functools import cache
from types import ModuleType

from .._kernels.runtime import team, thread_limits
from .imports import Watcher

_BINDING = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY")
_STACK_SIZES = ("OMP_STACKSIZE", "GOMP_STACKSIZE", "KMP_STACKSIZE")


@cache
def openmp() -> tuple[object, list[list[int]]] | None:
    """Load OpenMP, if the build has it, and return its parallel region and its places.

    Under OMP_PROC_BIND, the runtime binds the thread that loads it to one place. That is undone,
    since the program's other threads and its children would inherit it.
    """
    affinity = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    try:
        from .._kernels.runtime import openmp as runtime

        return (runtime.PARALLEL_REGION, runtime.places()) if runtime.AVAILABLE else None
    except ImportError:  # The runtime's library is missing, and plain threads will do.
        return None
    finally:
        if affinity and os.sched_getaffinity(0) != affinity:
            os.sched_setaffinity(0, affinity)


def _number_in(variable: str) -> int:
    first = os.environ.get(variable, "").split(",")[0].strip()
    return int(first) if first.isdecimal() else 0


def _configure() -> None:
    from . import quotas

    runtime = openmp() if any(name in os.environ for name in _BINDING) else None
    thread_limits.set_limits(
        _number_in("OMP_NUM_THREADS"),  # By which joblib and job schedulers ration any threads.
        quotas.cpu_quota() or 0,
        _number_in("OMP_THREAD_LIMIT"),
        runtime[1] if runtime else [],
    )


def _find_region() -> object:
    """Return the parallel region that is to start more helpers, or None for plain threads.

    OpenMP ends the process if the system refuses it a thread, so it gets no chance to be refused.
    Nor may the helpers' stacks have a size that was chosen for another library.
    """
    from . import quotas

    if quotas.may_refuse_threads() or any(name in os.environ for name in _STACK_SIZES):
        return None
    runtime = openmp()
    return runtime[0] if runtime else None


def _register(threadpoolctl: ModuleType) -> None:
    """Have threadpoolctl treat the pool as an OpenMP library, whichever threads it has."""
    if not hasattr(threadpoolctl, "register"):  # Before version 3.2.
        return

    class MorphoController(threadpoolctl.LibController):  # type: ignore[name-defined]
        user_api, internal_api = "openmp", "morpho"
        filename_prefixes, check_symbols = ("team.",), ("PyInit_team",)

        def get_num_threads(self) -> int:
            return thread_limits.pool_limit()

        def set_num_threads(self, num_threads: int) -> None:
            thread_limits.settings.pool_limit = max(1, int(num_threads))

        def get_version(self) -> str:
            return sys.modules["morpho"].__version__

        def set_additional_attributes(self) -> None:
            pass

    threadpoolctl.register(MorphoController)


def install() -> None:
    thread_limits.on_first_use(_configure)
    team.set_region_finder(_find_region)
    # Importing threadpoolctl here would cost time, and it sets an environment variable.
    if "threadpoolctl" in sys.modules:
        import threadpoolctl  # This waits if another thread is still importing it.

        _register(threadpoolctl)
    else:
        sys.meta_path.insert(0, Watcher("threadpoolctl".__eq__, _register))
