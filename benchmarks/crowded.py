"""Hold morpho's default threads against one thread, on an idle and on a busy machine.

    python benchmarks/crowded.py [--seconds S] [NAME ...]

A NAME picks the rows that contain it. Times are means, not best runs: a stall counts.
Exits 1 when a row falls short.
"""

import argparse
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from multiprocessing.pool import Pool

import morpho
import numpy as np
from skimage import data

IMAGE = np.ascontiguousarray(data.retina()[:1024, :1024, 1])
DISK = morpho.disk(10)
CORES = morpho.get_workers()


def segment() -> None:
    mask = morpho.opening_by_reconstruction(IMAGE, DISK) > 100
    morpho.label(mask)
    morpho.distance_transform(mask)


def chain() -> None:
    morpho.geodesic_dilation(IMAGE // 2, IMAGE, 64)


def erode() -> None:
    morpho.erosion(IMAGE, DISK)


def mean_time(job: Callable[[], None], alone: bool, seconds: float) -> float:
    with morpho.set_workers(1) if alone else nullcontext():
        start, calls = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - start) < seconds:
            job()
            calls += 1
    return elapsed / calls


@contextmanager
def busy(cores: int) -> Iterator[None]:
    spin = "import time\nend = time.time() + 60\nwhile time.time() < end: pass"
    others = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(cores)]
    try:
        yield
    finally:
        for other in others:
            other.kill()
            other.wait()


def holds(name: str, target: float, measure: Callable[[bool], float]) -> bool:
    speed = np.median([measure(True) / measure(False) for _ in range(5)])
    verdict = "ok" if speed >= target else "SHORT"
    print(f"{name:32}{speed:6.2f}x one thread's speed  target {target}x  {verdict}", flush=True)
    return verdict == "ok"


def in_pool(pool: Pool, alone: bool, seconds: float) -> float:
    return np.mean(pool.starmap(mean_time, [(segment, alone, seconds)] * CORES, chunksize=1))


def main() -> int:
    parser = argparse.ArgumentParser(description="Hold the default threads against one thread.")
    parser.add_argument("names", nargs="*", default=[""], help="parts of row names, such as 'idle'")
    parser.add_argument("--seconds", type=float, default=0.5, help="the length of one measurement")
    options = parser.parse_args()

    def is_chosen(name: str) -> bool:
        return any(part in name for part in options.names)

    rows = []
    for job in (segment, chain, erode):
        for label, cores, target in [("idle", 0, 1.3), ("half busy", CORES // 2, 0.8)]:
            if is_chosen(name := f"{job.__name__}, {label}"):
                with busy(cores):
                    measure = partial(mean_time, job, seconds=options.seconds)
                    rows.append(holds(name, target, measure))
    if is_chosen(name := "segment, a process a core"):
        with multiprocessing.get_context("spawn").Pool(CORES) as pool:
            rows.append(holds(name, 0.8, partial(in_pool, pool, seconds=options.seconds)))
    if not rows:
        parser.error("no row has such a name")
    print(f"{sum(rows)} of {len(rows)} rows hold")
    return 0 if all(rows) else 1


if __name__ == "__main__":
    sys.exit(main())
