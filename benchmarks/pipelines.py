"""Time functions that do mostly morphology, with and without `morpho.patch()`.

    python benchmarks/pipelines.py [NAME ...]

Imports and files are left out; whole_scripts.py counts them. The imports come before the patch on
purpose. Exits 1 when a job's results differ.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import morpho
import numpy as np
from scipy import ndimage as ndi
from skimage import color, data, filters, measure, morphology, segmentation, util
from skimage.feature import peak_local_max
from skimage.morphology import remove_small_holes, remove_small_objects, skeletonize

sys.path.insert(0, str(Path(__file__).resolve().parent))  # `python -P` leaves it out.
from measuring import hardware, milliseconds, speed_up

Job = Callable[[], tuple[Any, ...]]


def split(mask: np.ndarray, spacing: int) -> np.ndarray:
    """Separate touching objects at their necks."""
    depth = ndi.distance_transform_edt(mask)
    seeds = np.zeros(mask.shape, bool)
    seeds[tuple(peak_local_max(depth, spacing, labels=mask).T)] = True
    return segmentation.watershed(-depth, ndi.label(seeds)[0], mask=mask)


def nuclei() -> Job:
    """Segment the nuclei of 2048 px of stained tissue."""
    stain = color.rgb2hed(data.immunohistochemistry())[..., 0]
    image = np.tile(util.img_as_ubyte(stain / stain.max()), (4, 4))

    def run() -> tuple[Any, ...]:
        smooth = filters.gaussian(morphology.white_tophat(image, morphology.disk(15)), 1.5)
        mask = ndi.binary_fill_holes(smooth > filters.threshold_otsu(smooth))
        mask = remove_small_objects(morphology.opening(mask, morphology.disk(2)), max_size=30)
        cells = segmentation.expand_labels(segmentation.clear_border(split(mask, 5)), 5)
        return cells, segmentation.find_boundaries(cells)

    return run


def scan() -> Job:
    """Find the air inside a synthetic CT scan of 128 planes."""
    z, y, x = np.ogrid[-1.1:1.1:128j, -1.1:1.1:256j, -1.1:1.1:256j]
    body = z**2 + y**2 + x**2 < 1
    air = (z / 0.6) ** 2 + (y / 0.5) ** 2 + ((abs(x) - 0.4) / 0.25) ** 2 < 1
    image = (body & ~air) + np.random.default_rng(0).normal(0, 0.25, body.shape)

    def run() -> tuple[Any, ...]:
        tissue = ndi.binary_closing(ndi.binary_opening(image > 0.5), iterations=2)
        labels, _ = ndi.label(tissue)
        whole = ndi.binary_fill_holes(labels == labels[64, 128, 128])
        lungs = ndi.binary_dilation(ndi.binary_erosion(whole & ~tissue, iterations=2), iterations=3)
        return lungs, ndi.distance_transform_edt(whole, sampling=(2.5, 0.7, 0.7)) > 10

    return run


def pores() -> Job:
    """Split a 128-cubed pore space into regions."""
    field = ndi.gaussian_filter(np.random.default_rng(0).random((128, 128, 128)), 3)
    void = field > np.median(field)

    def run() -> tuple[Any, ...]:
        regions = split(ndi.binary_opening(void, morphology.ball(2)), 4)
        return regions, len(ndi.find_objects(regions))

    return run


def vessels() -> Job:
    """Trace the vessels of a 1411 px retina."""
    green = data.retina()[..., 1]

    def run() -> tuple[Any, ...]:
        dark = morphology.black_tophat(green, morphology.disk(12))
        mask = remove_small_objects(filters.apply_hysteresis_threshold(dark, 7, 14), max_size=200)
        mask = remove_small_holes(mask, max_size=50)
        return measure.label(skeletonize(mask)), ndi.distance_transform_edt(mask)

    return run


def objects() -> Job:
    """Measure several hundred small crops, one by one."""
    coins = remove_small_objects(ndi.binary_fill_holes(data.coins() > 120), max_size=200)
    labels = measure.label(np.tile(coins, (5, 5)))

    def run() -> tuple[Any, ...]:
        rows = []
        for region in measure.regionprops(labels):
            crop = np.pad(region.image, 3)
            core = morphology.erosion(crop, morphology.disk(3))
            depth = ndi.distance_transform_edt(crop)
            rows.append((core.sum(), skeletonize(crop).sum(), depth.max(), region.solidity))
        return (rows,)

    return run


def timed(job: Job) -> tuple[float, tuple[Any, ...]]:
    times = []
    for _ in range(2):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def main(names: list[str]) -> int:
    jobs = {job.__name__: job for job in (nuclei, scan, pores, vessels, objects)}
    if not set(names) <= set(jobs):
        raise SystemExit(f"the jobs are {', '.join(jobs)}")
    print("| Job | Alone (ms) | Patched (ms) | Speed-up |")
    print("| --- | ---: | ---: | ---: |")
    status = 0
    for name in names or jobs:
        job = jobs[name]()
        before, expected = timed(job)
        with morpho.patch():
            after, result = timed(job)
        right = all(map(np.array_equal, result, expected))
        verdict = speed_up(before / after) if right else "**wrong result**"
        cells = [jobs[name].__doc__.rstrip("."), milliseconds(before), milliseconds(after), verdict]
        print("|", " | ".join(cells), "|", flush=True)
        status |= not right
    print(f"\nMeasured on {hardware()}.")
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
