"""Operators that take each object of a mask whole: splitting, flooding, skeletons and thickness."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._core.arguments import as_real, clamp_connectivity
from .._core.arrays import Array
from .._core.axes import as_periodic
from .._core.hints import Axes, Spacing
from .._core.slices import Index, Region
from .._core.windows import box as box_window
from .._engines.components.adjacency import WIDE_SIZE
from .._engines.pipeline.steps import Filter
from .._operators.call import Call
from .._operators.components.labelling import label
from .._operators.distance.transform import distance_transform
from .._operators.peaks.markers import flood_from_markers, splitting_markers
from ._calls import as_in_memory
from ._chunked.coordinates import in_whole_image
from ._chunked.halos import run_lazily
from ._chunked.lookups import narrowed
from ._chunked.progress import Progress
from ._chunked.tasks import Job, is_masked, name_for
from ._chunked.whole_objects import gather_by_group, groups_of_mask, paint_by_group
from ._inputs import stand_in
from ._masked import as_lazy_mask, with_mask_of
from ._memory import in_memory


def _by_objects(name: str, job: Job, image: da.Array) -> da.Array:
    mask, dtype = as_lazy_mask(image), job(stand_in(image)).dtype
    groups = groups_of_mask(mask, mask.ndim)
    return paint_by_group(name_for(name, job, mask), groups, [job] * len(groups), [mask], dtype)


@as_in_memory()
def skeletonize(
    image: Any,
    *,
    method: Literal["zhang", "lee"] | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.skeletonize` to whole objects. The call reads the image once, for their boxes.

    A worker must hold an object's box, which the Dask setting ``morpho.largest-box`` bounds.
    """
    return _by_objects("skeletonize", in_memory("skeletonize", method=method), image)


@as_in_memory()
def local_thickness(
    image: Any,
    *,
    spacing: Spacing = 1,
    dtype: DTypeLike = np.float64,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.local_thickness` to whole objects; see `skeletonize`."""
    job = in_memory("local_thickness", spacing=spacing, dtype=dtype)
    return _by_objects("local_thickness", job, image)


class _Packed:
    """Rising integers, compressed for their way through a graph."""

    def __init__(self, numbers: Array) -> None:
        steps = narrowed(np.diff(numbers, prepend=0))
        self._dtype, self._data = steps.dtype, zlib.compress(steps.data)

    def unpacked(self) -> Array:
        return np.frombuffer(zlib.decompress(self._data), self._dtype).cumsum(dtype=np.int64)


def _markers(
    h: float, spacing: Any, shape: Index, box: Region, mask: Array
) -> tuple[Array, _Packed]:
    """Return where each marker starts in the flattened image, and their pixels in the box.

    Those take some bytes an object, and spare the result the greater half of its work.
    """
    markers = splitting_markers(mask, h, spacing)[1].reshape(-1)
    places = np.flatnonzero(markers != 0)
    is_first = np.diff(np.maximum.accumulate(markers[places]), prepend=0) > 0
    starts = in_whole_image(shape, box, np.unravel_index(places[is_first], mask.shape))
    return starts, _Packed(places)


def _split(spacing: Any, dtype: np.dtype, numbers: _Packed, pixels: _Packed, mask: Array) -> Array:
    places, is_marker = pixels.unpacked(), np.zeros(mask.shape, bool)
    is_marker.put(places, True)
    markers = label(is_marker).astype(dtype, copy=False)
    markers.put(places, numbers.unpacked()[markers.take(places) - 1])
    return flood_from_markers(mask, distance_transform(mask, spacing=spacing), markers)


@as_in_memory()
def split_objects(
    image: Any,
    h: float = 1,
    *,
    spacing: Spacing = 1,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.split_objects` to whole objects, with the same numbers as in memory.

    The call itself reads the image twice: for the objects' boxes, and to number their parts. A
    worker must hold an object's box, which the Dask setting ``morpho.largest-box`` bounds.

    Examples
    --------
    >>> import dask.array as da
    >>> image = da.from_array([1, 1, 0, 1, 1, 1, 0, 1], chunks=2)
    >>> morpho.dask.split_objects(image).compute()
    array([1, 1, 0, 2, 2, 2, 0, 3], dtype=int32)
    """
    dtype = in_memory("split_objects")(stand_in(image), h, spacing=spacing).dtype
    if image.size >= WIDE_SIZE:
        dtype = np.dtype(np.int64)
    mask, h = as_lazy_mask(image), as_real(h, "h")
    groups = groups_of_mask(mask, mask.ndim)
    jobs: list[Job] = [partial(_markers, h, spacing, mask.shape, group.box) for group in groups]
    found = gather_by_group("markers", groups, jobs, [mask])
    ranked = np.sort(
        np.concatenate([np.zeros(0, np.intp), *(starts for starts, _ in found)]), kind="stable"
    )
    jobs = [
        partial(_split, spacing, dtype, _Packed(np.searchsorted(ranked, starts) + 1), pixels)
        for starts, pixels in found
    ]
    return paint_by_group(name_for("split_objects", h, spacing, mask), groups, jobs, [mask], dtype)


def _check_flooding(call: Call) -> None:
    if not (isinstance(call["ties"], str) and call["ties"] == "raster"):
        raise ValueError(f"ties is {call['ties']!r}; with a Dask array it must be 'raster'")
    if call["markers"] is None or np.isscalar(call["markers"]):
        raise TypeError(f"markers is {call['markers']!r}; with a Dask array it must be an image")
    if call["mask"] is None:
        raise TypeError("mask is None; with a Dask array it must mark the objects to flood")


def _flooded(job: Job, own: Array, image: Array, markers: Array, mask: Any = None) -> Array:
    return np.ma.filled(job(image, markers, mask=own if mask is None else own & mask), 0)


@as_in_memory(check=_check_flooding)
def watershed(
    image: Any,
    markers: Any = None,
    connectivity: ArrayLike = 1,
    offset: ArrayLike | None = None,
    mask: Any = None,
    compactness: float = 0,
    watershed_line: bool = False,
    *,
    ties: Literal["raster"] = "raster",
    periodic: bool | Sequence[bool] = False,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.watershed` to each whole object of `mask`; see `skeletonize`.

    Parameters
    ----------
    markers : dask.array.Array or array_like of int
        Labels to start from, with 0 elsewhere.
    mask : dask.array.Array or array_like
        Only its nonzero pixels are flooded. It is required, since it parts the work.
    ties : "raster"
        Markers of equal height start in raster order. scikit-image's order depends on the whole
        image.

    Examples
    --------
    >>> import dask.array as da
    >>> heights = da.from_array([0, 1, 9, 2, 1, 0, 3], chunks=2)
    >>> markers, mask = [1, 0, 0, 0, 2, 0, 0], [1, 1, 1, 1, 1, 0, 1]
    >>> morpho.dask.watershed(heights, markers, mask=mask).compute()
    array([1, 1, 1, 2, 2, 0, 0])
    """
    options = {"connectivity": connectivity, "offset": offset, "compactness": compactness}
    job = in_memory(
        "watershed", watershed_line=watershed_line, ties=ties, periodic=periodic, **options
    )
    dtype = job(stand_in(image), stand_in(markers), mask=stand_in(mask)).dtype
    mask = as_lazy_mask(with_mask_of(image, mask) if is_masked(image) else mask)
    arrays, wrapping = [mask, image, markers], as_periodic(periodic, image.ndim)
    if offset is None and not np.ndim(connectivity):
        joining = clamp_connectivity(1 if connectivity is None else connectivity, image.ndim)
    else:
        # A footprint may step over gaps, so objects that it can link are taken together.
        sides = np.shape(connectivity) or (3,) * image.ndim
        centre = np.floor_divide(sides, 2) if offset is None else np.asarray(offset)
        gaps = np.maximum(np.maximum(centre, np.subtract(sides, 1) - centre) - 1, 0)
        window = box_window(tuple((-gaps).tolist()), tuple(gaps.tolist()))
        widening = Filter(window, maximum=True, mode="wrap" if wrapping else "ignore")
        arrays, joining = (
            [run_lazily("linked", (widening,), mask, []), image, markers, mask],
            image.ndim,
        )
    groups = groups_of_mask(arrays[0], joining, wrapping)
    jobs = [partial(_flooded, job)] * len(groups)
    return paint_by_group(name_for("watershed", job, *arrays), groups, jobs, arrays, dtype)
