"""Whether a patch holds, and in which mode."""

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Mode(NamedTuple):
    check: bool = False
    strict: bool = False


DEFAULT = Mode()
# None while no patch holds. A replacement that outlives its patch then only passes calls on.
current: Mode | None = None

_is_suspended = ContextVar("is_suspended", default=False)
is_suspended = _is_suspended.get
# The warnings' filters are global: two threads that save and restore them would leave them changed.
_filters_lock = threading.RLock()


def set_for(open_patches: list[Mode]) -> None:
    """Check, or be strict, if any open patch asks for it: a library's own patch undoes neither."""
    global current
    mode = Mode(*map(any, zip(*open_patches, strict=True)))
    current = None if not open_patches else DEFAULT if mode == DEFAULT else mode


@contextmanager
def suspended() -> Iterator[None]:
    """Let this thread's calls go to the originals, uncounted, and so the originals' inner calls."""
    token = _is_suspended.set(True)
    try:
        yield
    finally:
        _is_suspended.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """For calls that the patch makes for its own sake: suspended, and without warnings."""
    with suspended(), _filters_lock, warnings.catch_warnings(action="ignore"):
        yield


def _renew_lock() -> None:
    global _filters_lock
    _filters_lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
