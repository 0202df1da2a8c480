"""Which objects of a label image touch."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_connectivity
from ..._core.arrays import as_image, refuse_nan
from ..._engines.labels.contacts import touching_pairs
from ..declaration import operator
from ..no_data import as_background


@operator(reads="labels", nan="refused", masked=as_background, gives="other")
def label_contacts(
    label_image: ArrayLike, *, connectivity: int | None = 1
) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """List the pairs of objects that touch, and the size of each contact.

    Parameters
    ----------
    {label_image}
    {connectivity}

    Returns
    -------
    pairs : ndarray, of shape ``(n, 2)``
        Two labels in each row, the lower first. The rows are sorted, and leave out the background.
    sizes : ndarray of int64, of shape ``(n,)``
        How many pairs of neighbouring pixels have those two labels. At a connectivity of 1, that
        is the number of pixel faces that the objects share.

    See Also
    --------
    expand_labels : Makes objects touch that are only near.
    find_boundaries

    Examples
    --------
    >>> pairs, sizes = morpho.label_contacts([[1, 2, 3], [1, 2, 0]])
    >>> pairs.tolist(), sizes.tolist()
    ([[1, 2], [2, 3]], [2, 1])
    """
    labels = as_image(label_image, "label_image")
    connectivity = as_connectivity(connectivity, labels.ndim)
    refuse_nan(labels, "label_image")
    return touching_pairs(labels, connectivity)
