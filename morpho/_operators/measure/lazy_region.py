"""scikit-image's class of regions, with compiled properties.

Like its parent, a region copies its pixels from the label image when a property first needs them,
and its intensities likewise. It keeps the pixels as runs. Whatever the kernels cannot read, such
as masked intensities, is left to the parent's code.
"""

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
    coordinates_of,
    enclosing_runs,
    is_plain,
    measure_one,
    painted,
    quickened,
    readable,
    runs_of,
    runs_of_mask,
)

try:
    from _skimage2.measure import _regionprops  # Where scikit-image keeps its code from 0.27 on.
except ImportError:
    from skimage.measure import _regionprops

Inherited: Any = _regionprops.RegionProperties

_CENTROID, _INERTIA = CODES["centroid"], CODES["inertia"]
_MOST_CACHED_BYTES = 1 << 10
_LARGE_BOX, _SPARSE = 1 << 16, 256


class Setup(NamedTuple):
    """What the regions of a call share. `regionprops_as_original` explains the last."""

    frame: Frame
    pixel_area: Any  # In the type of an area.
    is_isotropic: bool
    as_original: bool = False


def _find_runs(region: Any, cache: dict[str, Any]) -> bytes:
    """Return the region's runs, counted from its box's corner; none if its parent must answer."""
    if "_runs" in cache or not is_plain(labels := region._label_image):
        return b""
    if "image" in cache:
        runs = runs_of_mask(cache["image"])
    else:
        runs = runs_of(labels[region.slice], region.label)
    cache["_runs"] = runs
    return runs


def _intensities(region: Any, runs: bytes) -> Array | None:
    """Return the intensities in the region's box, or None if its parent must answer."""
    cache = region._cache if region._cache_active else {}
    if (box := cache.get("_intensities")) is not None:
        return box
    if (box := cache.get("image_intensity")) is not None:
        return box if is_plain(box) else None
    if not is_plain(image := region._intensity_image):
        return None
    box = image[region.slice]
    # A copy for each of many scattered objects would fill the memory.
    if box.size < _LARGE_BOX or box.size < _SPARSE * _numbers(region, runs, "box")[0]:
        box = box.copy("K")
    cache["_intensities"] = box
    return box


def _compiled(
    *, cached: bool = False, quick: tuple[Any, ...] = ()
) -> Callable[[Callable[[Any, bytes], Any]], Any]:
    """Make a property of a function of a region and its runs. None leaves it to the parent.

    `quick` holds the arguments of `quickened`.
    """

    def decorate(function: Callable[[Any, bytes], Any]) -> property:
        name = function.__name__
        parent = getattr(Inherited, name, property())

        def get(region: Any) -> Any:
            cache = region._cache if region._cache_active else {}
            if cached and name in cache:
                return cache[name]
            runs = cache.get("_runs") or _find_runs(region, cache)
            if not runs or (value := function(region, runs)) is None:
                return parent.__get__(region)
            if cached:
                cache[name] = value
            return value

        return property(quickened(get, *quick) if quick else get, doc=parent.__doc__)

    return decorate


def _shape(region: Any) -> list[int]:
    return [side.stop - side.start for side in region.slice]


def _numbers(region: Any, runs: bytes, accumulator: str) -> tuple[float, ...]:
    return measure_one(runs, CODES[accumulator], region._setup.frame)


def _area(region: Any, runs: bytes, accumulator: str) -> Any:
    setup = region._setup
    return setup.pixel_area * int(measure_one(runs, CODES[accumulator], setup.frame)[0])


def _moments(region: Any, numbers: Any) -> Array | None:
    if numbers is None:
        return None
    moments = np.array(numbers)
    moments = moments.reshape((4,) * region._ndim + moments.shape[1:])
    return np.asfortranarray(moments) if moments.ndim == 2 else moments  # As the parent's are.


def _inertia(region: Any, runs: bytes) -> tuple[float, ...]:
    cache = region._cache if region._cache_active else {}
    if (numbers := cache.get("_inertia")) is None:
        numbers = cache["_inertia"] = measure_one(runs, _INERTIA, region._setup.frame)
    return numbers


def _as_rounded_there(name: str, runs: bytes, shape: tuple, order: tuple, spacing: tuple) -> Any:
    """Ask scikit-image about a shape whose axes lie in memory in this order."""
    mask = np.ascontiguousarray(painted(runs, shape).transpose(order)).transpose(np.argsort(order))
    box = tuple(slice(0, side) for side in shape)
    return getattr(Inherited(box, True, mask, None, True, spacing=spacing), name)


_remembered = functools.lru_cache(1 << 12, typed=True)(_as_rounded_there)  # Small shapes recur.


def _from_inertia(region: Any, runs: bytes, name: str, place: int | slice) -> Any:
    numbers = _inertia(region, runs)
    doubts = numbers[columns.DOUBTS]
    if not (doubts and region._setup.as_original and int(doubts) & columns.DOUBTFUL[name]):
        return numbers[place]
    strides = region._label_image.strides
    order = tuple(sorted(range(region._ndim), key=lambda axis: -abs(strides[axis])))
    ask = _remembered if len(runs) <= _MOST_CACHED_BYTES else _as_rounded_there
    return ask(name, runs, tuple(_shape(region)), order, tuple(region._spacing))


def _has_own_hull(region: Any, runs: bytes) -> bool:
    """The parent asks `convex_hull_image` instead, where a patch reports a flat object's hull."""
    if region._ndim == 2 or not region._setup.as_original:
        return True
    return not _numbers(region, runs, "flatness")[0]


def _outline(region: Any, runs: bytes, place: int) -> Any:
    if region._ndim != 2 or not region._setup.is_isotropic:
        return None
    return np.float64(_numbers(region, runs, "outline")[place]) * region._spacing[0]


def _is_in_square_pixels(region: Any) -> bool:
    return region._spacing.tolist() == [1, 1]


def _statistics(region: Any, runs: bytes, accumulator: str, *, finite: bool = False) -> Any:
    """Return an accumulator's numbers; with channels, as the rows of an array."""
    if (box := _intensities(region, runs)) is None:
        return None
    # The parent multiplies the box by the mask, so that a NaN anywhere in it spoils a moment.
    if finite and box.dtype.kind == "f" and not np.isfinite(box).all():
        return None
    code, frame = CODES[accumulator], region._setup.frame
    box, type_code = readable(box)
    if not region._multichannel:
        return measure_one(runs, code, frame, (), box, type_code)
    channels = (box[..., k] for k in range(box.shape[-1]))
    return np.array(
        [measure_one(runs, code, frame, (), one, type_code) for one in channels]
    ).T.copy()


def _rounded(region: Any, value: Any) -> Any:
    """Give a statistic the type that NumPy's has."""
    return np.float32(value) if region._intensity_image.dtype.char == "f" else np.float64(value)


def _unless_nan(value: Any, highest: Any) -> Any:
    """NaN sorts last, so the highest value shows whether there is one."""
    if isinstance(highest, float):
        return value if highest == highest else highest
    return np.where(highest == highest, value, highest)


class RegionProperties(Inherited):
    """The properties of one object; `morpho.regionprops` lists them."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        frame = Frame(self._spacing, self._offset, from_zero=True)
        self._setup = Setup(frame, np.int_(1) * self._pixel_area, len(set(self._spacing)) == 1)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In scikit-image 0.24, the parent's `__getattr__` recurses as pickle looks for this."""
        self.__dict__.update(state)

    def __dir__(self) -> list[str]:
        """Keep the parent's order, in which programs make their columns."""
        return list(dict.fromkeys([*vars(self), *vars(Inherited), *super().__dir__()]))

    @property
    def image(self) -> Any:
        """The object's mask, within its box."""
        cache = self._cache
        if "image" not in cache and "_runs" in cache:
            cache["image"] = np.empty_like(self._label_image[self.slice], bool, subok=False)
            cache["image"][...] = painted(cache["_runs"], _shape(self))
        return super().image

    @property
    def image_intensity(self) -> Any:
        """The intensities within the object's box, and 0 outside the object."""
        if "_intensities" in self._cache:
            mask = self.image[..., np.newaxis] if self._multichannel else self.image
            self._cache["image_intensity"] = self._cache.pop("_intensities") * mask
        return super().image_intensity

    @property
    def bbox(self) -> tuple[int, ...]:
        """The first coordinate of the object's box along each axis, and then the last plus 1."""
        if len(box := self.slice) == 2:
            return box[0].start, box[1].start, box[0].stop, box[1].stop
        return super().bbox

    @_compiled(cached=True)
    def num_pixels(self, runs: bytes) -> Any:
        return np.int_(_numbers(self, runs, "box")[0])

    @_compiled(quick=("area", "box"))
    def area(self, runs: bytes) -> Any:
        return _area(self, runs, "box")

    @_compiled()
    def area_bbox(self, runs: bytes) -> Any:
        return math.prod(_shape(self)) * self._pixel_area

    @_compiled(cached=True)
    def area_convex(self, runs: bytes) -> Any:
        return _area(self, runs, "convex_area") if _has_own_hull(self, runs) else None

    @_compiled()
    def area_filled(self, runs: bytes) -> Any:
        return _area(self, runs, "filled_area")

    @_compiled(cached=True)
    def image_convex(self, runs: bytes) -> Any:
        if not _has_own_hull(self, runs):
            return None
        return painted(enclosing_runs(runs, self._setup.frame, True), _shape(self))

    @_compiled(cached=True)
    def image_filled(self, runs: bytes) -> Any:
        return painted(enclosing_runs(runs, self._setup.frame, False), _shape(self))

    @_compiled()
    def feret_diameter_max(self, runs: bytes) -> Any:
        return _numbers(self, runs, "feret")[0] if _has_own_hull(self, runs) else None

    @_compiled()
    def coords(self, runs: bytes) -> Any:
        return coordinates_of(runs, self.num_pixels, self.slice) + self._offset

    @_compiled()
    def coords_scaled(self, runs: bytes) -> Any:
        return coordinates_of(runs, self.num_pixels, self.slice) * self._spacing + self._offset

    @_compiled(quick=("point", "centroid"))
    def centroid(self, runs: bytes) -> Any:
        return tuple(map(np.float64, measure_one(runs, _CENTROID, self._setup.frame, self.slice)))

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
        return columns.normalized(self.moments_central, self._spacing)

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

    @_compiled(quick=("axis", "inertia", columns.MAJOR))
    def axis_major_length(self, runs: bytes) -> Any:
        return _inertia(self, runs)[columns.MAJOR]

    @_compiled(quick=("axis", "inertia", columns.MINOR))
    def axis_minor_length(self, runs: bytes) -> Any:
        return _from_inertia(self, runs, "axis_minor_length", columns.MINOR)

    @_compiled(quick=("axis", "inertia", columns.ECCENTRICITY))
    def eccentricity(self, runs: bytes) -> Any:
        if self._ndim != 2:
            return None
        value = _from_inertia(self, runs, "eccentricity", columns.ECCENTRICITY)
        return value if value or _inertia(self, runs)[columns.MAJOR] else 0  # A point's is an int.

    @_compiled(quick=("axis", "inertia", columns.ORIENTATION))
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

    @_compiled(quick=("mean", "total", 1))
    def intensity_mean(self, runs: bytes) -> Any:
        sums = _statistics(self, runs, "total")
        return None if sums is None else _rounded(self, sums[1] / sums[0])

    @_compiled()
    def intensity_std(self, runs: bytes) -> Any:
        sums = _statistics(self, runs, "spread")
        return None if sums is None else _rounded(self, np.sqrt(sums[2] / sums[0]))

    @_compiled(quick=("extreme", "extremes", 1))
    def intensity_max(self, runs: bytes) -> Any:
        pair = _statistics(self, runs, "extremes")
        return None if pair is None else np.float64(pair[1])

    @_compiled(quick=("extreme", "extremes", 0))
    def intensity_min(self, runs: bytes) -> Any:
        pair = _statistics(self, runs, "extremes")
        return None if pair is None else np.float64(_unless_nan(pair[0], pair[1]))

    if hasattr(Inherited, "intensity_median"):  # From scikit-image 0.26 on.

        @_compiled()
        def intensity_median(self, runs: bytes) -> Any:
            if (middle := _statistics(self, runs, "middle")) is None:
                return None
            return _rounded(self, _unless_nan(middle[0] / 2 + middle[1] / 2, middle[4]))

    @_compiled()
    def centroid_weighted_local(self, runs: bytes) -> Any:
        mass = _statistics(self, runs, "mass", finite=True)
        return None if mass is None else np.divide(mass[1:], mass[0])

    @_compiled(cached=True)
    def moments_weighted(self, runs: bytes) -> Any:
        return _moments(self, _statistics(self, runs, "weighted_moments", finite=True))

    @_compiled(cached=True)
    def moments_weighted_central(self, runs: bytes) -> Any:
        return _moments(self, _statistics(self, runs, "weighted_central_moments", finite=True))

    @_compiled(cached=True)
    def moments_weighted_normalized(self, runs: bytes) -> Any:
        return columns.normalized(self.moments_weighted_central, self._spacing)

    @_compiled()
    def moments_weighted_hu(self, runs: bytes) -> Any:
        return columns.hu(self.moments_weighted_normalized) if _is_in_square_pixels(self) else None


def _state(labels: Array, intensities: Any, cache: bool, as_original: bool, **options: Any) -> Any:
    """Return the attributes that the constructor gives a region."""
    region = RegionProperties((), 0, labels, intensities, cache, **options)
    return vars(region) | {"_setup": region._setup._replace(as_original=as_original)}


@functools.cache
def _default_state(ndim: int, as_original: bool) -> Any:
    """The constructor would be most of the cost of a small image."""
    state = _state(np.zeros((1,) * ndim, int), None, True, as_original)
    state["_spacing"].flags.writeable = state["_offset"].flags.writeable = False
    return state


def regions_of(
    boxes: dict[int, Box],
    labels: Array,
    intensities: Array | None,
    as_original: bool,
    runs: Sequence[bytes] = (),
    *,
    cache: bool,
    **options: Any,
) -> list[RegionProperties]:
    """Return a region for each label and box. They copy their other attributes."""
    if all(option is None for option in options.values()):
        shared = _default_state(labels.ndim, as_original) | {
            "_label_image": labels,
            "_intensity_image": intensities,
            "_cache_active": cache,
            "_multichannel": intensities is not None and intensities.ndim > labels.ndim,
            "_extra_properties": {},
        }
    else:
        shared = _state(labels, intensities, cache, as_original, **options)
    regions, new, assign = [], object.__new__, object.__setattr__
    for label, box in boxes.items():
        own = shared.copy()
        own["label"], own["_cache"], own["slice"], own["_slice"] = label, {}, box, box
        regions.append(region := new(RegionProperties))
        assign(region, "__dict__", own)
    for region, known in zip(regions, runs if cache and is_plain(labels) else (), strict=False):
        region._cache["_runs"] = known
    return regions


def current_name(name: str) -> str:
    return _regionprops.PROPS.get(name, name)


def table_of(regions: list[Any], name: str, separator: str) -> dict[str, Array]:
    """Return the columns of a property that only a region has, such as its image."""
    return _regionprops._props_to_dict(regions, (name,), separator)
