"""A cache whose size is bounded in bytes, for keys and values that hold footprints."""

from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")

_MOST_BYTES = 1 << 23
_MOST_ENTRIES = 512


class Cache(dict[tuple, Value]):
    """``cache[a, b]`` is ``make(a, b)``, and `weigh` gives the bytes of a key and its value.

    A full cache starts afresh. That makes a hit a plain look-up, and needs no lock.
    """

    def __init__(self, make: Callable[..., Value], weigh: Callable[[Any, Value], int]) -> None:
        self._make, self._weigh, self._bytes = make, weigh, 0

    def __missing__(self, key: tuple) -> Value:
        value = self._make(*key)
        if (size := self._weigh(key, value)) <= _MOST_BYTES:
            if self._bytes + size > _MOST_BYTES or len(self) >= _MOST_ENTRIES:
                self.clear()
                self._bytes = 0
            self[key] = value
            self._bytes += size
        return value
