"""Lets an operator say that its result departs from the customary one, to whoever listens.

An operator notes a departure only where it learns of it at no cost, and on its caller's thread.
Its result never depends on whether anyone listens.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

_heard: ContextVar[set[str] | None] = ContextVar("heard", default=None)


def note(kind: str) -> None:
    """Say that the running call has departed in this way, such as "clipped" or "tie"."""
    if (heard := _heard.get()) is not None:
        heard.add(kind)


def during(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> tuple[Any, set[str]]:
    """Make a call, and return its result and the kinds that it has noted."""
    heard: set[str] = set()
    token = _heard.set(heard)
    try:
        return function(*args, **kwargs), heard
    finally:
        _heard.reset(token)
