"""`morpho demo`: an opening by reconstruction of a real image, timed beside scikit-image's."""

import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import opening_by_reconstruction
from .._chain import Chain
from .._core.arrays import Array
from .._core.threads import info
from .._cuda.report import describe_gpu, resident_job, why_no_gpu
from .._operators.footprints import disk
from .pictures import DemoError, Picture, read

_RADIUS = 10
_SECONDS_OF_RUNS = 0.2


def _write(path: Path, before: Array, after: Array) -> None:
    from PIL import Image

    pair = np.hstack([before, after]).astype(np.float64) / 2  # Halved, so that its range is finite.
    pair = (pair - pair.min()) / (np.ptp(pair) or 1) * 255
    gap = np.full((len(pair), 8), 255)
    picture = np.hstack([pair[:, : before.shape[1]], gap, pair[:, before.shape[1] :]])
    try:
        Image.fromarray(picture.round().astype(np.uint8)).save(path, format="PNG")
    except OSError as error:
        raise DemoError(f"cannot write {path}: {error.strerror or error}") from None


def _timed(job: Callable[[], Any]) -> tuple[Any, float]:
    """Return the result, and the best time of as many runs as fit into `_SECONDS_OF_RUNS`."""
    times: list[float] = []
    while sum(times) < _SECONDS_OF_RUNS:
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return result, min(times)


def _time_gpu(image: Array, footprint: Array) -> Array:
    result, seconds = _timed(resident_job(lambda a: opening_by_reconstruction(a, footprint), image))
    print(f"on the GPU:    {seconds * 1e3:.2f} ms ({describe_gpu()})", flush=True)
    return result.get()


def demo(path: Path | None, out: Path, *, on_gpu: bool = False) -> bool:
    """Run the demo, print its report, and return whether the pixels were equal."""
    from skimage import data, morphology

    if on_gpu and (reason := why_no_gpu()):
        raise DemoError(f"--gpu finds no GPU: {reason}")
    picture = Picture(data.hubble_deep_field()[..., 1].copy()) if path is None else read(path)
    image = picture.plane
    if path is not None and os.path.exists(out) and out.samefile(path):
        raise DemoError(f"--out is {out}, the input itself; choose another file")
    footprint = disk(_RADIUS)
    chain = Chain().erosion(footprint).reconstruction()
    ours, our_time = _timed(lambda: chain(image))
    _write(out, image, ours)
    name = path or "the Hubble deep field (NASA)"
    print(f"Opening by reconstruction, disk({_RADIUS}), of {name}")
    print(f"image:         {image.shape[1]} x {image.shape[0]}, {image.dtype}")
    if picture.planes > 1:
        print(f"note:          the file is a stack of {picture.planes} planes; this is the first")
    if picture.had_colours:
        print("note:          its colours are reduced to grey")
    print(f"morpho:        {our_time * 1e3:.2f} ms", flush=True)
    results = [ours, _time_gpu(image, footprint)] if on_gpu else [ours]
    # scikit-image 0.27 points to its next interface on every call.
    with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
        theirs, their_time = _timed(
            lambda: morphology.reconstruction(morphology.erosion(image, footprint), image)
        )
    equal, facts = all(np.array_equal(result, theirs) for result in results), info()
    print(f"scikit-image:  {their_time * 1e3:.2f} ms ({their_time / our_time:.0f}x as long)")
    print(f"pixels equal:  {'yes' if equal else 'NO'}")
    print(f"kernel set:    {facts['simd']}")
    print(f"threads:       {facts['workers']}")
    print(f"picture:       {out}")
    return equal
