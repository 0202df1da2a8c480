"""The steps of the basic operators, from their arguments, by scikit-image's conventions."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._arguments import as_choice, as_real
from .._windows import Window, around, as_footprint, as_sequence, from_cells, from_cells_low
from .steps import MODES, Combine, Filter, Steps, repeated

_UNTIL_STABLE = 2**62


def _border(mode: Any, cval: Any) -> tuple[str, float]:
    if as_choice(mode, "mode", MODES) != "constant":
        return mode, 0
    if isinstance(cval, float | np.floating) and np.isnan(cval):
        return "ignore", 0
    return mode, as_real(cval, "cval")


def _grey_windows(footprint: Any, ndim: int) -> list[tuple[Window, int]]:
    if footprint is None:
        return [(around(ndim, 1), 1)]
    (first, repeats), *rest = as_sequence(footprint, ndim)
    # scikit-image applies the first item once even if it has no repeats.
    return [(from_cells(first), repeats or 1)] + [(from_cells(a), times) for a, times in rest]


def _filters(
    windows: list[tuple[Window, int]], maximum: bool, mirror: bool, border: tuple[str, float]
) -> Steps:
    steps: Steps = ()
    for window, times in windows:
        steps += repeated((Filter(window.mirrored if mirror else window, maximum, *border),), times)
    return steps


@lru_cache(maxsize=256)
def _one_filter(window: Window, maximum: bool, mode: str) -> Steps:
    return _filters([(window, 1)], maximum, False, _border(mode, 0))


def single(footprint: Any, ndim: int, maximum: bool, mode: Any, cval: Any) -> Steps:
    """Return an erosion or, with `maximum`, a dilation."""
    if type(footprint) is np.ndarray and type(mode) is str and mode != "constant":
        # The usual case; on a small image, making its steps takes longer than running them.
        return _one_filter(from_cells(as_footprint(footprint, ndim)), maximum, mode)
    return _filters(_grey_windows(footprint, ndim), maximum, False, _border(mode, cval))


def double(footprint: Any, ndim: int, maximum: bool, mode: Any, cval: Any) -> Steps:
    """Return an opening or, with `maximum`, a closing."""
    windows, border = _grey_windows(footprint, ndim), _border(mode, cval)
    return _filters(windows, maximum, False, border) + _filters(windows, not maximum, True, border)


def binary(footprint: Any, ndim: int, maximum: bool, mode: Any) -> Steps:
    """Return a binary erosion or dilation, which centre and mirror as SciPy's do."""
    border = as_choice(mode, "mode", ("max", "min", "ignore")), 0
    if footprint is None:
        return _filters([(around(ndim, 1), 1)], maximum, False, border)
    pairs = as_sequence(footprint, ndim)
    windows = [(from_cells_low(cells), times or _UNTIL_STABLE) for cells, times in pairs]
    return _filters(windows, maximum, maximum, border)


def geodesic(footprint: Any, ndim: int, maximum: bool, mask: int, times: int) -> Steps:
    """Return steps that spread each value by the footprint's offsets, bounded by source `mask`."""
    window = around(ndim, ndim)
    if footprint is not None:
        window = from_cells_low(as_footprint(footprint, ndim)).mirrored.with_centre
    return repeated((Filter(window, maximum), Combine("min" if maximum else "max", mask)), times)
