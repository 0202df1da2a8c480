"""Floods the components of a mask on threads, since no flood leaves its own."""

import numpy as np

from ..._core.arrays import Array
from ..._kernels.runtime.team import threads_for
from ..._kernels.watershed import priority_flood
from ..components.labelling import label_pixels
from .relief import Relief, marker_pixels

_BAND = 1 << 16  # Pixels whose flood stays in the cache.
_TASKS_A_THREAD = 4
_MOST_TASKS = 1 << 16  # Their numbers are sorted as uint16, which NumPy does by radix.
_PIXELS_A_MARKER = 16  # The lists take about that many bytes for each marker.


def _parts(mask: Array, offsets: Array) -> tuple[Array, int]:
    """Number the components of the mask, between which none of the adjacent offsets leads."""
    return label_pixels(mask, None, max(1, int(np.count_nonzero(offsets, axis=1).max(initial=1))))


def _groups(seeds: Array, parts: Array, count: int) -> tuple[Array, Array]:
    """Deal pixels to tasks by whole components. Each task gets a band, which stays in the cache."""
    threads = threads_for(2.0 * parts.size)
    tasks = min(max(_TASKS_A_THREAD * threads, parts.size // _BAND), count, _MOST_TASKS)
    owners = (parts.take(seeds).astype(np.int64) * tasks // (count + 1)).astype(np.uint16)
    starts = np.cumsum(np.bincount(owners), dtype=np.int64)
    return seeds[np.argsort(owners, kind="stable")], np.concatenate([[0], starts], dtype=np.int64)


def one_group(seeds: Array) -> tuple[Array, Array]:
    return seeds, np.array([0, len(seeds)], np.int64)


def marker_groups(relief: Relief) -> tuple[Array, Array] | None:
    """Deal the markers to tasks, if there are parts and the lists would cost little memory."""
    if relief.mask is None or not relief.has_parts:
        return None
    is_marker = marker_pixels(relief.states)
    if not 1 < np.count_nonzero(is_marker) <= is_marker.size // _PIXELS_A_MARKER + 64:
        return None
    seeds = np.flatnonzero(is_marker).astype(np.int64, copy=False)
    del is_marker
    return _groups(seeds, *_parts(relief.mask, relief.offsets))


def flood_by_parts(
    image: Array, states: Array, labels: Array, mask: Array, offsets: Array, *, heap_ties: bool
) -> None:
    """Run a plain flood on one thread while tied markers matter, and then part by part."""
    parts, count = _parts(mask, offsets)
    parts = parts.astype(np.int32, copy=False)
    front = np.empty(np.count_nonzero(mask), np.int64)
    waiting, level = priority_flood.start_flood(
        image, states, labels, offsets, parts, front, heap_ties
    )
    groups = _groups(front[:waiting], parts, count)
    del parts, front
    priority_flood.flood(image, states, labels, offsets, groups=groups, level=level)
