"""Fill the holes of an image that no worker can hold, from Zarr to Zarr.

pip install ".[test]"
python benchmarks/out_of_core.py [--side 32768] [--compare-side 8192] [--chunk 4096] [--codec lz4]

The images are synthetic terrain, with basins of every size up to the image's own. They go in a
temporary folder, which needs up to 2 bytes a pixel.
"""

import argparse
import logging
import os
import re
import resource
import sys
import tempfile
import time
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import dask.array as da
import morpho
import morpho.dask
import numpy as np
import zarr
from distributed import Client, LocalCluster

sys.path.insert(0, str(Path(__file__).resolve().parent))  # `python -P` leaves it out.
from measuring import best_time, hardware

WORKERS = 2
WORKER_MEGABYTES = 400
GRID_STEP = 16  # Pixels between the heights that are interpolated.
CODECS = {"lz4": zarr.codecs.BloscCodec(cname="lz4"), "zstd": zarr.codecs.ZstdCodec(), "none": None}


class Run(NamedTuple):
    seconds: float
    visits: list[int]  # How many chunks each round read.
    worker_megabytes: float


def relief(side):
    """Return fractal heights on a coarse grid, around 128."""
    size = side // GRID_STEP + 2
    frequency = np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size)).astype(np.float32)
    frequency[0, 0] = np.inf
    noise = np.random.default_rng(0).standard_normal((size, size), np.float32)
    heights = np.fft.irfft2(np.fft.rfft2(noise) / frequency**1.3, noise.shape)
    return 128 + 35 * heights / heights.std()


def terrain(heights, rows, columns):
    """Return one chunk: the relief, interpolated, with sensor noise that leaves tiny pits."""
    for span in (columns, rows):
        at, rest = np.divmod(np.arange(span.start, span.stop), GRID_STEP)
        weight = (rest / GRID_STEP).astype(np.float32)[:, None]
        heights = np.ascontiguousarray(heights.T)
        heights = heights[at] * (1 - weight) + heights[at + 1] * weight
    noise = np.random.default_rng([rows.start, columns.start]).integers(0, 4, heights.shape, "u1")
    return heights.clip(0, 252).astype(np.uint8) + noise


def new_store(folder, side, layout):
    return zarr.create_array(tempfile.mkdtemp(dir=folder), shape=(side, side), **layout)


def write_terrain(store):
    heights = relief(store.shape[0])
    for place in da.core.slices_from_chunks(da.from_zarr(store).chunks):
        store[place] = terrain(heights, *place)


def peak_megabytes():
    """Return the most memory that this process has had resident."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, getrusage would include the peak of the parent before it started this process.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


@contextmanager
def small_cluster(folder):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    options["silence_logs"] = logging.CRITICAL  # Workers may log a traceback as they close.
    limits = {"threads_per_worker": 1, "memory_limit": f"{WORKER_MEGABYTES}MB"}
    with LocalCluster(n_workers=WORKERS, **limits, **options) as cluster, Client(cluster) as client:
        yield client


def fill_on_disk(client, source, target):
    visits, workers = [], client.run(os.getpid)
    start = time.perf_counter()
    image = da.from_zarr(source)
    filled = morpho.dask.fill_holes(image, progress=lambda _, chunks: visits.append(chunks))
    filled.store(target, lock=False)  # to_zarr would merge chunks into ones of 128 MiB.
    seconds = time.perf_counter() - start
    if client.run(os.getpid) != workers:
        raise SystemExit("a worker was restarted, probably at its memory limit; lower --chunk")
    return Run(seconds, visits, max(client.run(peak_megabytes).values()))


def describe(side, run):
    print(f"{side} px square, Zarr to Zarr: {run.seconds:.2f} s")
    print(f"  rounds: {len(run.visits)}, with {sum(run.visits)} visits to {run.visits[0]} chunks")


def measure_large(folder, side, layout):
    source = new_store(folder, side, layout)
    # In another process, so that this one's peak is that of the filling.
    with get_context("spawn").Pool(1) as pool:
        pool.apply(write_terrain, [source])
    with small_cluster(folder) as client:
        run = fill_on_disk(client, source, new_store(folder, side, layout))
    describe(side, run)
    print(f"  peak memory: {run.worker_megabytes:.0f} MB in a worker")
    print(f"  peak memory: {peak_megabytes():.0f} MB in this process, with the scheduler")


def compare(folder, side, layout):
    write_terrain(source := new_store(folder, side, layout))
    targets = [new_store(folder, side, layout) for _ in range(3)]
    with small_cluster(folder) as client:
        run = min(fill_on_disk(client, source, target) for target in targets)
        spare = new_store(folder, side, layout)
        copy = best_time(lambda: da.from_zarr(source).store(spare, lock=False), budget=3)
    image = source[:]
    with morpho.set_workers(WORKERS):
        expected = morpho.fill_holes(image)
        seconds = best_time(lambda: morpho.fill_holes(image), budget=3)
        whole = best_time(lambda: spare.set_basic_selection(..., morpho.fill_holes(source[:])), 3)
    if not all(np.array_equal(target[:], expected) for target in targets):
        raise SystemExit("the result on disk differs from the one in memory")
    describe(side, run)
    print(f"  a plain copy, Zarr to Zarr: {copy:.2f} s")
    print(f"  in memory on {WORKERS} threads, with equal pixels; ratios are of the best runs:")
    print(f"    the call alone: {seconds:.2f} s, ratio {run.seconds / seconds:.1f}")
    print(f"    with reading and writing: {whole:.2f} s, ratio {run.seconds / whole:.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--side", type=int, default=32768, help="of the large image")
    parser.add_argument("--compare-side", type=int, default=8192, help="of the one in memory too")
    parser.add_argument("--chunk", type=int, default=4096, help="the side of a chunk")
    parser.add_argument("--codec", choices=CODECS, default="lz4", help="of both stores")
    given = parser.parse_args()
    for name, value in vars(given).items():
        if name != "codec" and value < 1:
            parser.error(f"--{name.replace('_', '-')} is {value}; it must be positive")
    print(hardware())
    print(f"{WORKERS} workers of one thread and {WORKER_MEGABYTES} MB each")
    print(f"Chunks of {given.chunk} px square, codec {given.codec}")
    layout = {"dtype": "uint8", "chunks": (given.chunk,) * 2, "compressors": CODECS[given.codec]}
    with tempfile.TemporaryDirectory() as folder:
        measure_large(folder, given.side, layout)
        compare(folder, given.compare_side, layout)


if __name__ == "__main__":
    main()
