"""Simulate how far each operator can scale, on machines with more cores than this one.

    python benchmarks/scaling.py [--jobs] [NAME ...]

A NAME picks the rows that contain it. --jobs also lists where each call's time goes.

Each call is split for N workers, which then take turns on one thread, each by a clock of its
own. A batch of tasks lasts until its last worker is done, and all time outside tasks is serial.
Tasks that wait for each other take about a thousand turns each, so that their waits count.
The ceiling is one worker's time over that total. It leaves out memory bandwidth, the cost of
waking threads and the caches that more cores would bring. Needs Linux with glibc.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import morpho
import numpy as np
from morpho._core.threads import overriding
from morpho._kernels.runtime import team

sys.path.insert(0, str(Path(__file__).parent))
from suite import pictures

WORKERS = (4, 16, 64)
SIDE, EDGE = 4096, 256
SHORT_TURN, TURNS = 5e-6, 1000


class Batch(NamedTuple):
    tasks: int
    threads: int
    spent: float
    span: float


class Simulator:
    """Collects what the runtime reports, and learns which kinds of task wait for others."""

    def __init__(self) -> None:
        self.waits: dict[int, bool] = {}
        self.turns: dict[int, float] = {}
        self.batches: list[Batch] = []
        self.is_learning = True

    def turn(self, task: int) -> float:
        # Short turns share one cache between all workers, so independent tasks run whole.
        if self.is_learning or self.waits.get(task):
            return self.turns.get(task, SHORT_TURN)
        return math.inf

    def record(
        self, task: int, tasks: int, threads: int, spent: float, span: float, waited: bool
    ) -> None:
        self.waits[task] = waited or self.waits.get(task, False)
        self.turns[task] = max(SHORT_TURN, span / TURNS)
        self.batches.append(Batch(tasks, threads, spent, span))


def timed(
    call: Callable[[], Any], workers: int, simulator: Simulator, runs: int
) -> tuple[float, list[Batch]]:
    """Return the least serial time of some runs, and the quickest run of each batch."""
    serial, logs = math.inf, []
    with morpho.set_workers(workers), overriding("simulator", simulator):
        for _ in range(runs):
            simulator.batches = []
            start = time.thread_time()
            result = call()
            elapsed = time.thread_time() - start
            del result  # Freeing it is no part of the call.
            serial = min(serial, elapsed - sum(batch.spent for batch in simulator.batches))
            logs.append(simulator.batches)
    if len({len(log) for log in logs}) > 1:
        return serial, min(logs, key=lambda log: sum(batch.span for batch in log))
    return serial, [min(same, key=lambda batch: batch.span) for same in zip(*logs, strict=True)]


@cache
def image(ndim: int) -> np.ndarray:
    if ndim == 2:
        return pictures.mirrored(pictures.retina(), SIDE)
    return pictures.volume_of(pictures.retina()[300:, 300:], EDGE, EDGE)


@cache
def mask(ndim: int) -> np.ndarray:
    if ndim == 2:
        return pictures.specks(SIDE)
    return pictures.volume_of(pictures.specks(3 * EDGE), EDGE, EDGE)


def ball(array: np.ndarray, radius: int) -> np.ndarray:
    return morpho.disk(radius) if array.ndim == 2 else morpho.ball(radius // 2)


def floats(ndim: int) -> np.ndarray:
    return image(ndim).astype(np.float32)


def classes(ndim: int) -> np.ndarray:
    return image(ndim) // 8


def labels(ndim: int) -> np.ndarray:
    return morpho.label(mask(ndim))


def seeded(ndim: int) -> tuple[np.ndarray, np.ndarray]:
    return pictures.dome_seed(image(ndim)), image(ndim)


def marked(ndim: int) -> tuple[np.ndarray, np.ndarray]:
    return image(ndim) % 32 == 0, mask(ndim)


# Each row's input by its number of axes, and the call.
ROWS: dict[str, tuple[Callable[[int], Any], Callable[[Any], Any]]] = {
    "erosion, box of 3": (image, lambda a: morpho.erosion(a, pictures.box(3, a.ndim))),
    "erosion, box of 31": (image, lambda a: morpho.erosion(a, pictures.box(31, a.ndim))),
    "erosion, round": (image, lambda a: morpho.erosion(a, ball(a, 10))),
    "white_tophat, float32": (floats, lambda a: morpho.white_tophat(a, ball(a, 5))),
    "opening, bool": (mask, lambda a: morpho.opening(a, ball(a, 10))),
    "geodesic_dilation, 64 steps": (seeded, lambda pair: morpho.geodesic_dilation(*pair, 64)),
    "reconstruction": (seeded, lambda pair: morpho.reconstruction(*pair)),
    "opening_by_reconstruction": (image, lambda a: morpho.opening_by_reconstruction(a, ball(a, 5))),
    "fill_holes, grey": (image, morpho.fill_holes),
    "label, mask": (mask, morpho.label),
    "label, classes": (classes, morpho.label),
    "remove_small_objects, mask": (mask, lambda a: morpho.remove_small_objects(a, max_size=64)),
    "remove_small_objects, labels": (labels, lambda a: morpho.remove_small_objects(a, max_size=64)),
    "distance_transform": (mask, morpho.distance_transform),
    "distance_transform, float32": (mask, lambda a: morpho.distance_transform(a, dtype="f4")),
    "distance_transform, taxicab": (mask, lambda a: morpho.distance_transform(a, metric="taxicab")),
    "geodesic_distance": (marked, lambda pair: morpho.geodesic_distance(*pair)),
    "distance_transform, chessboard": (
        mask,
        lambda a: morpho.distance_transform(a, metric="chessboard"),
    ),
    "area_opening": (image, lambda a: morpho.area_opening(a, 64)),
    "local_maxima": (image, morpho.local_maxima),
    "h_maxima": (image, lambda a: morpho.h_maxima(a, 10)),
    "granulometry": (image, lambda a: morpho.granulometry(a, 5)),
}


def row(name: str, call: Callable[[], Any], runs: int, list_jobs: bool) -> None:
    simulator = Simulator()
    timed(call, WORKERS[0], simulator, 1)
    simulator.is_learning = False
    results = {workers: timed(call, workers, simulator, runs) for workers in (1, *WORKERS)}
    alone, *others = (serial + sum(b.span for b in batches) for serial, batches in results.values())
    ceilings = " | ".join(f"{alone / total:.1f}x" for total in others)
    print(f"| {name} | {1e3 * alone:.1f} ms | {ceilings} |", flush=True)
    for workers, (serial, batches) in results.items() if list_jobs else ():
        jobs = ", ".join(f"{1e3 * b.span:.2f} ({b.tasks}/{b.threads})" for b in batches[:20])
        print(f"    {workers:2} workers, ms: serial {1e3 * serial:.2f}; (tasks/threads) {jobs}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Simulate the ceiling on each operator's speed-up."
    )
    parser.add_argument("names", nargs="*", help="parts of row names, such as 'label, mask, 3-D'")
    parser.add_argument("--jobs", action="store_true", help="list each call's batches of tasks")
    parser.add_argument("--runs", type=int, default=3, help="runs to take the best of")
    options = parser.parse_args()
    if not team.SIMULATES:
        sys.exit("the simulation needs Linux with glibc")
    chosen = {
        f"{name}, {ndim}-D": (make, call, ndim)
        for name, (make, call) in ROWS.items()
        for ndim in (2, 3)
        if any(part in f"{name}, {ndim}-D" for part in options.names or [""])
    }
    if not chosen:
        parser.error(f"no row has such a name; the rows are {'; '.join(ROWS)}")
    print("| Operator | 1 worker |", " | ".join(f"{count} workers" for count in WORKERS), "|")
    print("| --- |" + " ---: |" * (1 + len(WORKERS)))
    for name, (make, call, ndim) in chosen.items():
        given = make(ndim)
        row(name, lambda call=call, given=given: call(given), options.runs, options.jobs)


if __name__ == "__main__":
    main()
