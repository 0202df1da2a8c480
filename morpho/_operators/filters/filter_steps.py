"""The recipes of the local filters: their pipeline steps, by scikit-image's conventions.

Source 0 of a recipe is the image itself, unless the recipe takes the number of a mask.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.arguments import as_choice, as_integer, as_real, unboxed
from ..._core.arrays import check_dtype
from ..._core.caches import Cache
from ..._core.windows import (
    MOST_CELLS,
    Window,
    around,
    as_footprint,
    as_sequence,
    from_cells,
    from_cells_low,
)
from ..._engines.pipeline.steps import MODES, Combine, Filter, Steps, bytes_in, repeated

# For each filter of an operation, whether it takes the maximum.
MAXIMA = {
    "erosion": (False,),
    "dilation": (True,),
    "opening": (False, True),
    "closing": (True, False),
}


def _border(mode: Any, cval: Any) -> tuple[str, float]:
    if as_choice(mode, "mode", MODES) != "constant":
        return mode, 0
    if isinstance(cval := unboxed(cval), float | np.floating) and np.isnan(cval):
        return "ignore", 0
    return mode, as_real(cval, "cval")


def _grey_windows(footprint: Any, ndim: int) -> list[tuple[Window, int]]:
    if footprint is None:
        return [(around(ndim, 1), 1)]
    return [(from_cells(cells), times) for cells, times in as_sequence(footprint, ndim)]


def _filters(
    windows: list[tuple[Window, int]],
    border: tuple[str, float],
    *,
    maximum: bool,
    mirror: bool = False,
) -> Steps:
    steps: Steps = ()
    for window, times in windows:
        steps += repeated((Filter(window.mirrored if mirror else window, maximum, *border),), times)
    return steps


def _from_bytes(
    make: Callable[..., Steps], data: bytes, dtype: Any, shape: Any, ndim: int, mode: str, kind: Any
) -> Steps:
    if dtype is None:
        return make(None, ndim, mode, 0, kind)
    check_dtype(dtype, "footprint")
    return make(np.ndarray(shape, dtype, data), ndim, mode, 0, kind)


_RECIPES = Cache(_from_bytes, lambda key, steps: len(key[1]) + bytes_in(steps))


def _recipe(
    make: Callable[..., Steps], footprint: Any, ndim: int, mode: Any, cval: Any, kind: Any
) -> Steps:
    """Call `make`, or recall its steps, which on a small image take longer to make than to run."""
    if type(mode) is str and mode != "constant":
        if type(footprint) is np.ndarray and footprint.size <= MOST_CELLS:
            data = footprint.tobytes()
            return _RECIPES[make, data, footprint.dtype, footprint.shape, ndim, mode, kind]
        if footprint is None:
            return _RECIPES[make, b"", None, None, ndim, mode, kind]
    return make(footprint, ndim, mode, cval, kind)


def _min_or_max(footprint: Any, ndim: int, mode: Any, cval: Any, maximum: bool) -> Steps:
    return _filters(_grey_windows(footprint, ndim), _border(mode, cval), maximum=maximum)


def min_or_max(footprint: Any, ndim: int, mode: Any, cval: Any, *, maximum: bool) -> Steps:
    """Return an erosion or, with `maximum`, a dilation."""
    return _recipe(_min_or_max, footprint, ndim, mode, cval, maximum)


def _open_or_close(footprint: Any, ndim: int, mode: Any, cval: Any, closing: bool) -> Steps:
    windows, border = _grey_windows(footprint, ndim), _border(mode, cval)
    first = _filters(windows, border, maximum=closing)
    return first + _filters(windows, border, maximum=not closing, mirror=True)


def open_or_close(footprint: Any, ndim: int, mode: Any, cval: Any, *, closing: bool) -> Steps:
    return _recipe(_open_or_close, footprint, ndim, mode, cval, closing)


def _tophat(footprint: Any, ndim: int, mode: Any, cval: Any, black: bool) -> Steps:
    steps = _open_or_close(footprint, ndim, mode, cval, closing=black)
    return (*steps, Combine("minus" if black else "from", 0))


def tophat(footprint: Any, ndim: int, mode: Any, cval: Any, *, black: bool) -> Steps:
    """Return steps whose last one is the difference."""
    return _recipe(_tophat, footprint, ndim, mode, cval, black)


def _gradient(footprint: Any, ndim: int, mode: str, cval: Any, kind: str) -> Steps:
    high = () if kind == "inner" else _min_or_max(footprint, ndim, mode, cval, maximum=True)
    low = () if kind == "outer" else _min_or_max(footprint, ndim, mode, cval, maximum=False)
    return (*high, Combine("excess", 0, low))


def gradient(footprint: Any, ndim: int, kind: Any, mode: Any, cval: Any) -> Steps:
    as_choice(kind, "kind", ("full", "inner", "outer"))
    return _recipe(_gradient, footprint, ndim, mode, cval, kind)


def _binary(footprint: Any, ndim: int, mode: Any, cval: Any, operation: str) -> Steps:
    border = as_choice(mode, "mode", ("max", "min", "ignore")), cval
    windows = [(around(ndim, 1), 1)]
    if footprint is not None:
        pairs = as_sequence(footprint, ndim)
        windows = [(from_cells_low(cells), times) for cells, times in pairs]
    steps: Steps = ()
    for maximum in MAXIMA[operation]:
        steps += _filters(windows, border, maximum=maximum, mirror=maximum)
    return steps


def binary(footprint: Any, ndim: int, mode: Any, operation: str) -> Steps:
    """Return one of the `MAXIMA` on a mask, which centre and mirror as SciPy's do."""
    return _recipe(_binary, footprint, ndim, mode, 0, operation)


def geodesic(footprint: Any, ndim: int, steps: Any, *, maximum: bool, mask: int = 0) -> Steps:
    """Return steps that spread each value by the footprint's offsets, bounded by source `mask`."""
    times, window = as_integer(steps, "steps", 0), around(ndim, ndim)
    if footprint is not None:
        window = from_cells_low(as_footprint(footprint, ndim)).mirrored.with_centre
    return repeated((Filter(window, maximum), Combine("min" if maximum else "max", mask)), times)
