"""Small calls that run every kernel, and faults to plant in them.

As a script, it runs those calls under a sanitizer: first as they are, then with the named faults.
"""

import os
import sys

import numpy as np
from gpu_calls import check
from host_cupy import HostCuPy

import morpho

# Each replaces one text in the kernels' source, and names the function that shows it.
FAULTS = {
    "barrier of a warp": ("__syncwarp(); // The next sweep", "// ", "reconstruction"),
    "barrier of a block": ("__syncthreads(); // Chords read", "// ", "erosion"),
    "plain store": (
        "store_relaxed(parents + at, grandparent)",
        "parents[at] = grandparent",
        "label",
    ),
    "wake-up": ("corner * edge.neighbour_side);", "0 * corner);", "reconstruction"),
    "divergence": (
        "distance; distance /= 2)\n        woken",
        "distance && woken; distance /= 2)\n        woken",
        "reconstruction",
    ),
    "index": ("+ lane, size - 1));", "+ lane, size));", "label"),
    "argument": ("i64 round, u64 *counts", "int round, u64 *counts", "reconstruction"),
}


def calls():
    rng = np.random.default_rng(0)
    plane, volume = (
        rng.integers(0, 9, (37, 67), np.uint8),
        rng.integers(0, 9, (10, 33, 3), np.uint8),
    )
    diagonal = np.eye(66, dtype=np.uint8)
    yield "reconstruction", [diagonal * (np.arange(66) == 0), diagonal], {}
    yield "reconstruction", [plane // 8, plane], {}
    yield "h_maxima", [volume], {"h": 3}
    yield "h_domes", [plane], {"h": 3}
    yield "fill_holes", [np.where(plane[:9], plane[:9], np.nan).astype(np.float32)], {}
    yield "erosion", [rng.integers(0, 256, (67, 37), np.uint8)], {"footprint": morpho.disk(5)}
    yield "dilation", [volume[:2]], {"footprint": [(morpho.ball(1), 9)], "mode": "wrap"}
    yield "geodesic_dilation", [plane // 8, plane], {"steps": 3}
    yield "label", [np.tile(plane, (5, 1)) > 1], {}
    yield "remove_small_objects", [plane], {"max_size": 270}
    yield "remove_small_holes", [volume > 3], {"max_size": 5}
    yield "distance_transform", [plane], {"signed": True, "return_indices": True}


def run(host, fault=None):
    """Make the calls. The kernels' own trials are left out, so that only these can fail."""
    from morpho._cuda import device

    old, new, only = FAULTS.get(fault, ("", "", None))
    host.edit = lambda source: source.replace(old, new)
    with host.installed(), device.trial(device.Kernel(host.device, None, "")):
        for name, images, others in calls():
            if only in (None, name):
                check(host, name, *images, **others)


if __name__ == "__main__":
    folder, sanitizer, *faults = sys.argv[1:]
    del os.environ["LD_PRELOAD"]  # The compiler needs no sanitizer.
    for fault in [None, *faults]:
        print(f"\nFAULT {fault}", file=sys.stderr, flush=True)
        try:
            run(HostCuPy(folder, sanitizer), fault)
        except AssertionError:
            if fault is None:
                raise
