"""Counters by name, in memory that a process shares with its workers.

The memory has no name in any folder, so nothing is left of it however the processes end.
"""

import mmap
import os
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .._kernels.runtime.counters import Counter

_HEAD = struct.Struct("Q4d")  # That of a `Counter`'s record. Its name follows.
_RECORD_BYTES = 512
_BYTES = _RECORD_BYTES << 14  # Only the records in use take up memory.


def _nameless_file() -> int:
    if hasattr(os, "memfd_create"):
        return os.memfd_create("morpho")
    import tempfile

    # Given a folder, `tempfile` leaves its own choice open for the program.
    with tempfile.TemporaryFile(dir=os.environ.get("TMPDIR", "/tmp")) as file:
        return os.dup(file.fileno())


class SharedTable:
    """It pickles only for a process that `multiprocessing` is starting, which then shares it."""

    def __init__(self, handle: Any = None) -> None:
        if sys.platform == "win32":
            self._tag = handle or f"morpho-{os.urandom(16).hex()}"
            self._memory = mmap.mmap(-1, _BYTES, tagname=self._tag)
        else:
            self._file = handle.detach() if handle else _nameless_file()
            os.set_inheritable(self._file, False)
            os.ftruncate(self._file, _BYTES)
            self._identity = os.fstat(self._file)
            self._memory = mmap.mmap(self._file, _BYTES)

    def __reduce__(self) -> tuple[Any, ...]:
        if sys.platform == "win32":
            return SharedTable, (self._tag,)
        from multiprocessing.reduction import DupFd

        with suppress(OSError):
            if os.path.samestat(self._identity, os.fstat(self._file)):
                return SharedTable, (DupFd(self._file),)
        return SharedTable, ()  # The program has closed the file, as a daemon does.

    def counter(self, name: str) -> Counter:
        text = name.encode(errors="replace")[: _RECORD_BYTES - _HEAD.size]
        tag = zlib.crc32(text) << 32 | zlib.adler32(text) | 1 << 63
        counter = Counter(self._memory, _RECORD_BYTES, tag)
        start = counter.offset + _HEAD.size
        self._memory[start : start + len(text)] = text  # Whoever came first may have been killed.
        return counter

    def counts(self) -> Iterator[tuple[str, list[float]]]:
        """Yield the name and the numbers of each counter that has counted."""
        for at in range(0, _BYTES, _RECORD_BYTES):
            tag, *numbers = _HEAD.unpack_from(self._memory, at)
            if not tag:
                return
            if numbers[0]:
                text = self._memory[at + _HEAD.size : at + _RECORD_BYTES]
                yield text.rstrip(b"\0").decode(errors="replace"), numbers
