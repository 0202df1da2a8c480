"""Look for slow corners, in one of two searches.

    python benchmarks/sweep.py [--sides 16 64] [--worst 20] [PATTERN]
    python benchmarks/sweep.py --hard [--pixels 100000] [--worst 20] [PATTERN]

The first times every function that scikit-image or SciPy also has, beside theirs. Lines are 16 to
1024 px long, squares have those sides, and cubes as many pixels as the squares. A case that the
peer refuses is left out. It exits 1 when morpho is slower anywhere.

The second times every operator with each of its options, and with large windows, on the pictures of
hard_cases.py, and again on ten times the pixels. It lists the slowest calls, those that grow most,
and the worst ratios to scikit-image, SciPy and OpenCV.
"""

import argparse
import contextlib
import importlib
import itertools
import math
import multiprocessing
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import morpho
import numpy as np
from morpho._operators.declaration import declaration_of
from morpho._operators.homes import HOMES
from morpho._patch.targets import NAMES
from scipy import ndimage as ndi

sys.path.insert(0, str(Path(__file__).resolve().parent))  # `python -P` leaves it out.
import hard_cases
from measuring import Job, hardware, speed_up

DTYPES = ("bool", "uint8", "uint16", "int64", "float64")
FOOTPRINTS = ("square", "rectangle", "cube")  # These take no image.
STATISTICS = r"sum.*|mean|variance|standard.*|(min|max)imum(_position)?|median|extrema|center.*"
ON_OBJECTS = r"binary|isotropic|distance|label|object|hull|border|boundar|small|skel|thin|medial"
ON_OBJECTS += "|perimeter|euler"
ON_LABELS = r"regionprops|relabel|find_|expand|border|small_objects|by_distance"
SLOW = 0.02  # Seconds from which a peer is stopped rather than awaited.
ENOUGH = 4  # It is stopped at this many times morpho's time.
SLOWEST_TO_GROW = 0.3  # Seconds from which a call is not repeated on ten times the pixels.


@cache
def pictures(side: int, ndim: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a smooth grey image with some noise, a mask of its blobs, and their labels."""
    shape = (side if ndim < 3 else round(side ** (2 / 3)),) * ndim
    rng = np.random.default_rng(0)
    field = ndi.gaussian_filter(rng.random(shape), 1 + math.log2(shape[0]) / 3, mode="wrap")
    grey = (field - field.min()) / np.ptp(field) * 200 + 8 * rng.random(shape)
    mask = field > np.percentile(field, 60)
    return grey, mask, ndi.label(mask)[0]


def arguments(name: str, package: str, side: int, ndim: int, dtype: str) -> tuple[tuple, dict]:
    grey, mask, labels = pictures(side, ndim)
    source = labels if re.search(ON_LABELS, name) else grey
    if dtype == "bool" or (source is grey and re.search(ON_OBJECTS, name)):
        source = mask
    image = source.astype(dtype)
    if name.endswith("1d"):
        return (image, 5), {}
    if package == "skimage.filters.rank":
        return (image, np.ones((3,) * ndim, bool)), {}
    if name in ("rank_filter", "percentile_filter"):
        return (image, 1 if name == "rank_filter" else 30), {"size": 3}
    if re.fullmatch(STATISTICS, name) and package == "scipy.ndimage":
        return (image, labels, np.arange(1, labels.max() + 1)), {}
    if name == "morphological_laplace" and image.dtype.kind in "bu":  # It is negative in places.
        return (image,), {"size": 3, "output": np.empty(image.shape, np.int32)}
    if package == "scipy.ndimage" and not re.search(ON_OBJECTS, name):
        return (image,), {"size": 3}
    if name.startswith(("isotropic", "h_m", "expand", "remove_objects")):
        return (image, 3), {}
    dimmed = np.where(grey > 150, image, 0).astype(dtype)
    return {
        "flood": ((image, (0,) * ndim), {"tolerance": None if dtype == "bool" else 30}),
        "flood_fill": ((image, (0,) * ndim, 1), {"tolerance": None if dtype == "bool" else 30}),
        "reconstruction": ((dimmed, image), {}),
        "rolling_ball": ((image,), {"radius": 3}),
        "watershed": ((image, labels), {}),
    }.get(name, ((image,), {}))


def best_time(job: Callable[[], Any], budget: float = 0.002) -> float:
    times: list[float] = []
    while len(times) < 2 or sum(times) < budget:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def _report_time(job: Callable[[], Any], pipe: Any) -> None:
    pipe.send(None)
    start = time.perf_counter()
    with contextlib.suppress(Exception):  # A refusal is quick, which the caller then meets itself.
        job()
    pipe.send(time.perf_counter() - start)


def outlasts(job: Callable[[], Any], seconds: float) -> bool:
    """Say whether a job takes this long. Some would take minutes, so it gets a process."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=_report_time, args=(job, theirs))
    process.start()
    ours.recv()
    is_late = not ours.poll(seconds)
    process.kill()
    process.join()
    return is_late


def ratios(package: str, name: str, ndim: int, dtype: str, sides: list[int]) -> dict[int, float]:
    """Return the speed-up at each side, or infinity where it is surely `ENOUGH`."""
    theirs = getattr(importlib.import_module(package), name)
    homes = {"scipy.ndimage": morpho.ndimage, "skimage.filters.rank": morpho.rank}
    ours = getattr(homes.get(package, morpho), name)
    found, expected = {}, 0.0
    for side in sides:
        args, kwargs = arguments(name, package, side, ndim, dtype)
        our_job, their_job = (partial(function, *args, **kwargs) for function in (ours, theirs))
        if expected > SLOW and outlasts(their_job, max(SLOW, 2 * ENOUGH * best_time(our_job))):
            found[side] = math.inf
            continue
        try:
            their_time = best_time(their_job)
        except Exception:  # The peers refuse a dtype or a dimension in many ways.
            break
        ratio = their_time / best_time(our_job)
        if ratio < 1.5:  # Worth a steadier look, in turns, so that a slow spell hits both.
            turns = [(best_time(their_job), best_time(our_job)) for _ in range(10)]
            ratio = np.divide(*np.min(turns, axis=0))
        found[side], expected = ratio, their_time * 4 ** min(ndim, 2)
    return found


class Case(NamedTuple):
    name: str
    remark: str
    jobs: Callable[[int], tuple[Job, Job | None]]  # morpho's and a peer's, by the number of pixels.


def _operator_jobs(name: str, scene: str, options: dict, pixels: int) -> tuple[Job, Job | None]:
    function = getattr(morpho, name)
    images = hard_cases.images_for(function, hard_cases.scene(scene, pixels))
    peer = hard_cases.fast_peer(name, images[0], options)
    for package in set(NAMES) - {"scipy.ndimage", "skimage.filters.rank"}:
        if not peer and name in NAMES[package]:
            peer = partial(getattr(importlib.import_module(package), name), *images, **options)
    return partial(function, *images, **options), peer


def _statistic_jobs(name: str, scene: str, pixels: int) -> tuple[Job, Job]:
    values = hard_cases.scene("noisy uint16", pixels)
    labels = np.random.default_rng(0).permutation(values.size).reshape(values.shape)
    labels = labels if scene == "a label a pixel" else hard_cases.scene(scene, pixels)
    given = values, labels, np.arange(labels.max() + 1)
    return partial(getattr(morpho.ndimage, name), *given), partial(getattr(ndi, name), *given)


def hard(pattern: str) -> Iterator[Case]:
    for name in filter(re.compile(pattern).search, HOMES):
        tags = declaration_of(function := getattr(morpho, name))
        for scene in hard_cases.SCENES[tags.reads] if tags else ():
            for remark, options in hard_cases.options_of(function, 2 + ("volume" in scene)).items():
                options |= {"axes": (0, 1)} if scene == "colour" else {}
                jobs = partial(_operator_jobs, name, scene, options)
                yield Case(name, f"{scene}, {remark}".strip(", "), jobs)
    for name in NAMES["scipy.ndimage"]:
        if re.fullmatch(STATISTICS, name) and re.search(pattern, f"ndimage.{name}"):
            for scene in ("cells", "scattered labels", "a label a pixel"):
                yield Case(f"ndimage.{name}", scene, partial(_statistic_jobs, name, scene))


def ratio_to(peer: Job | None, seconds: float) -> float:
    """Return the peer's time over morpho's, or infinity where it is surely `ENOUGH`."""
    if peer is None or outlasts(peer, max(SLOW, 2 * ENOUGH * seconds)):
        return math.inf
    try:
        return best_time(peer) / seconds
    except Exception:  # The peers refuse an option in many ways.
        return math.inf


def search_hard(pattern: str, pixels: int, rows: int) -> None:
    found: dict[str, list[tuple[float, float, float, str]]] = {}
    for name, remark, jobs in hard(pattern):
        ours, peer = jobs(pixels)
        try:
            small = best_time(ours)
        except (TypeError, ValueError, OverflowError, NotImplementedError):
            continue  # The call does not suit this picture.
        large = best_time(jobs(10 * pixels)[0]) if small < SLOWEST_TO_GROW else math.nan
        cost = np.fmax(small, large / 10) * 1e9 / pixels
        growth = large / small if large > SLOW else 0
        found.setdefault(name, []).append((cost, growth, -ratio_to(peer, small), remark))
    for column, heading, shown in [
        (0, "ns a pixel", "{:.0f}".format),
        (1, "Time for ten times the pixels", speed_up),
        (2, "Speed-up", lambda negated: speed_up(-negated)),
    ]:
        print(f"\n| Function | Its worst case | {heading} |\n| --- | --- | ---: |")
        worst = [
            (*max((it[column], it[-1]) for it in cases), name) for name, cases in found.items()
        ]
        for value, remark, name in sorted(worst, reverse=True)[:rows]:
            if value and math.isfinite(value):
                print(f"| `{name}` | {remark} | {shown(value)} |")
    print(f"\n{sum(map(len, found.values()))} cases, on {hardware()}.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pattern", nargs="?", default="", help="of the functions' full names")
    parser.add_argument("--sides", type=int, nargs="+", default=[16, 64, 256, 1024])
    parser.add_argument("--worst", type=int, default=20, help="how many functions to list")
    parser.add_argument("--hard", action="store_true", help="run the second search")
    parser.add_argument("--pixels", type=int, default=100_000, help="of its smaller pictures")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.hard:
        search_hard(given.pattern, given.pixels, given.worst)
        return 0
    worst, count, slower = [], 0, 0
    for package, names in NAMES.items():
        for name in names:
            if name in FOOTPRINTS or not re.search(given.pattern, f"{package}.{name}"):
                continue
            cases = [
                (ratio, f"`{package}.{name}` | {side} px, {ndim}-D, {dtype}")
                for ndim, dtype in itertools.product((1, 2, 3), DTYPES)
                for side, ratio in ratios(package, name, ndim, dtype, given.sides).items()
            ]
            count, slower = count + len(cases), slower + sum(ratio < 1 for ratio, _ in cases)
            worst.append(min(cases))
    print("| Function | Its worst case | Speed-up |")
    print("| --- | --- | ---: |")
    for ratio, case in sorted(worst)[: given.worst]:
        print(f"| {case} | {f'{ratio:.2f}' if ratio < math.inf else f'over {ENOUGH}'}x |")
    print(f"\nmorpho is slower in {slower} of {count} cases, on {hardware()}.")
    return 1 if slower else 0


if __name__ == "__main__":
    sys.exit(main())
