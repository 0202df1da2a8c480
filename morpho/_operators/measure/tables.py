"""Makes the table of a label image: most columns on the walker, and the others from regions."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..._core.arrays import Array, check_dtype
from ..._engines.measure import columns, tiles
from ..._engines.measure.columns import PERCENTILES, PROPERTIES
from ..._engines.measure.objects import Box, Objects, as_boxes, is_real
from ..call import Call
from . import extra_columns
from .arguments import as_arrays, as_offset, as_spacing

_OF_REGIONS = frozenset(
    ["coords", "coords_scaled", "image", "image_convex", "image_filled", "image_intensity", "slice"]
)
# Regions have scikit-image's attributes only.
_OF_TABLES = frozenset(
    """circularity feret_diameter_min intensity_sum principal_axes radius_inscribed sphericity
    surface_area""".split()  # noqa: SIM905
).union(PERCENTILES)


class UnknownPropertyError(ValueError, AttributeError):
    """A bad argument, which scikit-image reports as a missing attribute."""


class UndefinedPropertyError(ValueError, NotImplementedError):
    """A property that has no meaning for this number of axes or this spacing."""


def current_name(name: str) -> str:
    """Translate a property's old name. Only such a name needs scikit-image."""
    if name in PROPERTIES or name in _OF_REGIONS:
        return name
    from . import lazy_region

    return lazy_region.current_name(name)


def _choices(ndim: int) -> str:
    names = {name for name, known in PROPERTIES.items() if known.ndim in (None, ndim)}
    listed = ", ".join(sorted(names.difference(PERCENTILES) | _OF_REGIONS))
    return f"In {ndim}-D, choose among {listed}, and intensity_p0 to intensity_p100"


def _is_attribute(kind: type, name: str) -> bool:
    return name in ("label", "slice") or hasattr(kind, name)


def _check_property(name: str, spacing: Array, intensities: Any, kind: type | None) -> None:
    ndim, known = len(spacing), PROPERTIES.get(name)
    if (known is None and name not in _OF_REGIONS) or (kind and not _is_attribute(kind, name)):
        import difflib

        nearest = difflib.get_close_matches(name.lower(), [*PROPERTIES, *_OF_REGIONS])
        hint = f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
        raise UnknownPropertyError(
            f"properties has {name!r}, which is unknown.{hint} {_choices(ndim)}"
        )
    if intensities is None and (columns.needs_intensities(name) or name == "image_intensity"):
        raise UnknownPropertyError(f"properties has {name!r}, which needs an intensity_image")
    if known is None or (known.ndim is None and name not in _OF_TABLES):
        return
    if known.ndim not in (None, ndim):
        raise UndefinedPropertyError(
            f"properties has {name!r}, which is not defined in {ndim}-D. {_choices(ndim)}"
        )
    if known.spacing == "unit" and set(spacing.tolist()) != {1}:
        raise UndefinedPropertyError(f"properties has {name!r}, which takes no spacing but 1")
    needs_equal = known.spacing == "equal" or (kind and name == "perimeter_crofton")
    if needs_equal and len(set(spacing.tolist())) > 1:
        raise UndefinedPropertyError(
            f"properties has {name!r}, which supports isotropic spacings only; "
            "a table's 'perimeter_crofton' takes any"
        )
    if name in _OF_TABLES and columns.needs_intensities(name):
        check_dtype(intensities.dtype, "intensity_image")


def _as_names(properties: Iterable[str]) -> dict[str, str]:
    """Return each property's current name, by the given one."""
    names = list(properties)
    if isinstance(properties, str) or not all(map(isinstance, names, itertools.repeat(str))):
        raise UnknownPropertyError(f"properties is {properties!r}; it must be a list of names")
    return {name: name if name in PROPERTIES else current_name(name) for name in names}


def _is_compiled(name: str, intensities: Any) -> bool:
    return name in PROPERTIES and (is_real(intensities) or not columns.needs_intensities(name))


def _is_hidden(extra: str) -> bool:
    """Say whether a region's own property hides an extra one."""
    from .lazy_region import RegionProperties

    return _is_attribute(RegionProperties, extra)


class _Table:
    """Computes the properties of the objects of an image that has some."""

    def __init__(
        self, objects: Objects, labels: Array, intensities: Any, kind: type | None, **options: Any
    ) -> None:
        self.objects, self.labels, self.intensities = objects, labels, intensities
        self.kind, self.options = kind, options
        offset = options["offset"]
        self.corner: Box = () if offset is None else tuple(slice(x, None) for x in offset.tolist())
        self._all: list[Any] = []

    def _regions(self, chosen: Array) -> list[Any]:
        """Return some objects as regions, which need not look for their pixels."""
        from .lazy_region import regions_of

        edges = self.objects.edges()[:, chosen]
        some = self.objects.chosen(chosen, edges[: self.labels.ndim])
        boxes = dict(zip(some.labels.tolist(), as_boxes(edges), strict=True))
        arrays = self.labels, self.intensities
        return regions_of(boxes, *arrays, self.kind, some.runs_of_each(), **self.options)

    def compiled(self, names: set[str], spacing: Array) -> dict[str, Array]:
        wanted = columns.accumulators_for(names, self.labels.ndim)
        measured = columns.measure(
            self.objects, wanted - {"inscribed"}, spacing, self.intensities, self.corner
        )
        if "inscribed" in wanted:
            radii = tiles.inscribed_radii(self.objects, self.labels, spacing)
            measured.numbers["inscribed"] = radii
        values = {name: measured.get(name) for name in names}
        for name in names.intersection(columns.SENSITIVE) if self.kind else ():
            flags = measured["inertia"][columns.SENSITIVITY].astype(int) & columns.SENSITIVE[name]
            if len(chosen := flags.nonzero()[0]):
                answers = [getattr(region, name) for region in self._regions(chosen)]
                values[name][..., chosen] = np.transpose(answers)
        return values

    def from_regions(self, name: str, separator: str, *, is_extra: bool) -> dict[str, Array]:
        from . import lazy_region

        if current_name(name) == "slice" and self.corner:
            edges = self.objects.edges() + np.tile(self.options["offset"], 2)[:, np.newaxis]
            return {name: extra_columns.objects_in_a_row(list(as_boxes(edges)))}
        self._all = self._all or self._regions(np.arange(len(self.objects.labels)))
        return (extra_columns if is_extra else lazy_region).columns_of(self._all, name, separator)


def table_of(
    label_image: Any,
    intensity_image: Any = None,
    properties: Iterable[str] = ("label", "bbox"),
    *,
    cache: bool = True,
    separator: str = "-",
    extra_properties: Any = None,
    spacing: Any = None,
    offset: Any = None,
    kind: type | None = None,
) -> dict[str, Array]:
    """Do the work of `regionprops_table`.

    With `offset`, the arrays are a tile at that place in a larger image, whose positions and slices
    the table has. With `kind`, a subclass of regions, it has just their properties and values.
    """
    labels, values = as_arrays(label_image, intensity_image)
    steps, extras = as_spacing(spacing, labels.ndim), list(extra_properties or ())
    names = _as_names(properties)
    own: set[str] = set()
    if extras:
        names |= (added := _as_names([extra.__name__ for extra in extras]))
        own = {name for name in added.values() if not _is_hidden(name)}
    for name in names.values():
        if name not in own:
            _check_property(name, steps, values, kind)

    objects = Objects.of(np.asarray(labels))
    if is_empty := not len(objects.labels):  # One made-up object gives the names and dtypes.
        objects = Objects.of(labels := np.ones((2,) * labels.ndim, int))
        if values is not None:
            values = np.ones(labels.shape + values.shape[labels.ndim :], values.dtype)
    options: dict[str, Any] = {"cache": cache, "extra_properties": extras or None}
    options["spacing"] = None if spacing is None else steps
    options["offset"] = None if offset is None else as_offset(offset, labels.ndim)
    source = _Table(objects, labels, values, kind, **options)
    wanted = {name for name in names.values() if name not in own and _is_compiled(name, values)}
    compiled, used = source.compiled(wanted, steps), set()

    table: dict[str, Array] = {}
    for name, current in names.items():
        if current in compiled:
            values = compiled[current].copy() if current in used else compiled[current]
            table |= columns.as_columns(name, values, separator)
            used.add(current)
        else:
            table |= source.from_regions(name, separator, is_extra=current in own)
    return {name: column[:0] for name, column in table.items()} if is_empty else table


def table_of_stack(call: Call, axes: tuple[int, ...]) -> Any:
    """Measure all planes of a stack in one walk, if no column needs regions or distances."""
    stack, values = call.image, call["intensity_image"]
    for name in ("properties", "extra_properties"):  # Each slice of a loop needs them too.
        if isinstance(call[name], Iterator):
            call.given[name] = list(call[name])
    names = _as_names(call["properties"])
    is_walked = all(_is_compiled(n, values) and n != "radius_inscribed" for n in names.values())
    if len(axes) != 2 or call["extra_properties"] or not is_walked or stack.dtype.kind not in "iu":
        return NotImplemented
    spacing, separator = as_spacing(call["spacing"], 2), call["separator"]
    for name in names.values():
        _check_property(name, spacing, values, None)
    others = [axis for axis in range(stack.ndim) if axis not in axes]

    def as_planes(array: Array) -> Array:
        moved = array.transpose(*others, *axes, *range(stack.ndim, array.ndim))
        return moved.reshape(-1, *moved.shape[len(others) :])

    objects, planes = Objects.of(as_planes(stack)).by_plane()
    if not names or not len(planes):
        return NotImplemented
    if is_needed := any(map(columns.needs_intensities, names.values())):
        values = np.asarray(as_planes(values))
    wanted = columns.accumulators_for(names.values(), 2)
    measured = columns.measure(
        objects, wanted, spacing, values if is_needed else None, is_stack=True
    )
    order = np.argsort(planes, kind="stable")
    places = np.unravel_index(planes[order], [stack.shape[axis] for axis in others] or [1])
    table = {
        f"index{separator}{axis}": place.astype(np.int64)
        for axis, place in zip(others, places, strict=False)
    }
    for name, current in names.items():
        table |= columns.as_columns(name, measured.get(current).take(order, axis=-1), separator)
    return table
