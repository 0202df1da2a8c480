"""scikit-image's class of regions, with compiled properties.

`snapshots.py` reads a region's pixels. Whatever the kernels cannot read, such as complex
intensities, is left to the parent's code.
"""

import copy
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._engines.measure import columns
from ..._engines.measure.objects import (
    CODES,
    Box,
    Frame,
    compiled_getter,
    coordinates_of,
    enclosing_runs,
    is_real,
    measure_one,
    painted,
    readable,
    runs_of_mask,
)
from . import snapshots
from .arguments import without_overflow
from .snapshots import cache_of, shape_of

try:
    from _skimage2.measure import _regionprops  # Where scikit-image keeps its code from 0.27 on.
except ImportError:
    from skimage.measure import _regionprops

Inherited: Any = _regionprops.RegionProperties

_CENTROID, _INERTIA = CODES["centroid"], CODES["inertia"]


class Geometry(NamedTuple):
    """A region's `_spacing`, `_offset` and `_pixel_area`, as the regions of a call share them."""

    frame: Frame
    pixel_area: Any  # In the type of an area.
    spacing: Array
    offset: list[int]

    @classmethod
    def of(cls, state: dict[str, Any]) -> "Geometry":
        spacing, offset = np.asarray(state["_spacing"]), np.asarray(state["_offset"]).tolist()
        frame = Frame(spacing, offset, from_zero=True)
        return cls(frame, np.int_(1) * state["_pixel_area"], spacing, offset)


def _geometry(region: Any) -> Geometry:
    return region._geometry or Geometry.of(vars(region))


def _watched(name: str) -> property:
    """Stand in for an attribute of the geometry, which a program that touches it may change.

    The region then gets its own arrays, and reads them anew for each property.
    """

    def unshared(region: Any) -> dict[str, Any]:
        state = vars(region)
        if state.get("_geometry"):
            state |= {shared: np.array(state[shared]) for shared in ("_spacing", "_offset")}
        state["_geometry"] = None
        return state

    def assign(region: Any, value: Any) -> None:
        unshared(region)[name] = value

    return property(lambda region: unshared(region)[name], assign)


def _compiled(
    *, cached: bool = False, shortcut: tuple[Any, ...] = ()
) -> Callable[[Callable[[Any, bytes], Any]], Any]:
    """Make a property of a function of a region and its runs. None leaves it to the parent.

    `shortcut` holds the arguments of `compiled_getter`.
    """

    def decorate(function: Callable[[Any, bytes], Any]) -> property:
        name = function.__name__
        parent = getattr(Inherited, name, property())

        def get(region: Any) -> Any:
            cache = region._cache if region._cache_active else {}
            if cached and name in cache:
                return cache[name]
            runs = cache.get("_runs") or snapshots.find_runs(region, cache)
            if not runs or (value := function(region, runs)) is None:
                return parent.__get__(region)
            if cached:
                cache[name] = value
            return value

        return property(compiled_getter(get, *shortcut) if shortcut else get, doc=parent.__doc__)

    return decorate


def _numbers(region: Any, runs: bytes, accumulator: str) -> tuple[float, ...]:
    return measure_one(runs, CODES[accumulator], _geometry(region).frame)


def _area(region: Any, runs: bytes, accumulator: str, image: str = "") -> Any:
    """Count some pixels: those of the cached `image`, if the program has had it."""
    geometry = _geometry(region)
    if image in region._cache and region._cache_active:
        return geometry.pixel_area * np.count_nonzero(region._cache[image])
    return geometry.pixel_area * int(measure_one(runs, CODES[accumulator], geometry.frame)[0])


def _moments(region: Any, numbers: Any) -> Array | None:
    if numbers is None:
        return None
    moments = np.array(numbers)
    moments = moments.reshape((4,) * region._ndim + moments.shape[1:])
    return np.asfortranarray(moments) if moments.ndim == 2 else moments  # As the parent's are.


def _inertia(region: Any, runs: bytes) -> tuple[float, ...]:
    cache = cache_of(region)
    if (numbers := cache.get("_inertia")) is None:
        numbers = cache["_inertia"] = measure_one(runs, _INERTIA, _geometry(region).frame)
    return numbers


def _from_inertia(region: Any, runs: bytes, name: str, place: int | slice) -> Any:
    numbers = _inertia(region, runs)
    if int(numbers[columns.SENSITIVITY]) & columns.SENSITIVE[name]:
        return region._ill_conditioned(name, runs, numbers[place])
    return numbers[place]


def _outline(region: Any, runs: bytes, place: int) -> Any:
    spacing = _geometry(region).spacing
    if region._ndim != 2 or spacing[0] != spacing[1]:
        return None
    return np.float64(_numbers(region, runs, "outline")[place]) * spacing[0]


def _is_in_square_pixels(region: Any) -> bool:
    return _geometry(region).spacing.tolist() == [1, 1]


def _statistics(region: Any, runs: bytes, accumulator: str) -> Any:
    """Return an accumulator's numbers; with channels, as the rows of an array."""
    if (box := snapshots.find_intensities(region, runs)) is None:
        return None
    code, frame = CODES[accumulator], _geometry(region).frame
    if not region._multichannel:
        return measure_one(runs, code, frame, (), *readable(box))
    channels = (readable(box[..., k]) for k in range(box.shape[-1]))
    return np.array([measure_one(runs, code, frame, (), *one) for one in channels]).T.copy()


def _weighted(region: Any, runs: bytes, accumulator: str) -> Any:
    """As in the parent, all of `image_intensity` weighs, whatever the program has made of it."""
    if "image_intensity" in region._cache and is_real(box := region.image_intensity):
        weighs = np.asarray(box) != 0
        runs = runs_of_mask(region.image | (weighs.any(-1) if region._multichannel else weighs))
    return _statistics(region, runs, accumulator)


def _statistic(region: Any, runs: bytes, accumulator: str, place: int) -> Any:
    """Return one number, in the type that NumPy's statistic has."""
    if (numbers := _statistics(region, runs, accumulator)) is None:
        return None
    dtype = region._intensity_image.dtype
    return dtype.type(numbers[place]) if dtype.kind == "f" else np.float64(numbers[place])


def _extreme(region: Any, runs: bytes, side: int) -> Any:
    if (numbers := _statistics(region, runs, "extremes")) is None:
        return None
    return columns.extreme(np.asarray(numbers), side, region._intensity_image.dtype)


class RegionProperties(Inherited):
    """The properties of one object; `morpho.regionprops` lists them."""

    _spacing, _offset, _pixel_area = map(_watched, ["_spacing", "_offset", "_pixel_area"])

    def __init__(self: Any, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._geometry = Geometry.of(vars(self))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_geometry"}

    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        vars(self).update(state, _geometry=Geometry.of(state))
        vars(self).pop("_setup", None)  # Release 0.3.0 stored its geometry, and runs beside masks.
        if "image" in self._cache:
            self._cache.pop("_runs", None)

    def _ill_conditioned(self, name: str, runs: bytes, value: Any) -> Any:
        """Return a property that rounded sums would get otherwise, as a square's orientation."""
        return value

    def __dir__(self) -> list[str]:
        """Keep the parent's order, in which programs make their columns."""
        return list(dict.fromkeys([*vars(self), *vars(Inherited), *super().__dir__()]))

    @property
    def image(self) -> Any:
        """The object's mask, within its box."""
        if "_runs" in self._cache:
            snapshots.hand_out_mask(self)
        return super().image

    @property
    def image_intensity(self) -> Any:
        """The intensities within the object's box, and 0 outside the object."""
        if self._intensity_image is None:
            return super().image_intensity
        return snapshots.intensities_in_box(self)

    @property
    def bbox(self) -> tuple[int, ...]:
        """The first coordinate of the object's box along each axis, and then the last plus 1."""
        box, offset = self.slice, (self._geometry or _geometry(self)).offset
        if len(box) == 2:
            top, left = offset
            return box[0].start + top, box[1].start + left, box[0].stop + top, box[1].stop + left
        return tuple(end + shift for end, shift in zip(super().bbox, offset * 2, strict=True))

    @property
    def centroid_weighted(self) -> tuple[Any, ...]:
        """The centroid with the intensities as weights."""
        places = self.centroid_weighted_local, self.bbox, _geometry(self).spacing.tolist()
        return tuple([local + start * step for local, start, step in zip(*places, strict=False)])

    @_compiled(cached=True)
    def num_pixels(self, runs: bytes) -> Any:
        return np.int_(_numbers(self, runs, "box")[0])

    @_compiled(cached=True, shortcut=("area", "box"))
    def area(self, runs: bytes) -> Any:
        return _area(self, runs, "box")

    @_compiled()
    def area_bbox(self, runs: bytes) -> Any:
        return math.prod(shape_of(self)) * vars(self)["_pixel_area"]

    @_compiled(cached=True)
    def area_convex(self, runs: bytes) -> Any:
        return _area(self, runs, "convex_area", "image_convex")

    @_compiled()
    def area_filled(self, runs: bytes) -> Any:
        return _area(self, runs, "filled_area", "image_filled")

    @_compiled(cached=True)
    def image_convex(self, runs: bytes) -> Any:
        return painted(enclosing_runs(runs, _geometry(self).frame, True), shape_of(self))

    @_compiled(cached=True)
    def image_filled(self, runs: bytes) -> Any:
        return painted(enclosing_runs(runs, _geometry(self).frame, False), shape_of(self))

    @_compiled()
    def feret_diameter_max(self, runs: bytes) -> Any:
        hull, frame = cache_of(self).get("image_convex"), _geometry(self).frame
        if hull is not None and runs_of_mask(hull) != enclosing_runs(runs, frame, True):
            return None  # The program has edited it.
        return _numbers(self, runs, "feret")[0]

    @_compiled()
    def coords(self, runs: bytes) -> Any:
        return coordinates_of(runs, self.slice) + vars(self)["_offset"]

    @_compiled()
    def coords_scaled(self, runs: bytes) -> Any:
        return self.coords * _geometry(self).spacing

    @_compiled(shortcut=("point", "centroid"))
    def centroid(self, runs: bytes) -> Any:
        frame = _geometry(self).frame
        return tuple(map(np.float64, measure_one(runs, _CENTROID, frame, self.slice)))

    @_compiled()
    def centroid_local(self, runs: bytes) -> Any:
        return np.array(_numbers(self, runs, "local_centroid"))

    @_compiled(cached=True)
    def moments(self, runs: bytes) -> Any:
        return _moments(self, _numbers(self, runs, "moments"))

    @_compiled(cached=True)
    def moments_central(self, runs: bytes) -> Any:
        return _moments(self, _numbers(self, runs, "central_moments"))

    @_compiled(cached=True)
    def moments_normalized(self, runs: bytes) -> Any:
        return columns.normalized(self.moments_central, _geometry(self).spacing)

    @_compiled()
    def moments_hu(self, runs: bytes) -> Any:
        return columns.hu(self.moments_normalized) if _is_in_square_pixels(self) else None

    @_compiled()
    def equivalent_diameter_area(self, runs: bytes) -> Any:
        return columns.equivalent_diameter(self.area, self._ndim)

    @_compiled(cached=True)
    def inertia_tensor(self, runs: bytes) -> Any:
        return np.array(_inertia(self, runs)[-(self._ndim**2) :]).reshape(self._ndim, -1)

    @_compiled(cached=True)
    def inertia_tensor_eigvals(self, runs: bytes) -> Any:
        places = slice(columns.EIGENVALUES, columns.EIGENVALUES + self._ndim)
        return list(map(np.float64, _from_inertia(self, runs, "inertia_tensor_eigvals", places)))

    @_compiled(shortcut=("axis", "inertia", columns.MAJOR))
    def axis_major_length(self, runs: bytes) -> Any:
        return _inertia(self, runs)[columns.MAJOR]

    @_compiled(shortcut=("axis", "inertia", columns.MINOR))
    def axis_minor_length(self, runs: bytes) -> Any:
        return _from_inertia(self, runs, "axis_minor_length", columns.MINOR)

    @_compiled(shortcut=("axis", "inertia", columns.ECCENTRICITY))
    def eccentricity(self, runs: bytes) -> Any:
        if self._ndim != 2:
            return None
        value = _from_inertia(self, runs, "eccentricity", columns.ECCENTRICITY)
        return value if value or _inertia(self, runs)[columns.MAJOR] else 0  # A point's is an int.

    @_compiled(shortcut=("axis", "inertia", columns.ORIENTATION))
    def orientation(self, runs: bytes) -> Any:
        if self._ndim != 2:
            return None
        return _from_inertia(self, runs, "orientation", columns.ORIENTATION)

    @_compiled()
    def perimeter(self, runs: bytes) -> Any:
        return _outline(self, runs, columns.PERIMETER)

    @_compiled()
    def perimeter_crofton(self, runs: bytes) -> Any:
        return _outline(self, runs, columns.CROFTON_4)

    @_compiled()
    def euler_number(self, runs: bytes) -> Any:
        if self._ndim == 2:
            return np.int_(_numbers(self, runs, "outline")[columns.EULER_BY_CORNERS])
        return int(_numbers(self, runs, "euler")[1])

    @_compiled(shortcut=("mean", "total", columns.MEAN))
    def intensity_mean(self, runs: bytes) -> Any:
        return _statistic(self, runs, "total", columns.MEAN)

    @_compiled()
    def intensity_std(self, runs: bytes) -> Any:
        return _statistic(self, runs, "spread", columns.STD)

    @_compiled(shortcut=("extreme", "extremes", 1))
    def intensity_max(self, runs: bytes) -> Any:
        return _extreme(self, runs, 1)

    @_compiled(shortcut=("extreme", "extremes", 0))
    def intensity_min(self, runs: bytes) -> Any:
        return _extreme(self, runs, 0)

    if hasattr(Inherited, "intensity_median"):  # From scikit-image 0.26 on.

        @_compiled()
        def intensity_median(self, runs: bytes) -> Any:
            return _statistic(self, runs, "p50", 0)

    @_compiled()
    def centroid_weighted_local(self, runs: bytes) -> Any:
        mass = _weighted(self, runs, "mass")
        return None if mass is None else np.divide(mass[1:], mass[0])

    @_compiled(cached=True)
    def moments_weighted(self, runs: bytes) -> Any:
        return _moments(self, _weighted(self, runs, "weighted_moments"))

    @_compiled(cached=True)
    def moments_weighted_central(self, runs: bytes) -> Any:
        return _moments(self, _weighted(self, runs, "weighted_central_moments"))

    @_compiled(cached=True)
    def moments_weighted_normalized(self, runs: bytes) -> Any:
        return columns.normalized(self.moments_weighted_central, _geometry(self).spacing)

    @_compiled()
    def moments_weighted_hu(self, runs: bytes) -> Any:
        return columns.hu(self.moments_weighted_normalized) if _is_in_square_pixels(self) else None


class PicklesAsParent:
    """Makes a subclass's regions unpickle as scikit-image's own, so where morpho is missing too."""

    def __reduce__(self: Any) -> tuple[Any, ...]:
        if "_runs" in self._cache:
            snapshots.hand_out_mask(self)
        state = self.__getstate__()
        state["_cache"] = {name: kept for name, kept in self._cache.items() if name[0] != "_"}
        state |= {name: np.array(state[name]) for name in ("_spacing", "_offset")}
        # Without its attributes, a region of scikit-image 0.24 cannot be given any.
        return Inherited, (None, 0, np.zeros((0, 0), int), None, False), state

    def __copy__(self: Any) -> Any:
        return _with_state(type(self), self.__getstate__())

    def __deepcopy__(self: Any, memo: dict[int, Any]) -> Any:
        return _with_state(type(self), copy.deepcopy(self.__getstate__(), memo))


def _with_state(kind: type, state: dict[str, Any]) -> Any:
    region: Any = object.__new__(kind)
    region.__setstate__(state)
    return region


@functools.cache
def _default_state(ndim: int) -> dict[str, Any]:
    """The constructor would be most of the cost of a small image."""
    return RegionProperties((), 0, np.zeros((1,) * ndim, int), None, True).__dict__


def regions_of(
    boxes: dict[int, Box],
    labels: Array,
    intensities: Any,
    kind: type | None,
    runs: Sequence[bytes] = (),
    *,
    cache: bool,
    **options: Any,
) -> list[Any]:
    """Return a region for each label and box, given checked options. `kind` may be a subclass."""
    shared: dict[str, Any]
    if all(option is None for option in options.values()):
        shared = _default_state(labels.ndim) | {
            "_label_image": labels,
            "_intensity_image": intensities,
            "_cache_active": cache,
            "_multichannel": intensities is not None and len(intensities.shape) > labels.ndim,
            "_extra_properties": {},
        }
    else:
        options["spacing"] = without_overflow(options["spacing"], labels.shape, options["offset"])
        shared = RegionProperties((), 0, labels, intensities, cache, **options).__dict__
    regions: list[Any] = []
    kind, new, assign = kind or RegionProperties, object.__new__, object.__setattr__
    for label, box in boxes.items():
        own = shared.copy()
        own["label"], own["_cache"], own["slice"], own["_slice"] = label, {}, box, box
        region: Any = new(kind)
        regions.append(region)
        assign(region, "__dict__", own)
    for region, known in zip(regions, runs if cache else (), strict=False):
        region._cache["_runs"] = known
    return regions


def current_name(name: str) -> str:
    return _regionprops.PROPS.get(name, name)


def columns_of(regions: list[Any], name: str, separator: str) -> dict[str, Array]:
    """Return the columns of a property that only a region has, such as its image."""
    return _regionprops._props_to_dict(regions, (name,), separator)


def customary_dtype(region: Any, name: str) -> Any:
    """Return the dtype that scikit-image guesses for an extra property, from two made-up masks."""
    function, has_intensities = region._extra_properties[name], region._intensity_image is not None
    return _regionprops._infer_regionprop_dtype(
        function, intensity=has_intensities, ndim=region._ndim
    )
