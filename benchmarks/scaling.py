"""Time each operator on 1, 2, 4, ... threads, up to as many as this machine has cores.

    python benchmarks/scaling.py [NAME ...]

A NAME picks the rows that contain it. The images have 4096 x 4096 or 256 x 256 x 256 pixels.
"""

import argparse
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import morpho
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
from measuring import Job, best_time, hardware, milliseconds, speed_up
from suite import pictures

SIDE, EDGE = 4096, 256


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
    "median, round": (image, lambda a: morpho.median(a, ball(a, 5))),
    "regionprops_table": (labels, partial(morpho.regionprops_table, properties=["centroid"])),
    "area_opening": (image, lambda a: morpho.area_opening(a, 64)),
    "local_maxima": (image, morpho.local_maxima),
    "h_maxima": (image, lambda a: morpho.h_maxima(a, 10)),
    "granulometry": (image, lambda a: morpho.granulometry(a, 5)),
}


def row(name: str, job: Job, counts: list[int]) -> None:
    best = dict.fromkeys(counts, np.inf)
    # The counts alternate, so that a slow spell of the machine favours none.
    for count in 2 * counts:
        with morpho.set_workers(count):
            best[count] = min(best[count], best_time(job, 0.05))
    gains = (speed_up(best[1] / best[count]) for count in counts[1:])
    print(f"| {name} | {' | '.join([milliseconds(best[1]), *gains])} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time each operator on more and more threads.")
    parser.add_argument("names", nargs="*", help="parts of row names, such as 'label, mask, 3-D'")
    parts = parser.parse_args().names or [""]
    chosen = {
        f"{name}, {ndim}-D": (make, call, ndim)
        for name, (make, call) in ROWS.items()
        for ndim in (2, 3)
        if any(part in f"{name}, {ndim}-D" for part in parts)
    }
    if not chosen:
        parser.error(f"no row has such a name; the rows are {'; '.join(ROWS)}")
    cores = morpho.get_workers()
    counts = sorted({cores, *(2**power for power in range(cores.bit_length()))})
    print(hardware(), end="\n\n")
    print("| Operator | 1 thread (ms) |" + "".join(f" {count} |" for count in counts[1:]))
    print("| --- |" + " ---: |" * len(counts))
    for name, (make, call, ndim) in chosen.items():
        row(name, partial(call, make(ndim)), counts)


if __name__ == "__main__":
    main()
