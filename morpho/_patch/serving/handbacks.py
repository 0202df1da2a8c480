"""The calls that morpho would accept, but that go to the original."""

import numbers
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from ..._core import traits
from .call import Call


class Handback(NamedTuple):
    reason: str
    applies: Callable[[Call], Any]
    traits: int  # It applies to no call without one of these.
    parameters: tuple[str, ...]  # Those that give a call the trait GIVEN.
    only_strict: bool


def handback(
    reason: str, needs: int = 0, given: tuple[str, ...] = (), *, only_strict: bool = False
) -> Callable[[Callable[[Call], Any]], Handback]:
    """Decorate a test of the calls that have a trait in `needs`, or an argument in `given`."""
    wanted = needs | traits.GIVEN * bool(given)
    return lambda applies: Handback(reason, applies, wanted, given, only_strict)


_PLAIN = frozenset({np.ndarray, np.memmap, type(None), bool, int, str, type, range, slice})


def _foreign_kind(value: Any) -> type | None:
    kind = type(value)
    if kind is tuple or kind is list:
        others = (item for item in value if type(item) is not int)
        return next(filter(None, map(_foreign_kind, others)), None)
    if kind in _PLAIN or isinstance(value, (numbers.Real, np.generic, np.dtype, str)):
        return None
    return None if kind.__module__.startswith("numpy.random") else kind


def foreign_argument(call: Call) -> str | None:
    """Name a keyword that the original lacks, or a value that it may return in its own kind."""
    for name, value in call.items():
        if name not in call.target.places:
            return f"this release has no keyword {name}"
        if name in ("properties", "extra_properties") and isinstance(value, Collection):
            continue
        if kind := _foreign_kind(value):
            return f"a {kind.__module__.partition('.')[0]} {kind.__name__}"
    return None
