"""The properties of labelled objects: as a list of regions, and as a table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.hints import Axes, Spacing
from ..._engines.measure.objects import boxes_by_label
from ..declaration import operator
from .arguments import as_arrays, as_offset, as_spacing
from .tables import table_of, table_of_stack

_ENTRIES = {
    "arrays": """
        label_image : array_like of int
            The objects' labels, in 2-D or 3-D. Those below 1 are background, as masked pixels are.
        intensity_image : array_like, optional
            An image of the same shape, perhaps with a last axis of channels. Its masked pixels are
            left out. One on disk, as from Zarr or HDF5, is read only around the objects.
    """,
    "extra_properties": """
        extra_properties : iterable of callable, optional
            More properties, each named after its function. That takes an object's mask, or its
            mask and its intensities, within its box.
    """,
}


def regions_as(
    kind: type | None,
    label_image: Any,
    intensity_image: Any = None,
    cache: bool = True,
    *,
    extra_properties: Any = None,
    spacing: Any = None,
    offset: Any = None,
) -> list[Any]:
    """Like `regionprops`, but `kind` may be a subclass of its regions' class."""
    from .lazy_region import regions_of

    labels, intensities = as_arrays(label_image, intensity_image)
    offset = None if offset is None else as_offset(offset, labels.ndim)
    spacing = None if spacing is None else as_spacing(spacing, labels.ndim)
    if not labels.size or not (boxes := boxes_by_label(np.asarray(labels))):
        return []
    options = {"extra_properties": extra_properties, "spacing": spacing, "offset": offset}
    return regions_of(boxes, labels, intensities, kind, cache=cache, **options)


def table_as(kind: type, *arguments: Any, **options: Any) -> dict[str, NDArray[Any]]:
    """Like `regionprops_table`, but with the properties and values of a subclass of regions."""
    return table_of(*arguments, kind=kind, **options)


@operator(
    reads="integers",
    nan="refused",
    masked=None,
    gives="other",
    beside=("intensity_image",),
    entries=_ENTRIES,
)
def regionprops(
    label_image: ArrayLike,
    intensity_image: ArrayLike | None = None,
    cache: bool = True,
    *,
    extra_properties: Iterable[Callable[..., Any]] | None = None,
    spacing: Spacing | None = None,
    offset: Sequence[int] | None = None,
) -> list[Any]:
    """Describe each labelled object, as ``skimage.measure.regionprops`` does.

    Parameters
    ----------
    {arrays}
    cache : bool, optional
        Whether a region keeps its pixels and results, or reads the arrays anew every time.
    {extra_properties}
    {spacing}
    offset : sequence of int, optional
        Where the image's corner lies in a larger one, in pixels. ``bbox``, the coordinates and the
        centroids are then those in the larger image; ``slice`` still indexes the given one.

    Returns
    -------
    list of RegionProperties
        A region for each label that is present, in rising order. Its class is a subclass of
        scikit-image's, and computes a property when it is first asked for.

    See Also
    --------
    regionprops_table : Much faster for many objects.

    Notes
    -----
    A region has scikit-image's properties, also under their old names:

    **label**
        The object's number.
    **num_pixels**
        How many pixels it has.
    **area**
        Their area or volume, in the units of `spacing`.
    **area_bbox**
        That of its bounding box.
    **area_convex**
        That of the pixels in its convex hull.
    **area_filled**
        That of the object with its holes filled.
    **equivalent_diameter_area**
        The diameter of a disk or ball of its area.
    **feret_diameter_max**
        The longest distance across the pixels in its convex hull.
    **axis_major_length**
        The longest axis of the ellipse or ellipsoid with its second moments.
    **axis_minor_length**
        The shortest one.
    **eccentricity**
        That ellipse's: 0 for a disk, 1 for a line. Only in 2-D.
    **orientation**
        The angle from axis 0 to the major axis, within ±π/2. Only in 2-D.
    **perimeter**
        See `perimeter`. Only in 2-D, with one spacing for both axes.
    **perimeter_crofton**
        See `perimeter_crofton`, with the same limits.
    **euler_number**
        See `euler_number`, with full connectivity.
    **extent**
        ``area / area_bbox``.
    **solidity**
        ``area / area_convex``.
    **bbox**
        The first index of its box along each axis, and then the stops.
    **slice**
        The same box, for indexing.
    **coords**
        Its pixels' indices, a row each.
    **coords_scaled**
        The same times `spacing`.
    **centroid**
        Their mean.
    **centroid_local**
        The centroid, from the box's corner.
    **centroid_weighted**
        The centroid with the intensities as weights.
    **centroid_weighted_local**
        The same, from the box's corner.
    **intensity_min**
        Its lowest intensity.
    **intensity_max**
        Its highest.
    **intensity_mean**
        Their mean.
    **intensity_median**
        Their median. A region has it from scikit-image 0.26 on.
    **intensity_std**
        Their standard deviation.
    **inertia_tensor**
        For rotation about the centroid, per pixel.
    **inertia_tensor_eigvals**
        Its eigenvalues, the largest first.
    **moments**
        Sums of products of the coordinates' powers up to 3, from the box's corner.
    **moments_central**
        The same, from the centroid.
    **moments_normalized**
        Central moments that depend neither on scale nor on the pixels' shape.
    **moments_hu**
        Hu's seven, which do not depend on rotation either. Only in 2-D, without `spacing`.
    **moments_weighted**
        ``moments`` with the intensities as weights.
    **moments_weighted_central**
        Likewise, from the weighted centroid.
    **moments_weighted_normalized**
        Likewise.
    **moments_weighted_hu**
        Likewise.
    **image**
        Its mask, within its box.
    **image_convex**
        The mask of its convex hull.
    **image_filled**
        Its mask with the holes filled.
    **image_intensity**
        The intensities in its box, with 0 outside the object.

    Examples
    --------
    >>> for region in morpho.regionprops([[1, 1, 0, 4], [1, 1, 0, 4]]):
    ...     print(region.label, region.area, region.bbox)
    1 4.0 (0, 0, 2, 2)
    4 2.0 (0, 3, 2, 4)
    """
    options = {"extra_properties": extra_properties, "spacing": spacing, "offset": offset}
    return regions_as(None, label_image, intensity_image, cache, **options)


@operator(
    reads="integers",
    nan="refused",
    masked=None,
    gives="table",
    stack=table_of_stack,
    beside=("intensity_image",),
    entries=_ENTRIES,
)
def regionprops_table(
    label_image: ArrayLike,
    intensity_image: ArrayLike | None = None,
    properties: Iterable[str] = ("label", "bbox"),
    *,
    cache: bool = True,
    separator: str = "-",
    extra_properties: Iterable[Callable[..., Any]] | None = None,
    spacing: Spacing | None = None,
    axes: Axes | None = None,
) -> dict[str, NDArray[Any]]:
    """Measure all labelled objects at once, as ``skimage.measure.regionprops_table`` does.

    Parameters
    ----------
    {arrays}
    properties : iterable of str, optional
        Any of those that `regionprops` lists, or of those below.
    cache : bool, optional
        Whether the regions that give images, coordinates and extra properties keep their pixels.
    separator : str, optional
        Joins a property's name and an index, where it has several numbers: ``centroid-0``.
    {extra_properties}
    {spacing}
    {axes}

    Returns
    -------
    dict of ndarray
        Columns that `pandas.DataFrame` takes, with a row for each label that is present, in
        rising order. Images, coordinates and slices make columns of objects.

    See Also
    --------
    regionprops, morpho.dask.regionprops_table

    Notes
    -----
    A table has these columns too, which follow `spacing`. An extra property of the same name
    takes their place.

    **circularity**
        ``4 * pi * area / perimeter_crofton**2``, about 1 for a disk. Only in 2-D. Here both also
        take an unequal spacing.
    **surface_area**
        Crofton's estimate, from lines in 13 directions [1]_. Only in 3-D.
    **sphericity**
        The surface of a ball of the same volume, over ``surface_area``. Only in 3-D.
    **feret_diameter_min**
        The narrowest width of the pixels' squares. Only in 2-D.
    **radius_inscribed**
        The largest distance from one of its pixels to a pixel that is not its own, or outside.
    **principal_axes**
        Unit vectors as rows, the longest axis first, each with its largest component positive.
    **intensity_sum**
        The sum of its intensities.
    **intensity_p0** to **intensity_p100**
        Their percentiles, as `numpy.percentile` interpolates them.

    References
    ----------
    .. [1] G. Lehmann and D. Legland, "Efficient N-dimensional surface estimation using Crofton
           formula and run-length encoding", The Insight Journal, 2012.

    Examples
    --------
    >>> morpho.regionprops_table([[1, 1, 0, 4], [1, 1, 0, 4]], properties=["area", "centroid"])
    {'area': array([4., 2.]), 'centroid-0': array([0.5, 0.5]), 'centroid-1': array([0.5, 3. ])}
    """
    options: dict[str, Any] = {"extra_properties": extra_properties, "spacing": spacing}
    options |= {"cache": cache, "separator": separator}
    return table_of(label_image, intensity_image, properties, **options)
