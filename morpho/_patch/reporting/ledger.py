"""Counts what patched calls did, in this process and in its workers.

A worker keeps its numbers in mapped files, in a folder that it shares with the program. So they
are always up to date, as they must be: a pool ends its workers without warning.
"""

import atexit
import os
import struct
import threading
from contextlib import suppress
from typing import Any, NamedTuple

_RECORD_BYTES, _RECORDS_A_FILE = 512, 8
_NUMBERS = struct.Struct("4d")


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

    def plus(self, other: "Sums", sign: int = 1) -> "Sums":
        calls, first, second = (self[at] + sign * other[at] for at in range(3))
        return Sums(calls, first, second, max(self.largest, other.largest))


class Family(NamedTuple):
    """What a worker learns from the process that starts it."""

    folder: str
    parent: str


_lock = threading.RLock()  # A signal's handler may make a patched call.
_numbers: dict[Key, Any] = {}
_claimed: set[str] = set()
_folder, _owner = "", 0
_name = ""  # Empty in the program. A worker's starts with its parent's, and so do its files.
_free_records: list[memoryview] = []


def _new_numbers(key: Key) -> Any:
    if _name and _folder:
        # A full disk, or a worker that outlives the program, is no reason to fail.
        with suppress(OSError):
            if not _free_records:
                _free_records.extend(_new_file())
            record, room = _free_records.pop(), _RECORD_BYTES - _NUMBERS.size
            text = "\n".join(key).encode(errors="replace")[:room]
            record[_NUMBERS.size :] = text.ljust(room, b"\0")
            return record[: _NUMBERS.size].cast("d")
    return [0.0] * 4


def _new_file() -> list[memoryview]:
    import mmap

    size = _RECORD_BYTES * _RECORDS_A_FILE
    with open(os.path.join(_folder, f"{_name}.{len(_numbers)}"), "x+b") as file:
        file.write(bytes(size))
        file.flush()
        memory = memoryview(mmap.mmap(file.fileno(), size))
    return [memory[at : at + _RECORD_BYTES] for at in range(0, size, _RECORD_BYTES)]


def add(key: Key, first: float = 0, second: float = 0, largest: float = 0) -> None:
    """Count one call."""
    with _lock:
        if (numbers := _numbers.get(key)) is None:
            numbers = _numbers[key] = _new_numbers(key)
        numbers[0] += 1
        numbers[1] += first
        if second:
            numbers[2] += second
            numbers[3] = max(numbers[3], float(largest))


def _of_workers() -> list[tuple[Key, Sums]]:
    found = []
    with suppress(OSError):
        for name in os.listdir(_folder) if _folder else ():
            if name.startswith(f"{_name}-"):
                with open(os.path.join(_folder, name), "rb") as file:
                    while len(record := file.read(_RECORD_BYTES)) == _RECORD_BYTES:
                        if (sums := Sums(*_NUMBERS.unpack_from(record))).calls:
                            text = record[_NUMBERS.size :].rstrip(b"\0").decode(errors="replace")
                            found.append((Key(*text.split("\n", 3)), sums))
    return found


def totals() -> dict[Key, Sums]:
    """Return the sums of this process and its descendants."""
    with _lock:
        found = {key: Sums(*numbers) for key, numbers in _numbers.items()}
    for key, sums in _of_workers():
        found[key] = sums.plus(found.get(key, Sums()))
    return found


def is_first(event: str) -> bool:
    """Say True once for each event, which is a file's name, among a program and its workers."""
    with _lock:
        if event in _claimed:
            return False
        _claimed.add(event)
    try:
        if _folder:
            open(os.path.join(_folder, event), "x").close()
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True


@atexit.register  # Early, so that it runs after `multiprocessing` has waited for its workers.
def _remove_folder() -> None:
    global _folder
    if os.getpid() == _owner:  # A forked child may run the exit handlers too.
        import shutil

        with _lock:  # A later exit handler may still ask for the totals.
            _numbers.update({key: list(sums) for key, sums in totals().items()})
            folder, _folder = _folder, ""
        shutil.rmtree(folder, ignore_errors=True)


def family() -> Family:
    """Prepare for a worker."""
    global _folder, _owner
    if not _folder:
        import tempfile

        with _lock, suppress(OSError):
            _folder = _folder or tempfile.mkdtemp(prefix="morpho-report-")
            _owner = os.getpid()
            for event in _claimed:
                open(os.path.join(_folder, event), "w").close()
    return Family(_folder, _name)


def become_worker(of: Family | None = None) -> None:
    """Count afresh, in files. A forked child has its family already."""
    global _lock, _folder, _name
    _folder, parent = of or (_folder, _name)
    _lock, _name = threading.RLock(), f"{parent}-{os.urandom(6).hex()}" if _folder else ""
    _numbers.clear()
    _free_records.clear()
