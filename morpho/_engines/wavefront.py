"""The tile wavefront's Python half: arranges the axes, picks a rule, and keeps the NaN rule."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .._core.arrays import Array
from .._core.axes import turned_back, vector_order
from .._core.caches import Cache
from .._core.dtypes import for_kernel, from_kernel, limits, word_of
from .._core.pixelwise import new_array
from .._core.windows import Window, around, from_offsets
from .._kernels.wavefront import scalar, seeds, vector
from .pipeline.run import run
from .pipeline.steps import Combine, Filter

# The kernels' rules, in the order of _kernels/wavefront/tiles.h.
_RULES = {np.dtype(name): rule for rule, name in enumerate(["u1", "u2", "u4", "u8", "f4", "f8"])}
_PATH_RULE = 6
_THIN = 6  # Tiles on a plane narrower than this are mostly empty, and scalar code is faster.
_STEPS_PER_ROUND = 8
_MOST_EXTRA_ROUNDS = 1000
_PLANE_SHAPES = [np.pad([[True]], 1), around(2, 1).dense(), around(2, 2).dense()]


@lru_cache
def _encoding(dtype: np.dtype, maximum: bool) -> tuple[int, int, int]:
    """Return the rule, the flip that makes this a raising of unsigned values, and their top."""
    if dtype.kind == "f":
        return _RULES[dtype], word_of(0.0 if maximum else -0.0, dtype), word_of(np.inf, dtype)
    return _RULES[np.dtype(f"u{dtype.itemsize}")], word_of(limits(dtype)[not maximum], dtype), -1


def _planes(window: Window, order: tuple[int, ...]) -> Array | None:
    """Describe a window plane by plane for the vector rule, or return None if that cannot."""
    if len(order) < 2 or max(window.reach) > 1 or 3 ** (len(order) - 2) > vector.MOST_PLANES:
        return None
    cells = np.zeros((3,) * len(order), bool)
    cells[tuple((window.with_centre.offsets()[:, order] + 1).T)] = True
    if (cells != np.flip(cells)).any():
        return None
    planes = []
    for index in np.ndindex(cells.shape[:-2]):
        reaches = [np.array_equal(cells[index], shape) for shape in _PLANE_SHAPES]
        if any(reaches):
            planes.append([*(step - 1 for step in index), reaches.index(True)])
        elif cells[index].any():
            return None
    planes.sort(key=lambda plane: any(plane[:-1]))
    return np.array(planes, np.int64) if planes[0][-1] > 0 else None


_PLANES = Cache(_planes, lambda key, _: key[0].nbytes)


def _vector_planes(window: Window, order: tuple[int, ...], shape: tuple[int, ...]) -> Array | None:
    return _PLANES[window, order] if len(shape) > 1 and min(shape[-2:]) >= _THIN else None


def _offsets(window: Window, order: tuple[int, ...], shape: tuple[int, ...]) -> tuple[Array, bool]:
    """Return the offsets that lead from one pixel to another, and whether any passes a pixel."""
    offsets = window.offsets()[:, order]
    offsets = offsets[offsets.any(axis=1) & (abs(offsets) < shape).all(axis=1)]
    return np.ascontiguousarray(offsets, np.int64), bool((abs(offsets) > 1).any())


_OFFSETS = Cache(_offsets, lambda key, found: key[0].nbytes + found[0].nbytes)


def _axis_order(mask: Array, window: Window) -> tuple[int, ...]:
    """Return `vector_order`, but first the axes along which the window does not reach."""
    order = vector_order(mask, inner=2)
    return (
        tuple(sorted(order, key=lambda axis: window.reach[axis] > 0))
        if 0 in window.reach
        else order
    )


def describe(mask: Array, window: Window) -> str:
    order = _axis_order(mask, window)
    planes = _vector_planes(window, order, mask.transpose(order).shape)
    first = "rounds of geodesic steps, then if need be a " if max(window.reach) > 1 else ""
    rule = "scalar queue" if planes is None else "vector sweeps"
    return f"{first}tile wavefront, {rule} in each tile"


def _settles_in_rounds(
    values: Array, mask: Array, maximum: bool, offsets: Array, floor: int
) -> bool:
    """Take geodesic steps by a wide window, and between them spread among adjacent pixels.

    A round costs about as much as one offset does in scalar code, so that takes over after as
    many rounds as there are offsets. It is slower the more tiles an offset can reach, so far
    offsets get more rounds.
    """
    near = np.count_nonzero(offsets[(abs(offsets) <= 1).all(axis=1)], axis=1)
    inner, order = None, tuple(range(mask.ndim))
    for axes in range(1, mask.ndim + 1):
        if np.count_nonzero(near == axes) < math.comb(mask.ndim, axes) * 2**axes:
            break
        inner = around(mask.ndim, axes)
    window = from_offsets(-offsets).with_centre
    step = Filter(window, maximum), Combine("min" if maximum else "max", 0)
    for _ in range(len(offsets) + min(max(window.reach) ** 2, _MOST_EXTRA_ROUNDS)):
        if inner is not None and _vector_planes(inner, order, mask.shape) is not None:
            _propagate(values, mask, maximum, inner, order, floor)
        if np.array_equal(values, stepped := run(step, values, [mask])):
            return True
        run(step * (_STEPS_PER_ROUND - 1), stepped, [mask], values)
    return False


def _propagate(
    values: Array, mask: Array, maximum: bool, window: Window, order: tuple[int, ...], floor: int
) -> None:
    """Reconstruct in place. The arrays are a kernel's, without NaN, and in this axis `order`."""
    rule, flip, _ = _encoding(mask.dtype, maximum)
    if (planes := _vector_planes(window, order, shape := mask.shape)) is not None:
        vector.reconstruct(values, mask, rule, flip, floor, planes)
        return
    if min(shape) > (reach := max(window.reach)):
        shape = (reach + 1,) * len(shape)  # All such shapes share their offsets.
    offsets, is_wide = _OFFSETS[window, order, shape]
    if len(offsets) and not (is_wide and _settles_in_rounds(values, mask, maximum, offsets, floor)):
        scalar.reconstruct(values, mask, rule, flip, offsets)


def reconstruct(
    seed: Array,
    mask: Array,
    maximum: bool,
    window: Window,
    *,
    scratch: bool = False,
    reuse: bool = False,
) -> Array:
    """Spread `seed` by the window's offsets, bounded by `mask`, which has its shape and dtype.

    A `scratch` seed is overwritten, and clipped to the mask. Any other is refused if it needs
    clipping, and overwritten only with `reuse`.
    """
    if not mask.size:
        return mask.copy()
    image, order = mask, tuple(range(mask.ndim))
    is_in_order = mask.flags.c_contiguous and (mask.ndim == 1 or min(mask.shape[-2:]) >= 16)
    if not is_in_order:
        order = _axis_order(mask, window)
        seed, mask = seed.transpose(order), mask.transpose(order)
    seed, mask = for_kernel(seed), for_kernel(mask)
    values = seed if scratch or reuse else new_array(seed.shape, seed.dtype)
    rule, flip, top = _encoding(mask.dtype, maximum)
    flags, floor = seeds.load_seed(values, seed, mask, rule, flip, top)
    if flags & seeds.EXCEEDS and not scratch:
        side, method = ("above", "dilation") if maximum else ("below", "erosion")
        raise ValueError(
            f"seed is {side} mask somewhere; for a reconstruction by {method} it must be nowhere"
        )
    missing = None
    if flags & seeds.HAS_NAN:
        # A pixel held at the bottom passes nothing on.
        missing, bound = new_array(mask.shape, bool), new_array(mask.shape, mask.dtype)
        seeds.hold_missing(values, bound, mask, missing, rule, limits(mask.dtype)[not maximum])
        mask = bound
    _propagate(values, mask, maximum, window, order, floor)
    if missing is not None:
        values[missing] = np.nan
    result = values if values.dtype is image.dtype else from_kernel(values, image.dtype)
    return result if is_in_order else turned_back(result, order, image)


def path_lengths(
    markers: Array,
    mask: Array,
    connectivity: int,
    spacing: Array,
    length_of: Callable[[Array], Array],
) -> Array | None:
    """Return the shortest paths inside a bool mask of up to six axes, all longer than 1.

    `length_of` measures steps, given as rows of their extents. The result is None if the two axes
    of the tiles differ in `spacing`, since the sweeps cannot tell them apart.
    """
    shape = mask.shape
    if mask.ndim == 1:
        markers, mask, spacing = markers[np.newaxis], mask[np.newaxis], spacing.repeat(2)
    order = vector_order(mask, inner=2)
    planes, spacing = _PLANES[around(mask.ndim, connectivity), order], spacing.take(order)
    if planes is None or spacing[-2] != spacing[-1]:
        return None
    # For each plane, a step along none, one and both of its axes.
    steps = np.empty((len(planes), 3, mask.ndim))
    steps[..., :-2], steps[..., -2:] = planes[:, np.newaxis, :-1], [(0, 0), (0, 1), (1, 1)]
    image, markers, mask = mask, markers.transpose(order), mask.transpose(order)
    # As in a reconstruction by erosion, the bound keeps a pixel outside the mask at infinity.
    lengths, bound = new_array(mask.shape, np.float64), new_array(mask.shape, np.float64)
    seeds.start_paths(lengths, bound, np.ascontiguousarray(markers), np.ascontiguousarray(mask))
    _, flip, _ = _encoding(bound.dtype, maximum=False)
    vector.reconstruct(
        lengths,
        bound,
        _PATH_RULE,
        flip,
        word_of(-np.inf, bound.dtype),
        planes,
        length_of(steps * spacing),
    )
    return turned_back(lengths, order, image).reshape(shape)
