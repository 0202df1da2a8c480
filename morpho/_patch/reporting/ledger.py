"""Counts what patched calls did, in this process and in its workers.

A worker adds each call to the table of every process above it. So those are always up to date, as
they must be: a pool ends its workers without warning.
"""

from __future__ import annotations

import threading
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..._core.shared_table import Counter, SharedTable


class Key(NamedTuple):
    function: str
    kind: str
    detail: str = ""
    place: str = ""


class Sums(NamedTuple):
    calls: float = 0
    first: float = 0  # The key's kind says of what.
    second: float = 0
    largest: float = 0

    def plus(self, other: Sums, sign: int = 1) -> Sums:
        calls, first, second = (self[at] + sign * other[at] for at in range(3))
        return Sums(calls, first, second, max(self.largest, other.largest))


_lock = threading.RLock()  # A signal's handler may make a patched call.
_numbers: dict[Key, list[float]] = {}
_events: set[str] = set()
_above: list[SharedTable] = []  # The program's table comes first.
_own: list[SharedTable] = []  # One, once this process has started a worker.
_counters: dict[Key, list[Counter]] = {}  # In the tables above.


def _counters_of(name: str, tables: list[SharedTable]) -> list[Counter]:
    try:
        return [table.counter(name) for table in tables]
    except IndexError:  # A full table is no reason to fail.
        return []


def add(key: Key, first: float = 0, second: float = 0, largest: float = 0) -> None:
    """Count one call."""
    with _lock:
        if (numbers := _numbers.get(key)) is None:
            _counters[key] = _counters_of("\n".join(key), _above)
            numbers = _numbers[key] = [0.0] * 4
        numbers[0] += 1
        numbers[1] += first
        if second:
            numbers[2] += second
            numbers[3] = max(numbers[3], float(largest))
        if _above:
            for counter in _counters[key]:
                counter.add(first, second, largest)


def totals() -> dict[Key, Sums]:
    """Return the sums of this process and its descendants."""
    with _lock:
        found = {key: Sums(*numbers) for key, numbers in _numbers.items()}
    for table in _own:
        for name, numbers in table.counts():
            key = Key(*name.split("\n", 3))
            found[key] = Sums(*numbers).plus(found.get(key, Sums()))
    return found


def is_first(event: str) -> bool:
    """Say True once for each event, among a program and its workers."""
    with _lock:
        if event in _events:
            return False
        _events.add(event)
        return all(counter.is_new for counter in _counters_of(event, (_above or _own)[:1]))


def tables_for_a_worker() -> list[SharedTable]:
    if not _own:
        from ..._core.shared_table import SharedTable

        with _lock, suppress(OSError):  # Without a table, the worker only goes uncounted.
            _own[:] = _own or [SharedTable()]
            for event in _events:
                _counters_of(event, _own)
    return [*_above, *_own]


def become_worker(tables: list[SharedTable] | None = None) -> None:
    """Count afresh, and in these tables too. A forked child has inherited them."""
    global _lock
    _lock = threading.RLock()
    _above[:] = [*_above, *_own] if tables is None else tables
    _own.clear()
    _numbers.clear()
