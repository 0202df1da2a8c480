"""The recipes of the local filters: their pipeline steps, by scikit-image's conventions.

Source 0 of a recipe is the image itself, unless the recipe takes the number of a mask.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from .._core.arguments import as_choice, as_integer, as_real, unboxed
from .._core.windows import Window, around, as_footprint, as_sequence, from_cells, from_cells_low
from .._engines.pipeline.steps import MODES, Combine, Filter, Steps, repeated

_UNTIL_STABLE = 2**62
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
    (first, repeats), *rest = as_sequence(footprint, ndim)
    # scikit-image applies the first item once even if it has no repeats.
    return [(from_cells(first), repeats or 1)] + [(from_cells(a), times) for a, times in rest]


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


@lru_cache(maxsize=256)
def _one_filter(window: Window, maximum: bool, mode: str) -> Steps:
    return _filters([(window, 1)], _border(mode, 0), maximum=maximum)


def min_or_max(footprint: Any, ndim: int, mode: Any, cval: Any, *, maximum: bool) -> Steps:
    """Return an erosion or, with `maximum`, a dilation."""
    if type(footprint) is np.ndarray and type(mode) is str and mode != "constant":
        # The usual case; on a small image, making its steps takes longer than running them.
        return _one_filter(from_cells(as_footprint(footprint, ndim)), maximum, mode)
    return _filters(_grey_windows(footprint, ndim), _border(mode, cval), maximum=maximum)


def open_or_close(footprint: Any, ndim: int, mode: Any, cval: Any, *, closing: bool) -> Steps:
    windows, border = _grey_windows(footprint, ndim), _border(mode, cval)
    first = _filters(windows, border, maximum=closing)
    return first + _filters(windows, border, maximum=not closing, mirror=True)


def tophat(
    footprint: Any, ndim: int, mode: Any, cval: Any, dtype: np.dtype, *, black: bool
) -> Steps:
    operation = "distance" if dtype.kind == "b" else "minus" if black else "from"
    return (*open_or_close(footprint, ndim, mode, cval, closing=black), Combine(operation, 0))


def gradient(footprint: Any, ndim: int, kind: Any) -> Steps:
    as_choice(kind, "kind", ("full", "inner", "outer"))
    high = () if kind == "inner" else min_or_max(footprint, ndim, "reflect", 0, maximum=True)
    low = () if kind == "outer" else min_or_max(footprint, ndim, "reflect", 0, maximum=False)
    return (*high, Combine("minus", 0, low))


def binary(footprint: Any, ndim: int, mode: Any, operation: str) -> Steps:
    """Return one of the `MAXIMA` on a mask, which centre and mirror as SciPy's do."""
    border = as_choice(mode, "mode", ("max", "min", "ignore")), 0
    windows = [(around(ndim, 1), 1)]
    if footprint is not None:
        pairs = as_sequence(footprint, ndim)
        windows = [(from_cells_low(cells), times or _UNTIL_STABLE) for cells, times in pairs]
    steps: Steps = ()
    for maximum in MAXIMA[operation]:
        steps += _filters(windows, border, maximum=maximum, mirror=maximum)
    return steps


def geodesic(footprint: Any, ndim: int, steps: Any, *, maximum: bool, mask: int = 0) -> Steps:
    """Return steps that spread each value by the footprint's offsets, bounded by source `mask`."""
    times, window = as_integer(steps, "steps", 0), around(ndim, ndim)
    if footprint is not None:
        window = from_cells_low(as_footprint(footprint, ndim)).mirrored.with_centre
    return repeated((Filter(window, maximum), Combine("min" if maximum else "max", mask)), times)
