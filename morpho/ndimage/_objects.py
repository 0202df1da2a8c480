"""Labels and their bounding boxes, with SciPy's arguments."""

from __future__ import annotations

import operator
import sys
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arrays import Array, check_loadable, is_masked_array
from .._core.docs import documented
from .._core.dtypes import for_kernel, limits
from .._core.hints import Output
from .._core.pixelwise import new_array
from .._core.scipy_arguments import as_input
from .._engines.components import adjacency
from .._engines.components.labelling import bounding_slices, label_nonzero
from .._operators.components.arguments import refuse_fractions

_LABEL_TYPES = frozenset("?bBhHiIlLqQfd")
_TRUTH = bytes([0] + [1] * 255)  # The true bytes of a bool array may be other than 1.
_NARROW, _WIDE = np.dtype(np.int32), np.dtype(np.int64)


class _TooManyLabelsError(OverflowError, RuntimeError):
    """Programs for SciPy catch a RuntimeError, and try again with a wider dtype."""


def _check_type(dtype: np.dtype, name: str) -> None:
    if dtype.char not in _LABEL_TYPES:
        raise TypeError(
            f"{name} has dtype {dtype}; it must be bool, an integer, float32 or float64"
        )


def _as_structure(structure: ArrayLike, image: Array) -> Array:
    cells = np.asarray(structure, dtype=bool)
    if cells.ndim != image.ndim:
        raise RuntimeError(f"structure is {cells.ndim}-D; it must be {image.ndim}-D, as input is")
    if cells.shape != (3,) * cells.ndim:
        raise ValueError(f"structure has shape {cells.shape}; it must be 3 long on every axis")
    return cells


def _row_axis(output: Array) -> int:
    """Return the axis that SciPy scans fastest, and so numbers along: that of the least stride."""
    strides = output.strides
    best, least = 0, next((stride for stride in strides if stride), 0)
    for axis in range(1, len(strides)):
        if 0 < strides[axis] < least:
            best, least = axis, strides[axis]
    return best


def _most_labels(dtype: np.dtype) -> int:
    return 2 ** (np.finfo(dtype).nmant + 1) if dtype.kind == "f" else limits(dtype)[1]


def _label_into(image: Array, cells: Array | None, output: Array, natural: np.dtype) -> int:
    if not output.flags.c_contiguous:
        order = list(range(image.ndim))
        order.append(order.pop(_row_axis(output)))
        image, output = image.transpose(order), output.transpose(order)
        cells = None if cells is None else cells.transpose(order)
    if output.dtype in (natural, _WIDE) and output.flags.c_contiguous and output.flags.aligned:
        return label_nonzero(image, cells, output)
    labels = new_array(image.shape, natural)
    count = label_nonzero(image, cells, labels)
    if count > _most_labels(output.dtype):
        raise _TooManyLabelsError(
            f"output has insufficient bit-depth: {output.dtype} cannot hold {count} labels; "
            f"give it the dtype {natural}"
        )
    np.copyto(output, labels, casting="unsafe")
    return count


def _label_masked(input: Any, structure: Any, output: Any) -> Any:
    from .._operators.masked import with_mask

    missing = np.ma.getmaskarray(input).copy()
    found = label(input.filled(0), structure, output)
    if is_masked_array(output):
        output.mask = missing
    return with_mask(found, None, missing, np.zeros((), bool))


@overload
def label(
    input: ArrayLike,
    structure: ArrayLike | None = ...,
    output: type | np.dtype[Any] | str | None = ...,
) -> tuple[NDArray[Any], int]: ...
@overload
def label(
    input: ArrayLike, structure: ArrayLike | None = ..., output: NDArray[Any] = ...
) -> int: ...
@documented()
def label(
    input: ArrayLike, structure: ArrayLike | None = None, output: Output | None = None
) -> Any:
    """Number the connected regions of nonzero pixels, as ``scipy.ndimage.label`` does.

    Parameters
    ----------
    input : array_like
        All nonzero values count alike, and NaN is nonzero. Masked pixels are background.
    structure : array_like, optional
        Which pixels are neighbours: a centrosymmetric array, 3 long on every axis. By default
        those that differ along one axis only.
    output : ndarray or dtype, optional
        Receives the labels, or is their dtype: by default int32, or ``intp`` from ``2**31 - 2``
        pixels on.

    Returns
    -------
    labels : ndarray
        The regions, numbered from 1. It is left out if `output` is an array.
    num_features : int
        The number of regions.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.label([5, 7, 0, 7])
    (array([1, 1, 0, 2], dtype=int32), 2)
    """
    if type(input) is not np.ndarray:
        if is_masked_array(input):
            return _label_masked(input, structure, output)
        check_loadable(input, "input")
    image = np.asarray(input)
    if image.dtype.kind == "c":
        _check_type(image.dtype, "input")
    cells = None if structure is None else _as_structure(structure, image)
    natural = _WIDE if image.size >= adjacency.WIDE_SIZE else _NARROW
    if not isinstance(output, np.ndarray):
        labels = new_array(image.shape, natural if output is None else np.dtype(output))
    elif output.shape != image.shape:
        raise ValueError(f"output has shape {output.shape}; it must match input, {image.shape}")
    elif not output.flags.writeable:
        raise ValueError("output is read-only; it must be writeable")
    else:
        labels = np.asarray(output)

    if image.size == 0:
        count = 0
    elif image.ndim == 0:
        labels[...] = count = int(image != 0)
    else:
        if cells is not None and (flat := cells.tobytes().translate(_TRUTH)) != flat[::-1]:
            raise AssertionError("structure is not symmetric; it must equal its own reflection")
        _check_type(image.dtype, "input")
        if output is None:
            return labels, label_nonzero(image, cells, labels)
        _check_type(labels.dtype, "output")
        count = _label_into(image, cells, labels, natural)
    return count if isinstance(output, np.ndarray) else (labels, count)


def whole_labels(labels: Array) -> Array:
    """Return labels as integers. NaN, and floats beyond any list's length, become 0."""
    if labels.dtype.kind == "f":
        refuse_fractions(np.atleast_1d(labels), "input")
        return np.where((labels > 0) & (labels < 2.0**62), labels, 0).astype(np.int64)
    return (
        for_kernel(np.atleast_1d(labels)).reshape(labels.shape)
        if labels.dtype.kind == "b"
        else labels
    )


def _as_count(value: Any, name: str) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} is {value!r}; it must be an integer") from None
    if count > sys.maxsize:
        raise OverflowError(f"{name} is {count}, which is too large for the length of a list")
    return count


@documented()
def find_objects(input: ArrayLike, max_label: int = 0) -> list[tuple[slice, ...] | None]:
    """Find the bounding box of each label, as ``scipy.ndimage.find_objects`` does.

    Parameters
    ----------
    input : array_like
        Labels, of which only positive ones count. Bools and whole floats need a `max_label`.
        Masked pixels are background.
    max_label : int, optional
        The last label to look for; by default the highest.

    Returns
    -------
    list
        For each label from 1 on, a tuple of slices, or None if the label is absent.

    Examples
    --------
    >>> from morpho import ndimage
    >>> ndimage.find_objects([0, 3, 3, 1])
    [(slice(3, 4, None),), None, (slice(1, 3, None),)]
    """
    labels = as_input(input.filled(0) if is_masked_array(input) else input)  # type: ignore[union-attr]
    count, kind = 0, labels.dtype.kind
    if not max_label < 1:
        count = _as_count(max_label, "max_label")
    elif labels.size == 0:
        raise ValueError("input is empty, so it has no highest label; pass max_label")
    elif kind not in "iu":
        raise TypeError(f"input has dtype {labels.dtype}; it must hold integers, or pass max_label")
    labels = whole_labels(labels)
    try:
        if labels.ndim == 0:
            return [box and () for box in bounding_slices(labels.reshape(1), count)]
        return bounding_slices(labels, count)
    except MemoryError:
        _as_count(count or labels.max(), "the highest label")
        raise
