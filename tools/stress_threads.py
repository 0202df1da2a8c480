"""Run the schedulers and the engines on many threads, for tools/sanitize --threads."""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import morpho
from morpho._kernels.runtime import team

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import calls

VOLUME = (4, 100, 70)
CALLS: dict[str, Callable[[np.ndarray, np.ndarray], Any]] = {
    "steps": lambda seed, mask: morpho.geodesic_dilation(seed, mask, 40),
    "bands": lambda seed, mask: morpho.opening(mask, np.ones((9, 9))),
    "tiles": morpho.reconstruction,
    "float tiles": lambda seed, mask: morpho.reconstruction(seed / 3, mask / 3),
    "volume": lambda seed, mask: morpho.reconstruction(seed.reshape(VOLUME), mask.reshape(VOLUME)),
    "paths": lambda seed, mask: morpho.geodesic_distance(seed, mask > 60),
    "scalar": lambda seed, mask: morpho.reconstruction(seed, mask, footprint=np.tri(3)),
    "line": lambda seed, mask: morpho.reconstruction(seed.ravel(), mask.ravel() | 128),
    "seams": lambda _, mask: morpho.label(mask > 100),
    "areas": lambda _, mask: morpho.remove_small_objects(mask > 110),
    "label sizes": lambda _, mask: morpho.remove_small_objects(mask, max_size=100),
    "label holes": lambda _, mask: morpho.fill_label_holes(mask // 40),
    "extrema": lambda _, mask: morpho.local_maxima(mask // 40),
    "trees": lambda _, mask: morpho.area_opening(mask, 300),
    "float trees": lambda _, mask: morpho.area_opening(mask / 3, 300),
    "distances": lambda seed, _: morpho.expand_labels(seed, 9),
    "chamfer": lambda seed, _: morpho.distance_transform(seed == 0, metric="chessboard"),
    "basins": lambda seed, mask: morpho.watershed(mask, seed, mask=mask > 110, ties="raster"),
    "thickness": lambda seed, _: morpho.local_thickness(seed == 0),
    "branches": lambda _, mask: morpho.skeleton_branches(mask > 170)["length"],
    "spurs": lambda _, mask: morpho.prune(mask > 170, 5),
    "contacts": lambda _, mask: morpho.label_contacts(mask)[1],
    "label closing": lambda _, mask: morpho.close_labels(mask // 32 * (mask % 2), 2),
    "non-flat": lambda _, mask: morpho.rolling_ball(mask, radius=5),
    "float basins": lambda seed, mask: morpho.watershed(mask + seed / 7, seed),
    "fronts": lambda seed, _: morpho.ndimage.binary_dilation(seed, iterations=40),
    "medians": lambda seed, mask: morpho.rank.median(mask, mask=seed == 0),
    "majority": lambda _, mask: morpho.rank.majority(mask, morpho.disk(2)),
    "wide medians": lambda _, mask: morpho.median(mask / 3, morpho.disk(7)),
}


def stress(number: int) -> None:
    rng = np.random.default_rng(number)
    mask = rng.integers(0, 256, (400, 70), np.uint8)
    seed = mask * (rng.random(mask.shape) < 0.002)
    jobs = {name: partial(call, seed, mask) for name, call in CALLS.items()}
    if number % 10 < 2:  # Every operator takes longer. Two rounds in a row run side by side.
        jobs |= {name: partial(call, mask[:150] > 60) for name, call in calls.ON_A_MASK.items()}
        jobs |= {f"{name}, grey": partial(call, mask[:150]) for name, call in calls.CALLS.items()}
    for name, job in jobs.items():
        with morpho.set_workers(1):
            expected = job()
        for workers in (2, 3, 8):
            with morpho.set_workers(workers):
                np.testing.assert_equal(job(), expected, name)


if __name__ == "__main__":
    rounds = int(sys.argv[1]) if sys.argv[1:] else 20
    warnings.simplefilter("ignore")
    team.set_grain(1e-3)
    with ThreadPoolExecutor(2) as callers:
        list(callers.map(stress, range(rounds)))
    print(f"{rounds} rounds gave the results of one thread")
