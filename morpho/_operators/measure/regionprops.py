"""The properties of labelled objects: as a list of regions, and as a table."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arrays import Array, is_masked_array
from ..._core.hints import Axes, Spacing
from ..._engines.measure import columns
from ..._engines.measure.objects import Objects, as_boxes, boxes_by_label, is_plain
from ..declaration import operator

if TYPE_CHECKING:
    from .lazy_region import RegionProperties

_EXACT = """
    area area_bbox area_convex area_filled bbox centroid centroid_local coords coords_scaled
    euler_number extent feret_diameter_max image image_convex image_filled image_intensity
    intensity_max intensity_min label num_pixels slice solidity
"""
# Without a spacing, a table's columns of these have scikit-image's very bits.
EXACT_PROPERTIES = frozenset(_EXACT.split())
_OF_THE_HULL = ("area_convex", "feret_diameter_max", "solidity")

_ENTRIES = {
    "arrays": """
        label_image : array_like of int
            The objects' labels, in 2-D or 3-D. Those below 1 are background.
        intensity_image : array_like, optional
            An image of the same shape, perhaps with a last axis of channels.
    """,
    "extra_properties": """
        extra_properties : iterable of callable, optional
            More properties, each named after its function. That takes an object's mask, or its
            mask and its intensities, within its box.
    """,
}


def _as_array(value: Any) -> Array:
    return value if isinstance(value, np.memmap) or is_masked_array(value) else np.asarray(value)


def check_labels(labels: Any) -> None:
    if labels.ndim not in (2, 3):
        raise TypeError(f"label_image is {labels.ndim}-D; it must be 2-D or 3-D")
    if labels.dtype.kind not in "iu":
        raise TypeError(
            f"label_image has dtype {labels.dtype}; it must hold integers. "
            "Number a mask's objects with label(), or make them one with astype(np.uint8)"
        )
    if labels.size == 0:
        raise ValueError(f"label_image has shape {labels.shape}; it must not be empty")


def check_intensities(intensities: Any, shape: tuple[int, ...]) -> None:
    if intensities is not None and shape not in (intensities.shape, intensities.shape[:-1]):
        raise ValueError(
            f"intensity_image has shape {intensities.shape}; it must match label_image, "
            f"of shape {shape}, but for a last axis of channels"
        )


def as_spacing(spacing: Any, ndim: int) -> Array:
    """Return a number for each axis. Integers stay integers, and so do the regions' areas."""
    if spacing is None:
        return np.ones(ndim)
    steps = np.array(spacing)
    if steps.shape not in ((), (ndim,)):
        raise ValueError(f"spacing is {spacing!r}; it must be one number, or {ndim}")
    if not all(isinstance(step, numbers.Real) for step in steps.flat):
        raise TypeError(f"spacing is {spacing!r}; it must hold real numbers")
    if not np.isfinite(steps).all():
        raise ValueError(f"spacing is {spacing!r}; it must be finite")
    return np.broadcast_to(steps, ndim)


def _as_arrays(label_image: Any, intensity_image: Any) -> tuple[Array, Array | None]:
    check_labels(labels := _as_array(label_image))
    return labels, None if intensity_image is None else _as_array(intensity_image)


class _Table:
    """Computes the properties of the objects of an image that has some."""

    def __init__(
        self, objects: Objects, arrays: tuple[Array, Any], as_original: bool, **options: Any
    ) -> None:
        self.objects, (self.labels, self.intensities) = objects, arrays
        self.as_original, self.options = as_original, options
        check_intensities(self.intensities, self.labels.shape)
        self.spacing = as_spacing(options["spacing"], self.labels.ndim)

    def regions(self, chosen: Array) -> list[RegionProperties]:
        """Return some objects as regions, which need not look for their pixels."""
        from .lazy_region import regions_of

        edges = self.objects.edges()
        boxes = dict(
            zip(self.objects.labels[chosen].tolist(), as_boxes(edges[:, chosen]), strict=True)
        )
        runs = self.objects.runs_in_boxes(edges[: self.labels.ndim], chosen)
        return regions_of(
            boxes, self.labels, self.intensities, self.as_original, runs, **self.options
        )

    def can_compile(self, name: str) -> bool:
        """Say whether a column needs no regions. They raise the errors, too."""
        if name not in columns.PROPERTIES or not is_plain(self.labels):
            return False
        if columns.needs_intensities(name) and not is_plain(self.intensities):
            return False
        return all(map(self._meets, columns.PROPERTIES[name].demands.split()))

    def _meets(self, demand: str) -> bool:
        if demand == "finite":
            return self._is_finite
        steps = set(self.spacing.tolist())
        met = {"plane": self.labels.ndim == 2, "isotropy": len(steps) == 1, "pixels": steps == {1}}
        return met[demand]

    @functools.cached_property
    def _is_finite(self) -> bool:
        values: Any = self.intensities
        return values.dtype.kind != "f" or bool(np.isfinite(values).all())

    def compiled(self, names: set[str]) -> dict[str, Array]:
        accumulators = columns.accumulators_for(names, self.labels.ndim)
        if self.as_original and self.labels.ndim == 3 and not names.isdisjoint(_OF_THE_HULL):
            accumulators.add("flatness")
        measured = columns.measure(self.objects, accumulators, self.spacing, self.intensities)
        values = {name: measured.get(name) for name in names}
        for name in names if self.as_original else ():
            if name in columns.DOUBTFUL:
                flags = measured["inertia"][columns.DOUBTS].astype(int) & columns.DOUBTFUL[name]
            elif name in _OF_THE_HULL and "flatness" in accumulators:
                flags = measured["flatness"][0]
            else:
                continue
            if len(chosen := flags.nonzero()[0]):
                answers = [getattr(region, name) for region in self.regions(chosen)]
                values[name][..., chosen] = np.transpose(answers)
        return values


def current_name(name: str) -> str:
    """Translate a property's old name. Only such a name needs scikit-image."""
    if name in columns.PROPERTIES:
        return name
    from . import lazy_region

    return lazy_region.current_name(name)


def _regions(
    as_original: bool,
    label_image: Any,
    intensity_image: Any = None,
    cache: bool = True,
    *,
    extra_properties: Any = None,
    spacing: Any = None,
    offset: Any = None,
) -> list[RegionProperties]:
    from .lazy_region import regions_of

    labels, intensities = _as_arrays(label_image, intensity_image)
    if offset is not None and np.shape(offset) != (labels.ndim,):
        raise ValueError(f"offset is {offset!r}; it must have an integer for each axis")
    if not (boxes := boxes_by_label(np.asarray(labels))):
        return []
    check_intensities(intensities, labels.shape)
    options = {"extra_properties": extra_properties, "spacing": spacing, "offset": offset}
    return regions_of(boxes, labels, intensities, as_original, cache=cache, **options)


def _table(
    as_original: bool,
    label_image: Any,
    intensity_image: Any = None,
    properties: Iterable[str] = ("label", "bbox"),
    *,
    cache: bool = True,
    separator: str = "-",
    extra_properties: Any = None,
    spacing: Any = None,
) -> dict[str, Array]:
    options = {"cache": cache, "extra_properties": extra_properties, "spacing": spacing}
    labels, values = _as_arrays(label_image, intensity_image)
    objects = Objects.of(np.asarray(labels))
    if is_empty := not len(objects.labels):  # One made-up object gives the names and dtypes.
        objects = Objects.of(labels := np.ones((2,) * labels.ndim, int))
        if values is not None:
            values = np.ones(labels.shape + values.shape[labels.ndim :], values.dtype)
    source = _Table(objects, (labels, values), as_original, **options)
    extras = [] if extra_properties is None else [extra.__name__ for extra in extra_properties]
    names = {name: current_name(name) for name in [*properties, *extras]}
    compiled = source.compiled(set(filter(source.can_compile, names.values())))
    table: dict[str, Array] = {}
    regions: list[RegionProperties] = []
    used = set()
    for name, current in names.items():
        if current in compiled:
            values = compiled[current].copy() if current in used else compiled[current]
            table |= columns.as_columns(name, values, separator)
            used.add(current)
        else:
            from .lazy_region import table_of

            regions = regions or source.regions(np.arange(len(objects.labels)))
            table |= table_of(regions, name, separator)
    return {name: column[:0] for name, column in table.items()} if is_empty else table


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
        Is added to ``coords``, ``coords_scaled`` and ``centroid``.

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
        Central moments that do not depend on scale.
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
    return _regions(False, label_image, intensity_image, cache, **options)


@operator(
    reads="integers",
    nan="refused",
    masked=None,
    gives="table",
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
        Any of those that `regionprops` lists.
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

    Examples
    --------
    >>> morpho.regionprops_table([[1, 1, 0, 4], [1, 1, 0, 4]], properties=["area", "centroid"])
    {'area': array([4., 2.]), 'centroid-0': array([0.5, 0.5]), 'centroid-1': array([0.5, 3. ])}
    """
    options: dict[str, Any] = {"extra_properties": extra_properties, "spacing": spacing}
    options |= {"cache": cache, "separator": separator}
    return _table(False, label_image, intensity_image, properties, **options)


@functools.wraps(regionprops, assigned=())
def regionprops_as_original(*arguments: Any, **options: Any) -> list[RegionProperties]:
    """For `patch()`: ask scikit-image wherever its rounding decides a value, as in the
    orientation of a symmetric shape, and for the hull of a flat object in a volume."""
    return _regions(True, *arguments, **options)


@functools.wraps(regionprops_table, assigned=())
def regionprops_table_as_original(*arguments: Any, **options: Any) -> dict[str, Array]:
    """For `patch()`; see `regionprops_as_original`."""
    return _table(True, *arguments, **options)
