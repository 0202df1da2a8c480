"""SciPy's distance transforms."""

from __future__ import annotations

from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import departures
from .._core.arrays import Array, check_loadable, deliver, is_masked_array
from .._core.docs import documented
from .._core.dtypes import mask_bytes
from .._core.hints import Spacing
from .._core.pixelwise import new_array
from .._engines.distance.chamfer import count_steps, follow_sources
from .._engines.distance.euclidean import measure
from .._engines.distance.spacing import COARSEST, FINEST, check_steps
from ._arguments import per_axis

_DIAGONALS = {"taxicab": False, "cityblock": False, "manhattan": False, "chessboard": True}


@overload
def distance_transform_edt(
    input: ArrayLike,
    sampling: Spacing | None = ...,
    return_distances: Literal[True] = ...,
    return_indices: Literal[False] = ...,
    distances: None = ...,
    indices: None = ...,
) -> NDArray[np.float64]: ...
@overload
def distance_transform_edt(
    input: ArrayLike,
    sampling: Spacing | None = ...,
    return_distances: Literal[True] = ...,
    return_indices: Literal[True] = ...,
    distances: None = ...,
    indices: None = ...,
) -> tuple[NDArray[np.float64], NDArray[np.int32]]: ...
@overload
def distance_transform_edt(
    input: ArrayLike,
    sampling: Spacing | None = ...,
    return_distances: bool = ...,
    return_indices: bool = ...,
    distances: NDArray[Any] | None = ...,
    indices: NDArray[Any] | None = ...,
) -> Any: ...
@documented()
def distance_transform_edt(
    input: ArrayLike,
    sampling: Spacing | None = None,
    return_distances: bool = True,
    return_indices: bool = False,
    distances: NDArray[Any] | None = None,
    indices: NDArray[Any] | None = None,
) -> Any:
    """Return each pixel's Euclidean distance to the nearest zero.

    Parameters
    ----------
    input : array_like
        An image of any dimension. Its zeros and masked pixels are the
        background; NaN is not zero.
    sampling : float or sequence of float, optional
        The size of a pixel, along all axes or along each.
    return_distances, return_indices : bool, optional
        Whether to compute the distances, and the coordinates of the nearest zeros.
    distances : ndarray of float64, optional
        Where to put the distances, which are then not returned.
    indices : ndarray of int32, of shape ``(input.ndim, *input.shape)``, optional
        Where to put the coordinates, which are then not returned.

    Returns
    -------
    ndarray, tuple of ndarray, or None
        Those of the distances and the coordinates that were asked for and given no array.
        Without any background, the distances are ``inf``, and the first coordinate is -1.

    Examples
    --------
    >>> morpho.ndimage.distance_transform_edt([0, 1, 1, 1, 0], sampling=0.5)
    array([0. , 0.5, 1. , 0.5, 0. ])
    """
    distances, indices = _as_outputs(distances, indices, return_distances, return_indices)
    mask = _foreground(input)
    shape = mask.shape
    spacing = [1.0] * mask.ndim if sampling is None else _as_sampling(sampling, mask.ndim)
    _check_output(indices, "indices", (mask.ndim, *shape), np.int32, RuntimeError)
    _check_output(distances, "distances", shape, np.float64, RuntimeError)

    lengths = _workspace(distances, shape, np.float64, mask) if return_distances else None
    places = _workspace(indices, (mask.ndim, *shape), np.int32, mask) if return_indices else None
    if mask.size and not measure(mask, spacing, lengths, places):
        _fill_without_background(lengths, places, indices)
    return _results(input, (lengths, distances), (places, indices))


@overload
def distance_transform_cdt(
    input: ArrayLike,
    metric: Literal["chessboard", "taxicab", "cityblock", "manhattan"] | NDArray[Any] = ...,
    return_distances: Literal[True] = ...,
    return_indices: Literal[False] = ...,
    distances: None = ...,
    indices: None = ...,
) -> NDArray[np.int32]: ...
@overload
def distance_transform_cdt(
    input: ArrayLike,
    metric: Literal["chessboard", "taxicab", "cityblock", "manhattan"] | NDArray[Any] = ...,
    return_distances: Literal[True] = ...,
    return_indices: Literal[True] = ...,
    distances: None = ...,
    indices: None = ...,
) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
@overload
def distance_transform_cdt(
    input: ArrayLike,
    metric: Literal["chessboard", "taxicab", "cityblock", "manhattan"] | NDArray[Any] = ...,
    return_distances: bool = ...,
    return_indices: bool = ...,
    distances: NDArray[Any] | None = ...,
    indices: NDArray[Any] | None = ...,
) -> Any: ...
@documented()
def distance_transform_cdt(
    input: ArrayLike,
    metric: Literal["chessboard", "taxicab", "cityblock", "manhattan"]
    | NDArray[Any] = "chessboard",
    return_distances: bool = True,
    return_indices: bool = False,
    distances: NDArray[Any] | None = None,
    indices: NDArray[Any] | None = None,
) -> Any:
    """Return the number of steps from each pixel to the nearest zero.

    Parameters
    ----------
    input : array_like
        An image of at least one dimension. Its zeros and masked pixels are the
        background; NaN is not zero.
    metric : {"chessboard", "taxicab", "cityblock", "manhattan"} or array_like, optional
        Whether steps may be diagonal; or the steps themselves, as the nonzero cells of an array
        with sides of 3 that is symmetric about its centre.
    return_distances, return_indices : bool, optional
        Whether to compute the distances, and the coordinates of the nearest zeros.
    distances : ndarray of int32, optional
        Where to put the distances, which are then not returned.
    indices : ndarray of int32, of shape ``(input.ndim, *input.shape)``, optional
        Each pixel's coordinates, as from ``np.indices``, to be replaced by its nearest zero's.

    Returns
    -------
    ndarray, tuple of ndarray, or None
        Those of the distances and the coordinates that were asked for and given no array.
        A pixel that reaches no zero has the distance -1, and its own coordinates.

    Examples
    --------
    >>> morpho.ndimage.distance_transform_cdt([[0, 1, 1], [1, 1, 1]], "taxicab")
    array([[0, 1, 2],
           [1, 2, 3]], dtype=int32)
    """
    distances, indices = _as_outputs(distances, indices, return_distances, return_indices)
    mask = _foreground(input)
    shape = mask.shape if np.ndim(input) else ()
    neighbours = _as_neighbours(metric, len(shape))
    _check_output(distances, "distances", shape, np.int32, ValueError)
    if not shape:
        raise TypeError("input is a scalar; it must have at least one dimension")
    _check_output(indices, "indices", (mask.ndim, *shape), np.int32, ValueError)
    check_steps(shape)

    steps = _workspace(distances, shape, np.int32, mask)
    places = None
    if return_indices:
        places = np.indices(shape, np.int32) if indices is None else indices.astype("i4", order="C")
    if mask.size:
        sources = count_steps(mask, neighbours, steps, -1, with_sources=places is not None)
        if places is not None and sources is not None:
            places = follow_sources(places, sources)
    return _results(input, (steps if return_distances else None, distances), (places, indices))


def _foreground(value: Any) -> Array:
    """Return bytes, in at least one dimension, that are nonzero where `value` is true."""
    array = value
    if type(value) is not np.ndarray:
        check_loadable(value, "input")
        array = np.asarray(value.filled(0) if is_masked_array(value) else value)
    if array.dtype.char in "?bB":
        return mask_bytes(array)
    return mask_bytes(array.astype(bool, order="C"))


def _as_outputs(
    distances: Any, indices: Any, return_distances: Any, return_indices: Any
) -> tuple[Array | None, Array | None]:
    """Return the arrays to be filled. SciPy ignores anything else."""
    distances = distances if isinstance(distances, np.ndarray) else None
    indices = indices if isinstance(indices, np.ndarray) else None
    faults = []
    if not (return_distances or return_indices):
        faults.append("return_distances and return_indices are both false; one must be true")
    if distances is not None and not return_distances:
        faults.append("distances is given, so return_distances must be true")
    if indices is not None and not return_indices:
        faults.append("indices is given, so return_indices must be true")
    if faults:
        raise RuntimeError("; ".join(faults))
    return distances, indices


def _check_output(
    array: Array | None, name: str, shape: tuple[int, ...], scalar: type, error: type[Exception]
) -> None:
    if array is None:
        return
    if array.shape != shape:
        raise error(f"{name} has shape {array.shape}; it must have {shape}")
    if array.dtype.newbyteorder("=") != scalar:
        raise error(f"{name} has dtype {array.dtype}; it must be {scalar.__name__}")
    if not array.flags.writeable:
        raise ValueError(f"{name} is read-only; it must be writeable")


def _workspace(given: Array | None, shape: tuple[int, ...], scalar: type, mask: Array) -> Array:
    """Return the user's array if a kernel can write to it, or else a new one."""
    if (
        type(given) is np.ndarray
        and given.flags.carray
        and given.dtype.isnative
        and not np.may_share_memory(given, mask)
    ):
        return given
    return new_array(shape, scalar)


def _results(input: Any, *pairs: tuple[Array | None, Array | None]) -> Any:
    """Put each result into the array that was given for it, and return the others."""
    returned = []
    for result, given in pairs:
        if result is not None and deliver(result, given) is not given:
            is_masked = type(input) is not np.ndarray and is_masked_array(input)
            returned.append(_masked_like(input, result) if is_masked else result)
    return tuple(returned) if len(returned) > 1 else returned[0] if returned else None


def _masked_like(input: Any, result: Array) -> Array:
    from .._operators.masked import with_mask

    image = np.ma.atleast_1d(input)
    missing = np.ma.getmaskarray(image)
    return with_mask(result, image, missing, image.data[missing])


def _as_sampling(sampling: Any, ndim: int) -> list[float]:
    lengths = np.array(per_axis(sampling, ndim, "sampling"), np.float64).ravel().tolist()
    if len(lengths) != ndim or not all(FINEST <= length <= COARSEST for length in lengths):
        raise ValueError(
            f"sampling is {sampling!r}; it must give each axis one positive number, "
            f"from {FINEST} to {COARSEST}"
        )
    return lengths


def _as_neighbours(metric: Any, ndim: int) -> bool | bytes:
    """Return whether steps may be diagonal, or else a byte for each neighbour before the centre."""
    if isinstance(metric, str):
        if metric not in _DIAGONALS:
            raise ValueError(
                f"metric is {metric!r}; it must be an array, or one of {', '.join(_DIAGONALS)}"
            )
        return _DIAGONALS[metric]
    try:
        cells = np.asarray(metric)
    except (TypeError, ValueError) as error:
        raise ValueError(f"metric is neither a name nor an array: {error}") from None
    if cells.shape != (3,) * ndim or cells.dtype.kind not in "biuf":
        raise ValueError(f"metric must be a name, or an array of shape {(3,) * ndim}")
    flags = (cells != 0).tobytes()
    if flags != flags[::-1]:
        raise ValueError("metric is not symmetric; with each step it must hold the opposite one")
    return flags[: cells.size // 2]


def _fill_without_background(
    lengths: Array | None, places: Array | None, given: Array | None
) -> None:
    if places is not None:  # As in SciPy, only the first coordinate says that there is no pixel.
        places[1:] = 0 if given is None else given[1:]
        places[0] = -1
    if lengths is not None:
        lengths.fill(np.inf)
        departures.note("no background")
