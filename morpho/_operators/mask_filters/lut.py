"""Any 3 x 3 rule on a mask, as a table of 512 entries."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arrays import as_image, as_mask, check_ndim
from ..._core.docs import documented
from ..._core.hints import Axes
from ..._engines.skeletons.thinning import look_up
from ..declaration import operator
from ..no_data import as_background

_ENTRIES = 512


@documented()
def make_lut(rule: Callable[[NDArray[Any]], Any]) -> NDArray[Any]:
    """Tabulate a rule on 3 x 3 windows, for `apply_lut`.

    Parameters
    ----------
    rule : callable
        Takes a 3 x 3 bool array, and returns a bool or a real number.

    Returns
    -------
    lut : ndarray of shape (512,)
        The rule's answers, in their common dtype. Bit ``k`` of an index is pixel ``k`` of
        the window, in row-major order.

    Examples
    --------
    >>> isolated = morpho.make_lut(lambda window: window[1, 1] and window.sum() == 1)
    >>> np.flatnonzero(isolated)
    array([16])
    """
    if not callable(rule):
        raise TypeError(f"rule is {rule!r}; it must be a function of a 3 x 3 bool array")
    bits = np.arange(_ENTRIES)[:, np.newaxis] >> np.arange(9) & 1
    answers = [rule(window) for window in bits.astype(bool).reshape(-1, 3, 3)]
    for answer in answers:
        if np.ndim(answer):
            raise ValueError(f"rule returned shape {np.shape(answer)}; it must return one number")
    return as_image(answers, "the result of rule")


@operator(
    reads="mask", nan="refused", masked=as_background, example={"lut": np.arange(512) % 3 == 0}
)
def apply_lut(image: ArrayLike, lut: ArrayLike, *, axes: Axes | None = None) -> NDArray[Any]:
    """Replace each pixel of a mask by a table's entry for its 3 x 3 window.

    Parameters
    ----------
    image : array_like of shape (M, N)
        Nonzero pixels are true. Everything outside is false.
    lut : array_like of shape (512,)
        Bools or real numbers, as from `make_lut`. Bit ``k`` of an index is pixel ``k`` of
        the window, in row-major order.
    {axes}

    Returns
    -------
    result : ndarray of shape (M, N)
        It has the dtype of `lut`.

    Examples
    --------
    >>> ends = morpho.make_lut(lambda window: window[1, 1] and window.sum() == 2)
    >>> morpho.apply_lut([[0, 1, 1, 1, 1]], ends).astype(int)
    array([[0, 1, 0, 0, 1]])
    """
    mask = as_mask(image)
    check_ndim(mask, "image", 2)
    table = as_image(lut, "lut")
    if table.shape != (_ENTRIES,):
        raise ValueError(
            f"lut has shape {table.shape}; it must have shape ({_ENTRIES},), "
            "an entry for each 3 x 3 window"
        )
    return look_up(mask, table)
