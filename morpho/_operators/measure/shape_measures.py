"""The perimeter and the Euler number of a whole mask."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arguments import as_real, clamp_connectivity
from ..._core.arrays import Array, as_image
from ..._core.hints import Axes
from ..._engines.measure import columns
from ..._engines.measure.objects import without_masked
from ..._engines.measure.whole_masks import euler_numbers_of_volume, outline_of_plane
from ..declaration import operator

Choice = TypeVar("Choice")


def _as_mask(value: Any) -> Array:
    """Return the nonzero pixels, other than NaN and masked ones."""
    image = as_image(without_masked(value))
    if image.itemsize == 1 and (image.ndim == 2 or image.dtype.kind == "b"):
        return image.view(bool)  # The planes' kernel reads any nonzero byte as true.
    return abs(image) > 0 if image.dtype.kind == "f" else image != 0


def _as_plane(image: ArrayLike) -> Array:
    plane = _as_mask(image)
    if plane.ndim != 2:
        raise NotImplementedError(f"image is {plane.ndim}-D; perimeters support 2D images only")
    return plane


def _either(value: Any, name: str, choices: dict[int, Choice]) -> Choice:
    if (number := as_real(value, name)) not in choices:
        raise ValueError(f"{name} is {value!r}; it must be {' or '.join(map(str, choices))}")
    return choices[int(number)]


@operator(reads="mask", nan="background", masked=None, gives="numbers")
def perimeter(image: ArrayLike, neighborhood: int = 4, *, axes: Axes | None = None) -> np.float64:
    """Measure the length of the line through the centres of a mask's border pixels.

    Parameters
    ----------
    image : array_like of shape (M, N)
        A mask: nonzero pixels other than NaN are the objects.
    neighborhood : {4, 8}, optional
        Among how many neighbours a border pixel has one of the background.
    {axes}

    Returns
    -------
    float
        The sum over all objects and their holes.

    See Also
    --------
    perimeter_crofton, regionprops

    References
    ----------
    .. [1] K. Benkrid and D. Crookes, "Design and FPGA implementation of a perimeter estimator",
           Irish Machine Vision and Image Processing Conference, 2000.

    Examples
    --------
    >>> float(morpho.perimeter(np.ones((3, 5), bool)))
    12.0
    """
    by_corners = _either(neighborhood, "neighborhood", {4: False, 8: True})
    return np.float64(outline_of_plane(_as_plane(image), by_corners=by_corners)[columns.PERIMETER])


@operator(reads="mask", nan="background", masked=None, gives="numbers")
def perimeter_crofton(
    image: ArrayLike, directions: int = 4, *, axes: Axes | None = None
) -> np.float64:
    """Estimate a mask's perimeter from how often straight lines enter it, by Crofton's formula.

    Parameters
    ----------
    image : array_like of shape (M, N)
        A mask: nonzero pixels other than NaN are the objects.
    directions : {2, 4}, optional
        Whether the lines follow only the axes, or the diagonals too.
    {axes}

    Returns
    -------
    float
        The sum over all objects and their holes.

    See Also
    --------
    perimeter, regionprops

    Examples
    --------
    >>> round(float(morpho.perimeter_crofton(morpho.disk(50))))
    315
    """
    place = _either(directions, "directions", {2: columns.CROFTON_2, 4: columns.CROFTON_4})
    return np.float64(outline_of_plane(_as_plane(image))[place])


@operator(reads="mask", nan="background", masked=None, gives="numbers")
def euler_number(
    image: ArrayLike, connectivity: int | None = None, *, axes: Axes | None = None
) -> int | np.integer:
    """Count a mask's objects less their holes or, in 3-D, plus their cavities less their tunnels.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D mask: nonzero pixels other than NaN are the objects.
    connectivity : int, optional
        1 joins pixels by their faces only. By default they join by their corners too. The
        background has the other connectivity. In 3-D, 2 is not supported.
    {axes}

    Returns
    -------
    int
        One number for the whole mask.

    See Also
    --------
    regionprops

    Examples
    --------
    >>> int(morpho.euler_number([[1, 1, 1, 1, 1], [1, 0, 1, 0, 1], [1, 1, 1, 1, 1]]))
    -1
    """
    mask = _as_mask(image)
    if mask.ndim not in (2, 3):
        raise RuntimeError(f"image is {mask.ndim}-D; it must be 2-D or 3-D")
    if connectivity is not None and as_real(connectivity, "connectivity", 1) % 1:
        raise ValueError(f"connectivity is {connectivity!r}; it must be whole")
    connectivity = clamp_connectivity(connectivity, mask.ndim)
    if mask.ndim == 2:
        place = columns.EULER_BY_EDGES if connectivity == 1 else columns.EULER_BY_CORNERS
        return np.int_(outline_of_plane(mask)[place])
    if connectivity == 2:
        raise NotImplementedError("connectivity is 2; for a 3-D image it must be 1 or 3")
    return int(euler_numbers_of_volume(mask)[0 if connectivity == 1 else 1])
