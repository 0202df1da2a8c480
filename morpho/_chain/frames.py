"""Applies one function to a stream of frames, for latency or for throughput."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._core import hardware
from .._core.arrays import as_image, is_lazy
from .._masks.filtering import Compact


def pinning_order() -> list[int]:
    """Return the allowed CPUs so that neighbours share the most cache, but whole cores first."""
    groups = hardware.cpu_groups(hardware.allowed_cpus())
    return hardware.cores_first([cpu for group in groups for cpu in group])


def chunks_of(image: Any) -> Any:
    """Return the Dask array in a chunked DataArray, or else `image` itself."""
    # Reading `data` would load a DataArray that is stored but not chunked.
    is_chunked = type(image) is not np.ndarray and getattr(image, "chunks", None) is not None
    return image.data if is_chunked and is_lazy(getattr(image, "data", None)) else image


def _copied(frame: Any) -> Any:
    """Return a frame that its source cannot change any more, with its mask if it has one."""
    if is_lazy(chunks_of(frame)) or isinstance(frame, Compact):
        return frame
    return (frame if isinstance(frame, np.ndarray) else as_image(frame)).copy("K")


def unchanging(frames: Iterable[Any]) -> Iterable[Any]:
    """A camera or a decoder may refill one buffer while its last frame is still being read."""
    return frames if isinstance(frames, Sequence | np.ndarray) else map(_copied, frames)


def with_progress(results: Iterator[Any], total: int | None) -> Iterator[Any]:
    """Pass results on, and keep a progress bar on standard error."""
    start = shown = time.monotonic()
    done = 0

    def draw(end: str) -> None:
        rate = done / max(time.monotonic() - start, 1e-9)
        bar = f"[{'#' * min(30, 30 * done // total):30}] {done}/{total}" if total else str(done)
        print(f"\r{bar} frames, {rate:.1f}/s", end=end, file=sys.stderr, flush=True)

    draw("")
    try:
        for result in results:
            done += 1
            if time.monotonic() - shown > 0.1:
                shown = time.monotonic()
                draw("")
            yield result
    finally:
        draw("\n")
