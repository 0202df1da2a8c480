"""Statistics of the values under labels, with SciPy's arguments."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._core.docs import documented
from . import _groups

_ENTRIES = {
    "arguments": """
        input : array_like
            The values, in any number of dimensions. Masked ones are left out.
        labels : array_like, optional
            Their labels, which broadcast against them. By default all values form one group.
            Masked labels are 0.
        index : int or array_like of int, optional
            The label or labels to measure. By default all positive ones form one group.
    """,
    "positions": """
        tuple of int, or list of them
            The coordinates, for each label of `index`. Among equal values they are the first's in
            raster order, and for an absent label they are zeros. A label that holds NaN gets the
            place of the first.
    """,
}


@documented(_ENTRIES)
def sum_labels(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Add up the values under each label, as ``scipy.ndimage.sum_labels`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    scalar or ndarray
        For an array as `index`, float64 of its shape, with 0 for an absent label.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.sum_labels([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])
    array([6., 6.])
    """
    return _groups.from_sums(input, labels, index, "sum")


@documented(_ENTRIES)
def sum(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Add up the values under each label; the older name of `sum_labels`.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    scalar or ndarray
        For an array as `index`, float64 of its shape, with 0 for an absent label.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.sum([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])
    array([6., 6.])
    """
    return _groups.from_sums(input, labels, index, "sum")


@documented(_ENTRIES)
def mean(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Average the values under each label, as ``scipy.ndimage.mean`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    scalar or ndarray
        For an array as `index`, float64 of its shape, with NaN for an absent label.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.mean([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])
    array([3., 3.])
    """
    return _groups.from_sums(input, labels, index, "mean")


@documented(_ENTRIES)
def variance(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find the variance under each label, as ``scipy.ndimage.variance`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    scalar or ndarray
        For an array as `index`, float64 of its shape, with NaN for an absent label.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.variance([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])
    array([4., 1.])
    """
    return _groups.from_sums(input, labels, index, "variance")


@documented(_ENTRIES)
def standard_deviation(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find the root of each label's `variance`, as ``scipy.ndimage.standard_deviation`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    scalar or ndarray
        For an array as `index`, float64 of its shape, with NaN for an absent label.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.standard_deviation([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])
    array([2., 1.])
    """
    return _groups.from_sums(input, labels, index, "standard_deviation")


@documented(_ENTRIES)
def minimum(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find the lowest value under each label, as ``scipy.ndimage.minimum`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    scalar or ndarray
        For an array as `index`, of its shape, with 0 for an absent label. A label that holds NaN
        gets NaN.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.minimum([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])
    array([1, 2])
    """
    return _groups.extreme(input, labels, index, 0)


@documented(_ENTRIES)
def maximum(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find the highest value under each label, as ``scipy.ndimage.maximum`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    scalar or ndarray
        For an array as `index`, of its shape, with 0 for an absent label. A label that holds NaN
        gets NaN.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.maximum([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])
    array([5, 4])
    """
    return _groups.extreme(input, labels, index, 1)


@documented(_ENTRIES)
def median(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find the median under each label, as ``scipy.ndimage.median`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    scalar or ndarray
        For an array as `index`, floats of its shape, with NaN for an absent label, and for one that
        holds NaN.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.median([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])
    array([3., 3.])
    """
    return _groups.median(input, labels, index)


@documented(_ENTRIES)
def minimum_position(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find where each label has its `minimum`, as ``scipy.ndimage.minimum_position`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    {positions}

    Examples
    --------
    >>> from morpho import ndimage
    >>> np.array(ndimage.minimum_position([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])).tolist()
    [[0], [2]]
    """
    return _groups.extrema(input, labels, index, (0,))[0]


@documented(_ENTRIES)
def maximum_position(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find where each label has its `maximum`, as ``scipy.ndimage.maximum_position`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    {positions}

    Examples
    --------
    >>> from morpho import ndimage
    >>> np.array(ndimage.maximum_position([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])).tolist()
    [[1], [3]]
    """
    return _groups.extrema(input, labels, index, (1,))[0]


@documented(_ENTRIES)
def extrema(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find each label's extremes and their positions, as ``scipy.ndimage.extrema`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    minimums, maximums, min_positions, max_positions
        The results of `minimum`, `maximum`, `minimum_position` and `maximum_position`.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.extrema([1, 5, 2, 4], [1, 1, 2, 2], [1, 2])[:2]
    (array([1, 2]), array([5, 4]))
    """
    return _groups.extrema(input, labels, index, (0, 1))


@documented(_ENTRIES)
def center_of_mass(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find each label's weighted centroid, as ``scipy.ndimage.center_of_mass`` does.

    Parameters
    ----------
    {arguments}

    Returns
    -------
    tuple of float, or list of them
        The coordinates, for each label of `index`; NaN for an absent label.

    Examples
    --------
    >>> from morpho import ndimage
    >>> np.array(ndimage.center_of_mass([1, 3, 2, 2], [1, 1, 2, 2], [1, 2])).tolist()
    [[0.75], [2.5]]
    """
    return _groups.centres_of_mass(input, labels, index)
