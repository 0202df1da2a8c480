"""Labels without gaps."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real
from ..._engines.measure.objects import without_masked
from ..._engines.measure.relabelling import Relabelling
from ..declaration import operator
from .arguments import as_array


@operator(reads="integers", nan="refused", masked=None, gives="other")
def relabel_sequential(
    label_field: ArrayLike, offset: int = 1
) -> tuple[NDArray[np.integer[Any]], Any, Any]:
    """Renumber labels so that they have no gaps, and keep their order.

    Parameters
    ----------
    label_field : array_like of int
        Labels of at least 0, in any number of dimensions. The background, 0, stays 0.
    offset : int, optional
        The first new label, at least 1.

    Returns
    -------
    relabeled : ndarray of int
        The new labels. Their dtype is the old ones', unless that is too narrow.
    forward_map, inverse_map : ArrayMap
        scikit-image's maps from the old labels to the new and back. Index them as arrays.

    Examples
    --------
    >>> relabeled, forward, inverse = morpho.relabel_sequential([0, 7, 7, 40, 3])
    >>> relabeled
    array([0, 2, 2, 3, 1])
    >>> int(forward[40]), int(inverse[2])
    (3, 7)
    """
    from skimage.util._map_array import ArrayMap

    if (number := as_real(offset, "offset")) <= 0 or number % 1 != 0:
        raise ValueError(f"offset is {offset}; it must be strictly positive, and whole")
    labels, first = without_masked(as_array(label_field, "label_field")), int(number)
    if labels.size == 0:
        raise ValueError("label_field is empty; it must have at least one pixel")
    if labels.dtype.kind not in "iu":
        raise TypeError(f"label_field has dtype {labels.dtype}; it must have an integer dtype")

    relabelling = Relabelling(labels)
    old = relabelling.distinct
    if (highest := old[-1]) < 0:
        raise ValueError(f"label_field holds {old.min()}; it must not hold negative values")
    zeros = int(old[0] == 0)
    last = first + len(old) - zeros - 1 if highest else 0
    if last >= 2**64:
        raise ValueError(f"offset is {offset}; the new labels must fit 64 bits")
    dtype = labels.dtype if last < np.iinfo(labels.dtype).max else np.min_scalar_type(last)
    new = np.zeros(len(old), dtype)
    if highest:
        new[zeros:] = np.arange(len(old) - zeros, dtype=np.uint64) + np.uint64(first)
    return relabelling.to(new), ArrayMap(old, new), ArrayMap(new, old)
