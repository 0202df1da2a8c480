"""The lengths and costs of paths inside a mask."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_choice
from ..._core.arrays import Array, as_filled_image, as_mask, check_shape, refuse_nan
from ..._core.hints import Axes, Spacing
from ..._engines.distance.paths import path_lengths
from ..._engines.distance.spacing import as_spacing
from ..call import Call
from ..declaration import operator
from ..no_data import filled


def _as_weights(value: Any, shape: tuple[int, ...]) -> Array:
    weights = as_filled_image(value, "weights", np.inf)
    check_shape(weights, "weights", shape, "mask")
    refuse_nan(weights, "weights")
    if (lowest := weights.min(initial=1)) < 0:
        raise ValueError(f"weights holds {lowest}; each must be at least 0")
    return weights


def _paths_masked(call: Call) -> Array:
    markers, mask = (filled(call[name], call.missing, 0) for name in ("markers", "mask"))
    return call.on(markers, mask=mask)


@operator(reads="mask", nan="refused", masked=_paths_masked, images=2, beside=("weights",))
def geodesic_distance(
    markers: ArrayLike,
    mask: ArrayLike,
    *,
    metric: Literal["chessboard", "taxicab", "quasi-euclidean"] = "chessboard",
    spacing: Spacing = 1,
    weights: ArrayLike | None = None,
    axes: Axes | None = None,
) -> NDArray[np.float64]:
    """Return the length of the shortest path from a marker that stays inside `mask`.

    Parameters
    ----------
    markers, mask : array_like
        Of one shape; nonzero pixels are set. Markers outside the mask are ignored.
    metric : {"chessboard", "taxicab", "quasi-euclidean"}, optional
        A diagonal step is as long as its longest side, is not allowed, or has its Euclidean length.
    {spacing}
    weights : array_like, optional
        An image of costs of at least 0. A step then costs its length times the mean of its two
        pixels, and the result is the cost of the cheapest path. No path crosses a cost that is
        infinite or masked.
    {axes}

    Returns
    -------
    ndarray of float64
        ``inf`` where there is no path.

    Notes
    -----
    Weighted paths are found by Dijkstra's (1959) algorithm, on one thread. Most volumes take sweeps
    within small cubes instead, on all threads, with the same result to the last bit.

    Examples
    --------
    >>> morpho.geodesic_distance([1, 0, 0, 0, 0], [1, 1, 1, 0, 1])
    array([ 0.,  1.,  2., inf, inf])
    >>> morpho.geodesic_distance([1, 0, 0], [1, 1, 1], weights=[1, 3, 7])
    array([0., 2., 7.])
    """
    markers, mask = as_mask(markers, "markers"), as_mask(mask, "mask")
    check_shape(markers, "markers", mask.shape, "mask")
    as_choice(metric, "metric", ("chessboard", "taxicab", "quasi-euclidean"))
    costs = None if weights is None else _as_weights(weights, mask.shape)
    return path_lengths(markers, mask, metric, as_spacing(spacing, mask.ndim), costs)
