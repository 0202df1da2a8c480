"""Applies one function to many frames at once, each on one thread."""

import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any

from .._kernels.runtime import thread_limits
from . import hardware


def _submitted(
    submit: Callable[[Any], Future[Any]], frames: Iterable[Any]
) -> Iterator[Future[Any]]:
    """Submit each frame. If the source fails, its error takes its turn after their results."""
    try:
        for frame in frames:
            yield submit(frame)
    except Exception as error:
        failure: Future[Any] = Future()
        failure.set_exception(error)
        yield failure


class _Pipelines:
    """Threads that each take frames from one queue. Unlike an executor, it can do with too few."""

    def __init__(self, apply: Callable[[Any], Any], cpus: Iterator[int] | None, most: int) -> None:
        self._apply, self._cpus, self._most, self._started = apply, cpus, most, 0
        self._queue: SimpleQueue[tuple[Future[Any], Any] | None] = SimpleQueue()

    def _run(self, result: Future[Any], frame: Any) -> None:
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(self._apply(frame))
            except BaseException as error:
                result.set_exception(error)

    def _serve(self, cpus: tuple[int, ...]) -> None:
        thread_limits.unbind()
        thread_limits.settings.workers, thread_limits.settings.cpus = 1, cpus
        while job := self._queue.get():
            self._run(*job)
            del job  # An idle thread must not keep a frame alive.

    def submit(self, frame: Any) -> Future[Any]:
        if self._started < self._most:
            cpus = (next(self._cpus),) if self._cpus else ()
            try:
                threading.Thread(None, self._serve, "morpho", (cpus,), daemon=True).start()
                self._started += 1
            except RuntimeError:  # The system refused the thread.
                self._most = self._started
        result: Future[Any] = Future()
        if self._started:
            self._queue.put((result, frame))
        else:
            result.set_result(self._apply(frame))
        return result

    def close(self) -> None:
        for _ in range(self._started):
            self._queue.put(None)


def side_by_side(
    apply: Callable[[Any], Any], frames: Iterable[Any], pipelines: int, pin: bool
) -> Iterator[Any]:
    """Give each frame one thread of its own, and yield the results in order."""
    # Spread over the last-level caches, so that as few frames as possible compete for one.
    groups = hardware.cpu_groups(hardware.allowed_cpus())
    spread = [cpu for row in itertools.zip_longest(*groups) for cpu in row if cpu is not None]
    cpus = itertools.cycle(hardware.cores_first(spread))
    pool = _Pipelines(apply, cpus if pin else None, pipelines)
    pending: deque[Future[Any]] = deque()
    try:
        for result in _submitted(pool.submit, frames):
            pending.append(result)
            if len(pending) > pipelines:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for result in pending:
            result.cancel()
        pool.close()
