"""Time morpho's CUDA kernels beside CuPy's, on data that stays on the GPU.

    python benchmarks/gpu.py

A row counts only when its result equals morpho's on the CPU. The least ratios are for an H100.
Exits with 1 when a row is wrong or falls short.
"""

import sys
import time
from functools import partial

import cupy as cp
import morpho
import numpy as np
from cupyx.scipy import ndimage
from morpho._cuda.report import describe_gpu
from skimage import color, data

RUNS = 6
FRAMES = (-2, -1)


def iterated(seed, mask, size=3):
    """Reconstruct as cuCIM does: dilate the whole image until nothing changes."""
    while True:
        before = seed
        for _ in range(8):
            seed = cp.minimum(ndimage.maximum_filter(seed, size), mask)
        if bool((seed == before).all()):
            return seed


def iterated_domes(image, size=3):
    return iterated(cp.maximum(image, 40) - 40, image, size)


def iterated_filling(image):
    seed = ~image
    seed[(slice(1, -1),) * image.ndim] = 0
    return ~iterated(seed, ~image)


def hundred_steps(image):
    seed = image // 2
    for _ in range(100):
        seed = cp.minimum(ndimage.maximum_filter(seed, 3), image)
    return seed


def erosions(footprint):
    return (
        partial(morpho.erosion, footprint=footprint),
        lambda image: ndimage.grey_erosion(image, footprint=cp.asarray(footprint)),
    )


def without_small(mask):
    labels, _ = ndimage.label(mask)
    return mask & (cp.bincount(labels.ravel()) > 63)[labels]


def rows():
    """Yield a name, the least ratio or None, an image, and morpho's and CuPy's jobs."""
    stain = (255 - 255 * color.rgb2gray(data.immunohistochemistry())).astype(np.uint8)
    slide = np.pad(stain, (0, 3584), "symmetric")
    batch = np.stack([slide[9 * k : 9 * k + 512, 7 * k : 7 * k + 512] for k in range(64)])
    volume = np.stack([slide[k : k + 256, 2 * k : 2 * k + 256] for k in range(256)])
    mask, masks, solid = (image > np.median(image) for image in (slide, batch, volume))
    domes, label = partial(morpho.h_maxima_transform, h=40), partial(morpho.label, connectivity=1)
    fill = partial(morpho.fill_holes, connectivity=None)
    distances = morpho.distance_transform, ndimage.distance_transform_edt

    yield "domes", 5, slide, domes, iterated_domes
    yield (
        "domes, 64 frames",
        5,
        batch,
        partial(domes, axes=FRAMES),
        partial(iterated_domes, size=(1, 3, 3)),
    )
    yield "fill", 10, slide, fill, iterated_filling
    yield "erosion disk(25)", 10, slide, *erosions(morpho.disk(25))
    yield "erosion 101x101", 3, slide, *erosions(np.ones((101, 101), bool))
    yield "label", 2, mask, label, ndimage.label
    yield "distance", 1, mask, *distances
    yield (
        "distance, 64 frames",
        5,
        masks,
        partial(morpho.distance_transform, axes=FRAMES),
        lambda frames: cp.stack([ndimage.distance_transform_edt(frame) for frame in frames]),
    )

    yield "domes, float32", None, slide.astype(np.float32), domes, iterated_domes
    yield "domes, 512 px", None, stain, domes, iterated_domes
    yield "domes, volume", None, volume, domes, iterated_domes
    yield "fill, volume", None, volume, fill, iterated_filling
    yield (
        "100 geodesic steps",
        None,
        slide,
        lambda a: morpho.geodesic_dilation(a // 2, a, 100),
        hundred_steps,
    )
    yield "erosion 3x3", None, slide, *erosions(np.ones((3, 3), bool))
    yield "erosion disk(7), float64", None, slide.astype(np.float64), *erosions(morpho.disk(7))
    yield "erosion ball(4)", None, volume, *erosions(morpho.ball(4))
    yield (
        "label, noise",
        None,
        np.random.default_rng(0).random(mask.shape) < 0.6,
        label,
        ndimage.label,
    )
    yield "label, volume", None, solid, label, ndimage.label
    yield "small objects", None, mask, morpho.remove_small_objects, without_small
    y, x = np.ogrid[-2048:2048, -2048:2048]
    yield "distance, one disk", None, y * y + x * x < 2000**2, *distances
    yield "distance, volume", None, solid, *distances


def best_time(job, image):
    times = []
    for _ in range(RUNS):
        start = time.perf_counter()
        job(image)
        cp.cuda.runtime.deviceSynchronize()
        times.append(time.perf_counter() - start)
    return min(times)


def main():
    print(f"{describe_gpu()}; the CPU has {morpho.get_workers()} threads")
    print(f"{'':26}{'GPU, ms':>9}{'CuPy, ms':>10}{'ratio':>7}{'least':>7}{'CPU, ms':>9}")
    failures = 0
    for name, least, image, ours, theirs in rows():
        resident = cp.asarray(image)
        is_right = np.array_equal(ours(resident).get(), ours(image))
        gpu, peer = best_time(ours, resident), best_time(theirs, resident)
        cpu = best_time(ours, image)
        verdict = "WRONG" if not is_right else "SHORT" if peer / gpu < (least or 0) else ""
        failures += bool(verdict)
        print(
            f"{name:26}{gpu * 1e3:9.2f}{peer * 1e3:10.2f}{peer / gpu:7.1f}{least or '':>7}"
            f"{cpu * 1e3:9.1f}  {verdict}",
            flush=True,
        )
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
