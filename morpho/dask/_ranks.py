"""Lazy medians and rank filters."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import dask.array as da
from numpy.typing import ArrayLike, DTypeLike

from .._core.arguments import as_integer
from .._core.docs import documented
from .._core.hints import Axes, PerAxis, ScipyMode
from .._core.scipy_arguments import as_border, check_supported
from .._engines.ranks.selection import Cells
from .._operators.ranks.median import centred_cells, median_among
from ..ndimage import _ranks
from ._blocks import Job, as_lazy, refuse_out, stand_in
from ._docs import as_in_memory
from ._halos import with_halo

_ENTRIES = {
    "input": """
        input : dask.array.Array or array_like
            As in memory. Its chunks may have any sizes.
        output : dtype, optional
            The result's dtype. A lazy result cannot be written to an array.
    """,
    "returns": """
        dask.array.Array
            Lazy, and equal to the result in memory.
    """,
}


def _lazily(label: str, job: Job, image: da.Array, cells: Cells, mode: Any) -> da.Array:
    dtype = job(stand_in(image)).dtype
    return with_halo(label, job, [image], cells.reach, dtype, as_border(mode, 0)[0] == "wrap")


@as_in_memory
def median(
    image: Any,
    footprint: ArrayLike | None = None,
    out: None = None,
    mode: ScipyMode = "nearest",
    cval: float = 0.0,
    behavior: Literal["ndimage", "rank"] = "ndimage",
) -> da.Array:
    """Apply `morpho.median` lazily, with a halo that follows from the footprint.

    With `behavior` "rank", the image must be uint8 or uint16.

    Examples
    --------
    >>> import dask.array as da
    >>> morpho.dask.median(da.from_array([2, 2, 9, 2, 5, 5], chunks=2)).compute()
    array([2, 2, 2, 5, 5, 5])
    """
    refuse_out(out)
    image = as_lazy(image)
    job = partial(median_among, None, footprint=footprint, mode=mode, cval=cval, behavior=behavior)
    if behavior == "rank":
        # scikit-image scales other integers by their range, which differs from chunk to chunk.
        if image.dtype not in ("uint8", "uint16"):
            raise TypeError(f"image has dtype {image.dtype}; 'rank' needs uint8 or uint16")
        job(stand_in(image))
        job, mode = partial(job, mode="nearest", cval=0), "nearest"
    return _lazily("median", job, image, centred_cells(footprint, image.ndim), mode)


def _at_rank(
    image: da.Array, cells: Cells, rank: int, output: Any, mode: Any, cval: Any
) -> da.Array:
    check_supported(image.dtype, "input")
    if not isinstance(output, type) and hasattr(output, "ndim") and hasattr(output, "dtype"):
        raise TypeError("output is an array; with a Dask array it must be a dtype or None")
    options = {"output": output, "mode": mode, "cval": cval, "axes": None}
    job = partial(_ranks.filter_at_rank, cells=cells, rank=rank, **options)
    return _lazily("rank_filter", job, image, cells, mode)


@documented(_ENTRIES, like=_ranks.rank_filter)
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
    image = as_lazy(input, "input")
    cells = _ranks.window_of(image.ndim, size, footprint, origin, axes)
    return _at_rank(image, cells, as_integer(rank, "rank"), output, mode, cval)


@documented(_ENTRIES, like=_ranks.percentile_filter)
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
    image = as_lazy(input, "input")
    cells = _ranks.window_of(image.ndim, size, footprint, origin, axes)
    return _at_rank(image, cells, _ranks.rank_at(percentile, cells), output, mode, cval)
