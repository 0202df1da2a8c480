"""Counts the patched calls of a program and of its workers, for `morpho run --report`."""

import os
import tempfile
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_REASON_WIDTH = 72


class Report:
    """A folder with a file a process, and a line a call.

    Lines are written at once, because a pool ends its workers without warning.
    """

    def __init__(self, folder: str | None = None) -> None:
        self.folder = folder or tempfile.mkdtemp(prefix="morpho-report-")
        self._files: dict[int, int] = {}  # By process, so that a forked child opens its own.
        self._local = threading.local()

    def note(self, function: str, seconds: float, reason: str | None) -> None:
        if getattr(self._local, "is_paused", False):
            return
        reason = " ".join((reason or "").split())[:_REASON_WIDTH]
        try:
            if (process := os.getpid()) not in self._files:
                path = os.path.join(self.folder, str(process))
                self._files[process] = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
            os.write(self._files[process], f"{function}\t{seconds:.3g}\t{reason}\n".encode())
        except OSError:  # A full disk, or a worker that outlives the program, is no reason to fail.
            pass

    def close(self) -> None:
        while self._files:
            os.close(self._files.popitem()[1])

    def table(self) -> str:
        served, seconds = Counter[str](), defaultdict[str, float](float)
        handed_back: dict[str, Counter[str]] = defaultdict(Counter)
        for path in Path(self.folder).iterdir():
            with path.open(encoding="utf-8", errors="replace") as lines:
                for line in lines:
                    if not line.endswith("\n"):
                        continue
                    function, time, reason = line[:-1].split("\t")
                    if reason:
                        handed_back[function][reason] += 1
                    else:
                        served[function] += 1
                        seconds[function] += float(time)
        names = sorted({*served, *handed_back}, key=lambda name: (-seconds[name], name))
        if not names:
            return "morpho: the program called no function that morpho replaces"
        width = max(map(len, names))
        rows = [f"{'function':{width}}  {'morpho':>7}  {'ms':>9}  {'original':>8}  reason"]
        for name in names:
            start = f"{name:{width}}  {served[name]:7}  {seconds[name] * 1e3:9.1f}"
            for reason, count in handed_back[name].most_common(5) or [("", 0)]:
                rows.append(f"{start}  {count:8}  {reason}".rstrip())
                start = " " * len(start)
            if rest := sum(count for _, count in handed_back[name].most_common()[5:]):
                rows.append(f"{start}  {rest:8}  others")
        return "\n".join(rows)


current: Report | None = None


@contextmanager
def paused() -> Iterator[None]:
    """Leave out this thread's calls, which are not the program's."""
    if current is None:
        yield
        return
    previous, current._local.is_paused = getattr(current._local, "is_paused", False), True
    try:
        yield
    finally:
        current._local.is_paused = previous
