"""Skeletons by repeated thinning."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_choice, as_real
from ..._core.arrays import Array, as_mask, check_ndim
from ..._core.hints import Axes
from ..._engines.skeletons.thinning import UNTIL_STABLE, thin_plane, thin_volume
from ..call import Call
from ..declaration import operator
from ..no_data import as_background


def _as_rule(method: Any) -> str:
    return "zhang" if method is None else as_choice(method, "method", ("zhang", "lee"))


def _as_rounds(max_num_iter: Any) -> int:
    if max_num_iter is None:
        return UNTIL_STABLE
    limit = as_real(max_num_iter, "max_num_iter", minimum=0)
    return math.ceil(min(limit, UNTIL_STABLE)) or UNTIL_STABLE


def _thin_frames(image: Array, axes: tuple[int, ...], rule: str, rounds: int = UNTIL_STABLE) -> Any:
    if axes != (image.ndim - 2, image.ndim - 1):
        return NotImplemented
    return thin_plane(as_mask(image), rule, rounds)


def _skeletonize_stack(call: Call, axes: tuple[int, ...]) -> Any:
    return _thin_frames(call.image, axes, _as_rule(call["method"]))


def _thin_stack(call: Call, axes: tuple[int, ...]) -> Any:
    return _thin_frames(call.image, axes, "guo-hall", _as_rounds(call["max_num_iter"]))


@operator(reads="mask", nan="refused", masked=as_background, stack=_skeletonize_stack)
def skeletonize(
    image: ArrayLike, *, method: Literal["zhang", "lee"] | None = None, axes: Axes | None = None
) -> NDArray[np.bool_]:
    """Thin every object to lines one pixel wide.

    Parameters
    ----------
    image : array_like, 2-D or 3-D
        Nonzero pixels are foreground.
    method : {"zhang", "lee"}, optional
        "zhang" [1]_ takes only 2-D images, and is their default. "lee" [2]_ also takes
        volumes.
    {axes}

    Returns
    -------
    ndarray of bool
        The skeleton.

    See Also
    --------
    thin, medial_axis

    Notes
    -----
    The pixels are those of scikit-image, whose "zhang" is a variant of the published rule.
    The one exception: where its "lee" erases a whole object, the last voxel stays.

    References
    ----------
    .. [1] T. Y. Zhang and C. Y. Suen, "A fast parallel algorithm for thinning digital
           patterns", Communications of the ACM 27(3), 1984.
    .. [2] T.-C. Lee, R. L. Kashyap and C.-N. Chu, "Building skeleton models via 3-D medial
           surface/axis thinning algorithms", CVGIP 56(6), 1994.

    Examples
    --------
    >>> morpho.skeletonize(np.ones((3, 7)), method="lee").astype(int)
    array([[0, 0, 0, 0, 0, 0, 0],
           [1, 1, 1, 1, 1, 1, 1],
           [0, 0, 0, 0, 0, 0, 0]])
    """
    mask = as_mask(image)
    check_ndim(mask, "image", 2, 3)
    rule = _as_rule(method)
    if mask.ndim == 2:
        return thin_plane(mask, rule)
    if method == "zhang":
        raise ValueError("method is 'zhang', which needs a 2-D image; for a volume use 'lee'")
    return thin_volume(mask)


@operator(reads="mask", nan="refused", masked=as_background, stack=_thin_stack)
def thin(
    image: ArrayLike, max_num_iter: float | None = None, *, axes: Axes | None = None
) -> NDArray[np.bool_]:
    """Thin a mask by the two-pass algorithm of Guo and Hall [1]_, fully or in part.

    Parameters
    ----------
    image : array_like of shape (M, N)
        Nonzero pixels are foreground.
    max_num_iter : int, optional
        The most iterations to run; each peels about one pixel off every side. None or 0
        runs until nothing changes.
    {axes}

    Returns
    -------
    ndarray of bool
        The thinned mask.

    See Also
    --------
    skeletonize, medial_axis

    References
    ----------
    .. [1] Z. Guo and R. W. Hall, "Parallel thinning with two-subiteration algorithms",
           Communications of the ACM 32(3), 1989.

    Examples
    --------
    >>> morpho.thin(np.ones((3, 7))).astype(int)
    array([[0, 0, 0, 0, 0, 0, 0],
           [0, 1, 1, 1, 1, 1, 0],
           [0, 0, 0, 0, 0, 0, 0]])
    """
    mask = as_mask(image)
    check_ndim(mask, "image", 2)
    return thin_plane(mask, "guo-hall", _as_rounds(max_num_iter))
