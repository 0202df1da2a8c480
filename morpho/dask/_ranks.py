"""Lazy medians and rank filters."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._core.arguments import as_integer
from .._core.arrays import Array, check_fits
from .._core.hints import Axes, PerAxis, ScipyMode
from .._core.scipy_arguments import as_border, check_supported
from .._engines.ranks.selection import Cells
from .._operators.ranks.median import centred_cells
from ..ndimage import _ranks
from ._calls import as_in_memory
from ._chunked.halos import with_halo
from ._chunked.tasks import Job, pixelwise
from ._inputs import slice_shape, stand_in
from ._memory import in_memory


def _lazily(label: str, job: Job, image: da.Array, cells: Cells, mode: Any) -> da.Array:
    dtype = job(stand_in(image, cells.reach)).dtype
    return with_halo(label, job, [image], cells.reach, dtype, as_border(mode, 0)[0] == "wrap")


@as_in_memory(local=True)
def median(
    image: Any,
    footprint: ArrayLike | None = None,
    out: None = None,
    mode: ScipyMode = "nearest",
    cval: float = 0.0,
    behavior: Literal["ndimage", "rank"] = "ndimage",
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.median` lazily, with a halo that follows from the footprint.

    Examples
    --------
    >>> import dask.array as da
    >>> morpho.dask.median(da.from_array([2, 2, 9, 2, 5, 5], chunks=2)).compute()
    array([2, 2, 2, 5, 5, 5])
    """
    job = in_memory("median", footprint=footprint, mode=mode, cval=cval, behavior=behavior)
    if behavior == "rank":
        job(stand_in(image, axes))
        job, mode = partial(job, mode="nearest", cval=0), "nearest"
    cells = centred_cells(footprint, len(slice_shape(image, axes)))
    return _lazily("median", job, image, cells, mode)


def _cast(dtype: np.dtype, block: Array) -> Array:
    check_fits(block, dtype, "output")
    return block.astype(dtype)


def _at_rank(
    image: da.Array, cells: Cells, rank: int, output: Any, mode: Any, cval: Any
) -> da.Array:
    check_supported(image.dtype, "input")
    if not isinstance(output, type) and hasattr(output, "ndim") and hasattr(output, "dtype"):
        raise TypeError("output is an array; with a Dask array it must be a dtype or None")
    job = partial(_ranks.filter_at_rank, cells=cells, rank=rank, mode=mode, cval=cval, axes=None)
    dtype = job(stand_in(image), output=output, cval=0).dtype
    # A halo's own border may hold values that the result does not, so the cast comes last.
    result = _lazily("rank_filter", partial(job, output=None), image, cells, mode)
    if dtype == result.dtype:
        return result
    return pixelwise("cast", partial(_cast, dtype), [result], dtype)


@as_in_memory(_ranks.rank_filter, local=True)
def rank_filter(
    input: Any,
    rank: int,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    output: DTypeLike | None = None,
    mode: ScipyMode = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.ndimage.rank_filter` lazily."""
    cells = _ranks.window_of(input.ndim, size, footprint, origin, axes)
    return _at_rank(input, cells, as_integer(rank, "rank"), output, mode, cval)


@as_in_memory(_ranks.percentile_filter, local=True)
def percentile_filter(
    input: Any,
    percentile: float,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    output: DTypeLike | None = None,
    mode: ScipyMode = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.ndimage.percentile_filter` lazily."""
    cells = _ranks.window_of(input.ndim, size, footprint, origin, axes)
    return _at_rank(input, cells, _ranks.rank_at(percentile, cells), output, mode, cval)
