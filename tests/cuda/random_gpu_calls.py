"""Random calls of the operators that run on a GPU."""

import numpy as np
from gpu_calls import DTYPES
from scipy import ndimage

import morpho
from morpho._core.dtypes import limits
from morpho._core.neighbours import neighbourhood
from morpho._engines.pipeline.steps import MODES

# Around the edges of warps, tiles and the squares for geodesic steps.
_SIDES = [1, 2, 3, 7, 8, 9, 17, 31, 32, 33, 47, 48, 49, 63, 64, 65, 97, 129, 257]


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _layout(rng, most_pixels):
    """Return a shape, and its spatial axes or None."""
    ndim, others = _pick(rng, [2, 2, 3]), _pick(rng, [0, 0, 1, 2])
    while True:
        shape = [_pick(rng, _SIDES) for _ in range(ndim)] + list(rng.integers(1, 4, others))
        if np.prod(shape) <= most_pixels:
            break
    if not others and rng.random() < 0.8:
        return tuple(shape), None
    order = (
        rng.permutation(len(shape)) if rng.random() < 0.5 else np.roll(range(len(shape)), others)
    )
    return tuple(int(shape[axis]) for axis in order), tuple(np.argsort(order)[:ndim].tolist())


def _levels(rng, dtype):
    """Return rising values: small ones, or those at the dtype's limits of range and precision."""
    if dtype.kind == "b":
        return np.array([False, True])
    small = np.arange(12) - 4 * (dtype.kind != "u")
    if rng.random() < 0.5:
        return small.astype(dtype)
    if dtype.kind != "f":
        low, high = limits(dtype)
        return np.array([low, low + 1, low + 3, high // 2, high // 2 + 1, high - 2, high], dtype)
    facts = np.finfo(dtype)
    return _pick(
        rng,
        [
            (small * facts.smallest_subnormal).astype(dtype),
            (small + 2.0**facts.nmant).astype(dtype),
            np.sort(rng.normal(0, 5, 50)).astype(dtype),
            np.array([-np.inf, facts.min, -1, -0.0, 0.0, facts.tiny, 3, facts.max, np.inf], dtype),
        ],
    )


def grey(rng, shape, dtype, nan=True):
    levels = _levels(rng, dtype)
    field = ndimage.uniform_filter(rng.random(shape), _pick(rng, [1, 3, 7]))
    image = levels[((field - field.min()) / (np.ptp(field) + 1e-9) * len(levels)).astype(int)]
    if nan and dtype.kind == "f" and rng.random() < 0.5:
        image[rng.random(shape) < _pick(rng, [0.01, 0.3])] = np.nan
    return image


def blobs(rng, shape, dtype):
    field = ndimage.uniform_filter(rng.random(shape), _pick(rng, [1, 3, 7]))
    is_set = field > np.quantile(field, _pick(rng, [0, 0.002, 0.4, 0.6, 0.998, 1]))
    is_set |= rng.random() < 0.05
    if dtype.kind == "b" or rng.random() < 0.3:
        return is_set.astype(dtype)
    return np.where(is_set, grey(rng, shape, dtype, nan=rng.random() < 0.2), dtype.type(0))


def _footprint(rng, ndim, sequences=True):
    sides = rng.integers(1, _pick(rng, [4, 4, 8, 40 if ndim == 2 else 12]), ndim)
    cells = rng.random(sides) < _pick(rng, [0.1, 0.8, 1, 1])
    cells.flat[rng.integers(cells.size)] = True
    small = np.ones(rng.integers(1, 4, ndim), bool)
    sequence = [(small, rng.integers(12)), (neighbourhood(ndim, 1), rng.integers(12))]
    ball = morpho.disk(rng.integers(1, 9)) if ndim == 2 else morpho.ball(rng.integers(1, 4))
    return _pick(rng, [None, cells, cells, cells, ball, *[sequence] * sequences])


def _other(rng, dtype):
    return dtype if rng.random() < 0.7 else _pick(rng, DTYPES)


def _filter(rng, name, shape, ndim, dtype):
    others = {"footprint": _footprint(rng, ndim)}
    if name != "gradient" and rng.random() < 0.25:
        others["out"] = np.ones(shape, _other(rng, dtype))
    if name.startswith("binary"):
        return [blobs(rng, shape, dtype)], others | {"mode": _pick(rng, ["ignore", "min", "max"])}
    others |= {"mode": _pick(rng, MODES), "cval": _pick(rng, [0, 2.7, -3, 1e30, np.nan, -np.inf])}
    if name == "gradient":
        others["kind"] = _pick(rng, ["full", "inner", "outer"])
    return [grey(rng, shape, dtype)], others


def _pair(rng, name, shape, ndim, dtype):
    mask = grey(rng, shape, dtype)
    if name != "reconstruction":
        others = {"steps": _pick(rng, [0, 1, 2, 8, 9, 21, 70])}
        footprint = _pick(rng, [None, rng.random((3,) * ndim) < 0.9, _footprint(rng, ndim, False)])
        return [grey(rng, shape, _other(rng, dtype)), mask], others | {"footprint": footprint}
    method = _pick(rng, ["dilation", "erosion"])
    rest = (np.fmin if method == "dilation" else np.fmax).reduce(mask, axis=None)
    seed = np.where(rng.random(shape) < _pick(rng, [0.002, 0.1]), mask, rest)
    if dtype.kind == "f" and rng.random() < 0.3:
        seed[rng.random(shape) < 0.05] = np.nan
    with np.errstate(all="ignore"):
        seed = seed.astype(_other(rng, dtype))
    footprint = _pick(rng, [None, neighbourhood(ndim, rng.integers(1, ndim + 1))])
    wanted = _pick(rng, [None, dtype, _other(rng, dtype)])
    return [seed, mask], {"method": method, "footprint": footprint, "dtype": wanted}


def _rebuilding(rng, name, shape, ndim, dtype):
    image, connectivity = grey(rng, shape, dtype), int(rng.integers(1, ndim + 1))
    others = {"connectivity": connectivity}
    if name in ("h_maxima", "h_minima"):
        others = {"footprint": neighbourhood(ndim, connectivity)}
    if name.startswith("h_"):
        tiny = 2 * float(np.finfo(dtype).smallest_subnormal) if dtype.kind == "f" else 1
        heights = [1, 2, 2, 3.0, 2.5, np.float64(1.3), np.float32(0.7), tiny, 255, 2**64, np.inf]
        others["h"] = _pick(rng, heights)
    elif name.endswith("by_reconstruction"):
        others["footprint"] = _footprint(rng, ndim)
    elif rng.random() < 0.5:
        others["markers"] = (rng.random(shape) < _pick(rng, [0, 0.01])).astype(_other(rng, dtype))
    return [image], others


def _mask(rng, name, shape, ndim, dtype):
    image = blobs(rng, shape, _pick(rng, [dtype, np.dtype(bool)]))
    if name == "distance_transform":
        return [image], {
            "spacing": _pick(rng, [None, None, 0.5, (3, 1, 0.25)[:ndim], (0.3, 1.7, 40)[:ndim]]),
            "dtype": _pick(rng, [None, None, "f4", "f2"]),
            "signed": rng.random() < 0.3,
            "return_indices": rng.random() < 0.4,
        }
    others = {"connectivity": int(rng.integers(1, ndim + 1))}
    if name == "label":
        background = _pick(rng, [None, None, 1, -1, 0.5, 70000])
        return [image], others | {"background": background, "return_num": rng.random() < 0.5}
    if rng.random() < 0.2:
        others["out"] = np.ones(shape, bool if "holes" in name else _pick(rng, ["?", "u1", "i8"]))
    if image.dtype.kind == "i" and rng.random() < 0.8:
        image = np.maximum(image, 0)
    return [image], others | {"max_size": _pick(rng, [0, 1, 5, 40, 700, 10**30])}


def random_call(rng, name, dtype, most_pixels):
    """Return a call's images, and its other arguments."""
    shape, axes = _layout(rng, most_pixels)
    if name == "reconstruction" or name.startswith("geodesic"):
        make = _pair
    elif name.startswith(("h_", "fill", "remove_marked")) or name.endswith("reconstruction"):
        make = _rebuilding
    else:
        make = _mask if name.startswith(("distance", "label", "remove")) else _filter
    images, others = make(rng, name, shape, len(axes or shape), dtype)
    return images, others | ({"axes": axes} if axes else {})
