"""The properties of regions, for all objects at once, from the accumulators' numbers.

A property's array has the axes of one object's value, and then one along the objects.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ..._core.arrays import Array, check_fits, is_masked_array
from . import crofton, tiles
from .objects import Box, Frame, Objects, exact_extremes, is_wide

# The places of some numbers of the accumulator "inertia", and the bits of the first, which say
# that the last digits of a sum would decide a property.
SENSITIVITY, MAJOR, MINOR, ECCENTRICITY, ORIENTATION, EIGENVALUES = range(6)
SENSITIVE = {
    "orientation": 1,
    **dict.fromkeys(["axis_minor_length", "eccentricity", "inertia_tensor_eigvals"], 2),
}
# Those of "outline".
PERIMETER, CROFTON_2, CROFTON_4, EULER_BY_EDGES, EULER_BY_CORNERS = 0, 1, 2, 6, 7
_ENTRIES = slice(3, 6)
# Those of "spread". The first four are those of "total".
COUNT, SUM, SUM_ERROR, MEAN, VARIANCE, STD, MEAN_ERROR = range(7)

PERCENTILES = {f"intensity_p{percent}": f"p{percent}" for percent in range(101)}

# The order of each moment. The first two orders have no normalized one.
_ORDERS = {ndim: np.indices((4,) * ndim, float).sum(axis=0) for ndim in (2, 3)}

_OF_INTENSITIES = frozenset(
    ["total", "spread", "extremes", "mass", "weighted_moments", "weighted_central_moments"]
) | {*PERCENTILES.values()}


@dataclass
class Measured:
    """The numbers of some accumulators. Those of intensities may have an axis of channels."""

    labels: Array
    numbers: dict[str, Array]
    spacing: Array
    dtype: Any  # Of the intensities.

    def __getitem__(self, accumulator: str) -> Array:
        return self.numbers[accumulator]

    @property
    def ndim(self) -> int:
        return len(self.spacing)

    @property
    def corners(self) -> Array:
        return self["box"][1 : 1 + self.ndim]

    def get(self, name: str) -> Array:
        return PROPERTIES[name].value(self)

    def scaled(self, counts: Array) -> Array:
        is_float = self.spacing.dtype.kind == "f"
        return counts * math.prod(self.spacing if is_float else self.spacing.astype(float))

    def rounded(self, values: Array) -> Array:
        """Round as a statistic of the intensities' own precision is."""
        return values.astype(self.dtype.char).astype(float) if self.dtype.char in "ef" else values

    def moments(self, accumulator: str) -> Array:
        return self[accumulator].reshape((4,) * self.ndim + self[accumulator].shape[1:])


class Property(NamedTuple):
    accumulators: str
    value: Callable[[Measured], Array]
    ndim: int | None = None  # The only number of axes for which it is defined.
    spacing: Literal["any", "equal", "unit"] = "any"


def normalized(central: Array, spacing: Array) -> Array:
    """Free central moments of scale. Any further axes follow the moments' own.

    They count pixels, so their unit of length is the side of a square or cube of a pixel's size.
    """
    ndim, steps = len(spacing), spacing.tolist()
    side = steps[0] * math.prod(step / steps[0] for step in steps) ** (1 / ndim)
    orders = _ORDERS[ndim].reshape(_ORDERS[ndim].shape + (1,) * (central.ndim - ndim))
    masses = np.power(central[(0,) * ndim], orders / ndim + 1)
    scaled = central / np.where(orders < 2, np.nan, np.power(side, orders))
    return np.divide(scaled, masses, out=np.empty_like(central))


def hu(nu: Array) -> Array:
    """Return the seven invariants of Hu (1962), as products of complex moments (Flusser, 2000)."""

    def times(a: Any, b: Any) -> Any:  # NumPy's own product rounds arrays and scalars differently.
        return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]

    c20 = nu[2, 0] - nu[0, 2], 2 * nu[1, 1]
    c12 = nu[3, 0] + nu[1, 2], -(nu[2, 1] + nu[0, 3])
    c30 = nu[3, 0] - 3 * nu[1, 2], 3 * nu[2, 1] - nu[0, 3]
    norms = [real * real + imaginary * imaginary for real, imaginary in (c20, c30, c12)]
    square = times(c12, c12)
    fifth, seventh = times(times(c30, c12), square)
    return np.array([nu[2, 0] + nu[0, 2], *norms, fifth, times(c20, square)[0], seventh])


def equivalent_diameter(area: Any, ndim: int) -> Any:
    return np.power(2 * ndim * area / np.pi, 1 / ndim)


def _label(m: Measured) -> Array:
    fits = m.labels.dtype.kind == "i" or int(m.labels.max()) <= np.iinfo(int).max
    return m.labels.astype(int if fits else m.labels.dtype)


def _weighted_centroid(m: Measured) -> Array:
    local, corners = m.get("centroid_weighted_local"), m.corners * m.spacing[:, np.newaxis]
    return local + (corners if local.ndim == 2 else corners[:, np.newaxis])


def extreme(numbers: Array, side: int, dtype: np.dtype) -> Any:
    """Return the minimum (side 0) or the maximum as float64, from the numbers of "extremes"."""
    has_data = numbers[0] <= numbers[1]  # Neither NaN, nor all masked.
    if is_wide(dtype):
        exact = np.extract(has_data, exact_extremes(numbers, dtype)[side])
        cure = "use ndimage.minimum and ndimage.maximum, or convert the intensities to floats"
        check_fits(exact, np.float64, ("intensity_min", "intensity_max")[side], cure)
    return np.where(has_data, numbers[side], np.nan)[()]


def _crofton_perimeter(m: Measured) -> Array:
    if m.spacing[0] == m.spacing[1]:
        return m["outline"][CROFTON_4] * m.spacing[0]
    return crofton.perimeter(m["outline"][_ENTRIES], m.spacing.tolist())


def _principal_axes(m: Measured) -> Array:
    # An object is longest along the axis about which it turns most easily.
    vectors = np.linalg.eigh(np.moveaxis(m.get("inertia_tensor"), -1, 0))[1].T
    # Rounding must not choose among the equal components of a diagonal: the first one counts.
    sizes = abs(vectors)
    largest = (sizes >= sizes.max(axis=1, keepdims=True) - 1e-12).argmax(axis=1)
    signs = np.sign(np.take_along_axis(vectors, largest[:, np.newaxis], axis=1))
    return np.ascontiguousarray(vectors * signs + 0.0)


def _inertia(place: int, ndim: int | None = None) -> Property:
    return Property("inertia", lambda m: m["inertia"][place], ndim)


def _percentile(accumulator: str) -> Property:
    return Property(accumulator, lambda m: m.rounded(m[accumulator][0]))


PROPERTIES = {
    "label": Property("", _label),
    "num_pixels": Property("box", lambda m: m["box"][0].astype(int)),
    "area": Property("box", lambda m: m.scaled(m["box"][0])),
    "area_bbox": Property("box", lambda m: m.scaled((m["box"][-m.ndim :] - m.corners).prod(0))),
    "area_convex": Property("convex_area", lambda m: m.scaled(m["convex_area"][0])),
    "area_filled": Property("filled_area", lambda m: m.scaled(m["filled_area"][0])),
    "bbox": Property("box", lambda m: m["box"][1:].astype(int)),
    "extent": Property("box", lambda m: m.get("area") / m.get("area_bbox")),
    "solidity": Property("box convex_area", lambda m: m.get("area") / m.get("area_convex")),
    "equivalent_diameter_area": Property(
        "box", lambda m: equivalent_diameter(m.get("area"), m.ndim)
    ),
    "feret_diameter_max": Property("feret", lambda m: m["feret"][0]),
    "feret_diameter_min": Property("feret_min", lambda m: m["feret_min"][0], 2),
    "radius_inscribed": Property("inscribed", lambda m: m["inscribed"][0]),
    "perimeter": Property("outline", lambda m: m["outline"][PERIMETER] * m.spacing[0], 2, "equal"),
    "perimeter_crofton": Property("outline", _crofton_perimeter, 2),
    "circularity": Property(
        "box outline", lambda m: 4 * np.pi * m.get("area") / _crofton_perimeter(m) ** 2, 2
    ),
    "surface_area": Property(
        "entries", lambda m: crofton.surface_area(m["entries"], m.spacing.tolist()), 3
    ),
    "sphericity": Property(
        "box entries", lambda m: np.cbrt(36 * np.pi * m.get("area") ** 2) / m.get("surface_area"), 3
    ),
    "euler_number": Property(
        "euler", lambda m: m["outline" if m.ndim == 2 else "euler"][-1].astype(int)
    ),
    "centroid": Property("centroid", lambda m: m["centroid"]),
    "centroid_local": Property("local_centroid", lambda m: m["local_centroid"]),
    "axis_major_length": _inertia(MAJOR),
    "axis_minor_length": _inertia(MINOR),
    "eccentricity": _inertia(ECCENTRICITY, 2),
    "orientation": _inertia(ORIENTATION, 2),
    "principal_axes": Property("inertia", _principal_axes),
    "inertia_tensor_eigvals": Property("inertia", lambda m: m["inertia"][EIGENVALUES:][: m.ndim]),
    "inertia_tensor": Property(
        "inertia", lambda m: m["inertia"][-(m.ndim**2) :].reshape(m.ndim, m.ndim, len(m.labels))
    ),
    "moments": Property("moments", lambda m: m.moments("moments")),
    "moments_central": Property("central_moments", lambda m: m.moments("central_moments")),
    "moments_normalized": Property(
        "central_moments", lambda m: normalized(m.get("moments_central"), m.spacing)
    ),
    "moments_hu": Property("central_moments", lambda m: hu(m.get("moments_normalized")), 2, "unit"),
    "intensity_sum": Property("total", lambda m: m["total"][SUM]),
    "intensity_mean": Property("total", lambda m: m.rounded(m["total"][MEAN])),
    "intensity_std": Property("spread", lambda m: m.rounded(m["spread"][STD])),
    "intensity_min": Property("extremes", lambda m: extreme(m["extremes"], 0, m.dtype)),
    "intensity_max": Property("extremes", lambda m: extreme(m["extremes"], 1, m.dtype)),
    "intensity_median": _percentile("p50"),
    **{name: _percentile(accumulator) for name, accumulator in PERCENTILES.items()},
    "centroid_weighted_local": Property("mass", lambda m: m["mass"][1:] / m["mass"][0]),
    "centroid_weighted": Property("box mass", _weighted_centroid),
    "moments_weighted": Property("weighted_moments", lambda m: m.moments("weighted_moments")),
    "moments_weighted_central": Property(
        "weighted_central_moments", lambda m: m.moments("weighted_central_moments")
    ),
    "moments_weighted_normalized": Property(
        "weighted_central_moments",
        lambda m: normalized(m.get("moments_weighted_central"), m.spacing),
    ),
    "moments_weighted_hu": Property(
        "weighted_central_moments", lambda m: hu(m.get("moments_weighted_normalized")), 2, "unit"
    ),
}


_ACCUMULATORS = {name: frozenset(known.accumulators.split()) for name, known in PROPERTIES.items()}
_WEIGHED = frozenset(name for name, wanted in _ACCUMULATORS.items() if wanted & _OF_INTENSITIES)


def accumulators_for(names: Iterable[str], ndim: int) -> set[str]:
    wanted: set[str] = set().union(*map(_ACCUMULATORS.__getitem__, names))
    return wanted - {"euler"} | {"outline"} if ndim == 2 and "euler" in wanted else wanted


def needs_intensities(name: str) -> bool:
    return name in _WEIGHED


def _by_channel(
    objects: Objects, intensities: Any, names: list[str], frame: Frame, has_channels: bool
) -> dict[str, Array]:
    if not has_channels:
        return objects.measure(names, frame, intensities)
    channels = range(intensities.shape[-1])
    parts = [objects.measure(names, frame, intensities[..., k]) for k in channels]
    return {name: np.stack([part[name] for part in parts], axis=1) for name in names}


def measure(
    objects: Objects,
    accumulators: set[str],
    spacing: Array,
    intensities: Any,
    box: Box = (),
    *,
    is_stack: bool = False,
) -> Measured:
    """Run some accumulators. `intensities` are None, or may have a last axis of channels.

    They may be masked, or stored outside the memory. `is_stack` is for `Objects.by_plane`.
    """
    names = sorted(accumulators - {"total"} if "spread" in accumulators else accumulators)
    frame, of_values = Frame(spacing), [name for name in names if name in _OF_INTENSITIES]
    if not of_values:
        numbers = objects.measure(names, frame, box=box)
    else:
        has_channels = len(intensities.shape) > objects.ndim + is_stack
        is_stored = tiles.is_stored(intensities)
        if has_channels or is_stored or is_masked_array(intensities):
            shapes = [name for name in names if name not in of_values]
            job = partial(_by_channel, names=of_values, frame=frame, has_channels=has_channels)
            numbers = objects.measure(shapes, frame, box=box)
            if is_stored:
                numbers |= tiles.measure_stored(job, objects, intensities)
            else:
                numbers |= job(objects, intensities)
        else:
            numbers = objects.measure(names, frame, intensities, box)
    if "spread" in numbers:
        numbers["total"] = numbers["spread"][:VARIANCE]
    return Measured(objects.labels, numbers, spacing, getattr(intensities, "dtype", None))


def as_columns(name: str, values: Array, separator: str) -> dict[str, Array]:
    """Split a property's array into the columns of a table."""
    if values.ndim == 1:
        return {name: values}
    places = np.ndindex(values.shape[:-1])
    return {separator.join([name, *map(str, place)]): values[place] for place in places}
