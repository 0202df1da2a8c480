"""Threads and instruction sets, as the user sees them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from .._kernels.runtime import dispatch, thread_limits
from . import hardware
from .arguments import as_integer
from .docs import documented
from .thread_limits import openmp

Function = TypeVar("Function", bound=Callable[..., Any])


@contextmanager
def overriding(setting: str, value: object) -> Iterator[None]:
    """Change one of the calling thread's settings for a while."""
    previous = getattr(thread_limits.settings, setting)
    setattr(thread_limits.settings, setting, value)
    try:
        yield
    finally:
        setattr(thread_limits.settings, setting, previous)


def requested_workers() -> int:
    """Return the number that `set_workers` has set for the calling thread, or 0."""
    return thread_limits.settings.workers


def pinned(cpus: Sequence[int]) -> AbstractContextManager[None]:
    """Keep the k-th thread of each kernel on ``cpus[k]``; no CPUs means no pinning."""
    return overriding("cpus", tuple(cpus))


class _Workers(AbstractContextManager[None]):
    """What `set_workers` returns: a context manager or decorator that warns if it is never used."""

    def __init__(self, count: int) -> None:
        self._count, self._is_used = count, False

    def _override(self) -> Any:
        self._is_used = True
        return overriding("workers", self._count)

    def __enter__(self) -> None:
        self._entered = self._override()
        self._entered.__enter__()

    def __exit__(self, *error: Any) -> None:
        self._entered.__exit__(*error)

    def __call__(self, function: Function) -> Function:
        return self._override()(function)

    def __del__(self) -> None:
        if not self._is_used:
            warnings.warn(
                f"set_workers({self._count}) has no effect by itself; "
                f"write `with morpho.set_workers({self._count}):` around the calls",
                RuntimeWarning,
                stacklevel=2,
            )


@documented()
def set_workers(n: int) -> _Workers:
    """Set the number of threads inside a ``with`` block, for the calling thread only.

    Parameters
    ----------
    n : int
        The most threads that a call may use; small images use fewer. Negative values count
        back from the number of CPUs, so -1 means all of them.

    Returns
    -------
    context manager
        For a ``with`` statement, or to decorate a function.

    Examples
    --------
    >>> with morpho.set_workers(1):
    ...     morpho.get_workers()
    1
    """
    cpus = len(hardware.allowed_cpus())
    n = as_integer(n, "n")
    if n == 0 or n < -cpus:
        raise ValueError(f"n, the number of workers, is {n}; use 1 or more, or -1 to -{cpus}")
    return _Workers(n if n > 0 else cpus + 1 + n)


@documented()
def get_workers() -> int:
    """Return the most threads that a call from this thread would use.

    Outside `set_workers` this is the least of what ``threadpoolctl.threadpool_limits``,
    ``OMP_NUM_THREADS``, the CPU affinity and the cgroup's quota allow. It is always 1 in a
    forked child.

    Returns
    -------
    int
        At least 1.

    Examples
    --------
    >>> morpho.get_workers() >= 1
    True
    """
    return thread_limits.workers()


@documented()
def info() -> dict[str, Any]:
    """Describe how morpho runs on this machine.

    Returns
    -------
    dict
        ``"simd"`` is the kernel set in use and ``"simd_available"`` lists those the CPU can
        run. ``"workers"`` is `get_workers`, ``"openmp"`` says whether the build has OpenMP,
        and ``"caches"`` maps ``"L1"``, ``"L2"`` and ``"L3"`` to bytes.

    Examples
    --------
    >>> morpho.info()["simd"] in morpho.info()["simd_available"]
    True
    """
    return {
        "simd": dispatch.current(),
        "simd_available": dispatch.available(),
        "workers": get_workers(),
        "openmp": openmp() is not None,
        "caches": {f"L{level}": hardware.cache_size(level) for level in (1, 2, 3)},
    }
