"""Process images that no worker can hold, from Zarr to Zarr, and print the manual's tables.

pip install ".[test]" dask-image
python benchmarks/out_of_core.py [JOB ...] [--side 32768] [--compare-side 8192] [--codec lz4]

The images are synthetic: terrain, with basins of every size up to the image's own; the mask of its
higher half; and a slide's mask of nuclei, of which many touch. They go in a temporary folder,
which needs up to 9 bytes a pixel.
"""

import argparse
import logging
import os
import re
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from importlib.util import find_spec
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
BUDGET_SECONDS = 3  # A short job is repeated for so long.
SEA_LEVEL = 128
GRID_STEP = 16  # Pixels between the heights that are interpolated.
PIXELS_A_NUCLEUS = 1600
RADII = (8, 10, 12)  # Of the nuclei.
SHAPES = ["label", "area", "centroid", "eccentricity", "perimeter", "solidity"]
CODECS = {"lz4": zarr.codecs.BloscCodec(cname="lz4"), "zstd": zarr.codecs.ZstdCodec(), "none": None}


class Job(NamedTuple):
    title: str
    call: Callable  # Of morpho or morpho.dask, and the image.
    image: str  # A key of IMAGES.
    chunk: int
    columns: tuple = ()  # Of a table that is then made from the stored result.


JOBS = {
    "label": Job("`label`", lambda module, mask: module.label(mask), "land", 2048),
    "objects": Job(
        "`remove_small_objects`, then `label`",
        lambda module, mask: module.label(module.remove_small_objects(mask)),
        "land",
        2048,
    ),
    "distance": Job(
        "`distance_transform`", lambda module, mask: module.distance_transform(mask), "land", 2048
    ),
    "holes": Job("`fill_holes`", lambda module, image: module.fill_holes(image), "terrain", 4096),
    "slide": Job(
        "`split_objects`, then a table of shapes",
        lambda module, mask: module.split_objects(mask),
        "nuclei",
        1536,
        SHAPES,
    ),
}


@cache
def relief(side):
    """Return fractal heights on a coarse grid, around 128."""
    size = side // GRID_STEP + 2
    frequency = np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size)).astype(np.float32)
    frequency[0, 0] = np.inf
    noise = np.random.default_rng(0).standard_normal((size, size), np.float32)
    heights = np.fft.irfft2(np.fft.rfft2(noise) / frequency**1.3, noise.shape)
    return 128 + 35 * heights / heights.std()


def terrain(side, rows, columns):
    """Return one chunk: the relief, interpolated, with sensor noise that leaves tiny pits."""
    heights = relief(side)
    for span in (columns, rows):
        at, rest = np.divmod(np.arange(span.start, span.stop), GRID_STEP)
        weight = (rest / GRID_STEP).astype(np.float32)[:, None]
        heights = np.ascontiguousarray(heights.T)
        heights = heights[at] * (1 - weight) + heights[at + 1] * weight
    noise = np.random.default_rng([rows.start, columns.start]).integers(0, 4, heights.shape, "u1")
    return heights.clip(0, 252).astype(np.uint8) + noise


def land(side, rows, columns):
    return terrain(side, rows, columns) > SEA_LEVEL


@cache
def centres(side):
    return np.random.default_rng(0).integers(0, side, (side**2 // PIXELS_A_NUCLEUS, 2))


def nuclei(side, rows, columns):
    """Return one chunk of a mask of disks at random places."""
    margin = max(RADII)
    mask = np.zeros(
        (rows.stop - rows.start + 2 * margin, columns.stop - columns.start + 2 * margin), bool
    )
    places = centres(side) - (rows.start - margin, columns.start - margin)
    for kind, radius in enumerate(RADII):
        own, seeds = places[kind :: len(RADII)], np.zeros_like(mask)
        seeds[tuple(own[((own >= 0) & (own < mask.shape)).all(axis=1)].T)] = True
        mask |= morpho.isotropic_dilation(seeds, radius)
    return mask[margin:-margin, margin:-margin]


IMAGES = {"terrain": (terrain, "uint8"), "land": (land, "bool"), "nuclei": (nuclei, "bool")}


def new_store(path, side, dtype, chunk, codec):
    layout = {"shape": (side, side), "chunks": (chunk, chunk), "compressors": CODECS[codec]}
    return zarr.create_array(path, dtype=dtype, **layout)


def write_chunk(store, make, place):
    store[place] = make(store.shape[0], *place)


def input_for(job, side, given):
    """Make a job's input, once, and in other processes to keep it out of this one's peak memory."""
    chunk = given.chunk or job.chunk
    path = Path(given.folder, f"{job.image}-{side}-{chunk}")
    if not path.exists():
        make, dtype = IMAGES[job.image]
        store = new_store(path, side, dtype, chunk, given.codec)
        places = da.core.slices_from_chunks(da.from_zarr(store).chunks)
        with get_context("spawn").Pool(WORKERS) as pool:
            pool.map(partial(write_chunk, store, make), places)
    return zarr.open_array(path)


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


class Stores(NamedTuple):
    """Runs jobs on a cluster, into stores with the chunks of their inputs."""

    client: Client
    folder: str
    codec: str

    def run(self, call, source, columns=()):
        """Return the seconds from opening `source` to having the result, its store and table."""
        workers = self.client.run(os.getpid)
        start = time.perf_counter()
        result = call(da.from_zarr(source))
        path = tempfile.mkdtemp(dir=self.folder)
        target = new_store(path, len(result), result.dtype, source.chunks[0], self.codec)
        result.store(target, lock=False)  # to_zarr would merge chunks into ones of 128 MiB.
        table = None
        if columns:
            table = morpho.dask.regionprops_table(da.from_zarr(target), None, columns).compute()
        seconds = time.perf_counter() - start
        if self.client.run(os.getpid) != workers:
            raise SystemExit("a worker was restarted, probably at its memory limit; lower --chunk")
        return seconds, target, table

    def best(self, *job):
        runs = []
        while sum(seconds for seconds, *_ in runs) < BUDGET_SECONDS:
            runs.append(self.run(*job))
        return min(runs, key=lambda run: run[0])


def measure_large(name, given):
    """Return a row of the first table. Each job has a process and a cluster of its own."""
    job = JOBS[name]
    with tempfile.TemporaryDirectory() as folder:
        source = input_for(job, given.side, given)
        with small_cluster(folder) as client:
            seconds, _, table = Stores(client, folder, given.codec).run(
                partial(job.call, morpho.dask), source, job.columns
            )
            worker = max(client.run(peak_megabytes).values())
    return [
        f"{job.title}: {len(table['label']):,} objects" if table else job.title,
        f"{source.chunks[0]:,} px",
        f"{seconds:.1f} s",
        f"{worker:.0f} MB",
        f"{peak_megabytes():.0f} MB",
    ]


def dask_image_label(mask):
    from dask_image.ndmeasure import label

    return label(mask, np.ones((3, 3), bool))[0]


def in_memory(job, image):
    result = job.call(morpho, image)
    return result, morpho.regionprops_table(result, None, job.columns) if job.columns else {}


def compare(name, given):
    """Return a row of the second table, after checking the pixels against those in memory."""
    job, peer = JOBS[name], ""
    with tempfile.TemporaryDirectory() as folder:
        source = input_for(job, given.compare_side, given)
        with small_cluster(folder) as client:
            stores = Stores(client, folder, given.codec)
            seconds, target, table = stores.best(
                partial(job.call, morpho.dask), source, job.columns
            )
            copy = sum(stores.best(lambda image: image, each)[0] for each in (source, target))
            if name == "label" and find_spec("dask_image"):
                theirs, *_ = stores.run(dask_image_label, source)
                peer = f"{theirs:.2f} s, {theirs / seconds:.1f}x as long"
        image = source[:]
        with morpho.set_workers(WORKERS):
            result, expected = in_memory(job, image)
            if not np.array_equal(target[:], result) or any(
                not np.array_equal(table[name], column) for name, column in expected.items()
            ):
                raise SystemExit(f"{name}: the result on disk differs from the one in memory")
            alone = best_time(lambda: in_memory(job, image), budget=1)
    return [
        job.title,
        f"{seconds:.2f} s",
        f"{copy:.2f} s",
        f"{seconds / copy:.1f}x",
        f"{alone:.2f} s",
        peer,
    ]


def print_table(heads, measure, given):
    print(f"\n| {' | '.join(heads)} |\n{'|---' * len(heads)}|", flush=True)
    for name in given.jobs:
        if measure is measure_large and name == "label" and "objects" in given.jobs:
            continue  # That job labels too.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            print(f"| {' | '.join(process.submit(measure, name, given).result())} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(JOBS)}; default all")
    parser.add_argument("--side", type=int, default=32768, help="of the large image; 0 skips it")
    parser.add_argument("--compare-side", type=int, default=8192, help="of the one in memory too")
    parser.add_argument("--chunk", type=int, default=0, help="the side of a chunk, for every job")
    parser.add_argument("--codec", choices=CODECS, default="lz4", help="of all stores")
    given = parser.parse_args()
    given.jobs = given.jobs or list(JOBS)
    if unknown := set(given.jobs) - set(JOBS):
        parser.error(f"there is no job {min(unknown)}; choose from {', '.join(JOBS)}")
    if min(given.side, given.compare_side, given.chunk) < 0:
        parser.error("--side, --compare-side and --chunk must not be negative")
    print(hardware())
    print(f"{WORKERS} workers of one thread and {WORKER_MEGABYTES} MB each, codec {given.codec}")
    with tempfile.TemporaryDirectory() as given.folder:
        if given.side:
            heads = ["Chunks", "Time", "Peak of a worker", "Peak of the calling process"]
            print_table([f"{given.side:,} px square", *heads], measure_large, given)
        if given.compare_side:
            heads = ["Time", "Copying input and result", "Ratio", "In memory", "dask-image"]
            print_table([f"{given.compare_side:,} px square", *heads], compare, given)


if __name__ == "__main__":
    main()
