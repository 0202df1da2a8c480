"""Slow, literal definitions of morpho's operators, in NumPy alone.

Where the manual's prose leaves a doubt, these settle it. They cover NaN-free input.
"""

import numpy as np

_PAD_MODES = {"reflect": "symmetric", "mirror": "reflect", "nearest": "edge", "wrap": "wrap"}


def limits(dtype):
    """Return the lowest and the highest value of `dtype`."""
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        return False, True
    if dtype.kind == "f":
        return -np.inf, np.inf
    return np.iinfo(dtype).min, np.iinfo(dtype).max


def neighbourhood(ndim, connectivity=None):
    """Return the 3 x ... x 3 footprint of a connectivity; None means full."""
    steps = np.abs(np.indices((3,) * ndim) - 1).sum(axis=0)
    return steps <= (connectivity or ndim)


def scaled_footprint(ndim, radius, shape="square"):
    """Return the footprint of one step of a granulometry."""
    offsets = np.abs(np.indices((2 * radius + 1,) * ndim) - radius)
    if shape == "disk":
        return (offsets**2).sum(axis=0) <= radius**2
    return (offsets.sum(axis=0) if shape == "diamond" else offsets.max(axis=0)) <= radius


def difference(high, low):
    """Subtract without wrapping: signed integers come back unsigned."""
    if high.dtype.kind == "b":
        return high & ~low
    if high.dtype.kind == "i":
        unsigned = f"u{high.itemsize}"
        return high.astype(unsigned) - low.astype(unsigned)
    return high - low


def _windows(image, footprint, mode, cval):
    """Yield the image shifted by each offset of the footprint."""
    footprint = np.asarray(footprint, bool)
    widths = [((n - 1) // 2, n // 2) for n in footprint.shape]
    if mode in _PAD_MODES:
        padded = np.pad(image, widths, _PAD_MODES[mode])
    else:
        lowest, highest = limits(image.dtype)
        value = {"min": lowest, "max": highest, "constant": cval}[mode]
        shape = [n + sum(w) for n, w in zip(image.shape, widths, strict=True)]
        padded = np.full(shape, value, image.dtype)
        padded[tuple(slice(w[0], w[0] + n) for n, w in zip(image.shape, widths, strict=True))] = (
            image
        )
    for start in np.argwhere(footprint):
        yield padded[tuple(slice(s, s + n) for s, n in zip(start, image.shape, strict=True))]


def erosion(image, footprint, mode="reflect", cval=0):
    windows = _windows(image, footprint, "max" if mode == "ignore" else mode, cval)
    return np.min(list(windows), axis=0)


def dilation(image, footprint, mode="reflect", cval=0):
    """Take the maximum over the window that `erosion` uses, as scikit-image 0.26 does."""
    windows = _windows(image, footprint, "min" if mode == "ignore" else mode, cval)
    return np.max(list(windows), axis=0)


def gradient(image, footprint, kind="full"):
    high = image if kind == "inner" else dilation(image, footprint)
    low = image if kind == "outer" else erosion(image, footprint)
    return difference(high, low)


def geodesic_dilation(seed, mask, steps=1, footprint=None):
    """A value at p spreads to p + offset, as in scikit-image's `reconstruction`."""
    footprint = neighbourhood(seed.ndim) if footprint is None else np.flip(footprint)
    for _ in range(steps):
        seed = np.minimum(np.maximum(seed, dilation(seed, footprint, "ignore")), mask)
    return seed


def geodesic_erosion(seed, mask, steps=1, footprint=None):
    footprint = neighbourhood(seed.ndim) if footprint is None else np.flip(footprint)
    for _ in range(steps):
        seed = np.maximum(np.minimum(seed, erosion(seed, footprint, "ignore")), mask)
    return seed


def reconstruction(seed, mask, method="dilation", footprint=None):
    """Repeat the geodesic step until nothing changes; keeps the input's dtype."""
    step = geodesic_dilation if method == "dilation" else geodesic_erosion
    while not np.array_equal(seed, following := step(seed, mask, 1, footprint)):
        seed = following
    return seed


def opening_by_reconstruction(image, footprint, connectivity=None):
    seed = np.minimum(erosion(image, footprint, "ignore"), image)
    return reconstruction(seed, image, "dilation", neighbourhood(image.ndim, connectivity))


def closing_by_reconstruction(image, footprint, connectivity=None):
    seed = np.maximum(dilation(image, footprint, "ignore"), image)
    return reconstruction(seed, image, "erosion", neighbourhood(image.ndim, connectivity))


def _marked(image, markers, elsewhere):
    """Keep `image` at the markers, which default to its border."""
    if markers is None:
        markers = np.ones(image.shape, bool)
        markers[(slice(1, -1),) * image.ndim] = False
    return np.where(markers, image, np.array(elsewhere, image.dtype))


def fill_holes(image, markers=None, connectivity=1):
    seed = _marked(image, markers, image.max())
    return reconstruction(seed, image, "erosion", neighbourhood(image.ndim, connectivity))


def fill_holes_around_gaps(image, markers=None, connectivity=1):
    """NaN is a wall, but without markers it drains wherever it reaches the border."""
    around, gaps = neighbourhood(image.ndim, connectivity), np.isnan(image)
    if markers is None:
        border = _marked(np.ones_like(gaps), None, False)
        markers = border | dilation(reconstruction(gaps & border, gaps, footprint=around), around)
    walled = np.where(gaps, np.inf, image)
    filled = reconstruction(np.where(markers, walled, np.inf), walled, "erosion", around)
    land = np.where(gaps, -np.inf, np.inf)
    own_highest = reconstruction(np.minimum(walled, land), land, footprint=around)
    return np.where(gaps, np.nan, np.minimum(filled, own_highest)).astype(image.dtype)


def remove_marked_objects(image, markers=None, connectivity=None):
    seed = _marked(image, markers, image.min())
    rebuilt = reconstruction(seed, image, "dilation", neighbourhood(image.ndim, connectivity))
    return difference(image, rebuilt)


def _shifted(image, h):
    """Add `h`, saturating at the limits of the dtype."""
    if image.dtype.kind == "f":
        return image + image.dtype.type(h)
    return np.clip(image.astype(object) + h, *limits(image.dtype)).astype(image.dtype)


def h_maxima_transform(image, h, connectivity=None):
    around = neighbourhood(image.ndim, connectivity)
    return reconstruction(_shifted(image, -h), image, "dilation", around)


def h_minima_transform(image, h, connectivity=None):
    around = neighbourhood(image.ndim, connectivity)
    return reconstruction(_shifted(image, h), image, "erosion", around)


def h_domes(image, h, connectivity=None):
    return difference(image, h_maxima_transform(image, h, connectivity))


def h_basins(image, h, connectivity=None):
    return difference(h_minima_transform(image, h, connectivity), image)


def _opening(image, footprint):
    return dilation(erosion(image, footprint, "ignore"), footprint, "ignore")


def _closing(image, footprint):
    return erosion(dilation(image, footprint, "ignore"), footprint, "ignore")


def alternating_sequential_filter(image, max_radius, first="opening", shape="square"):
    filters = (_opening, _closing) if first == "opening" else (_closing, _opening)
    for radius in range(1, max_radius + 1):
        for apply in filters:
            image = apply(image, scaled_footprint(image.ndim, radius, shape))
    return image


def _series(image, max_radius, shape, by_reconstruction, radii, operation):
    """Return the openings or closings from radius 0 on, each capped by the one before."""
    if operation == "opening":
        apply, cap = opening_by_reconstruction if by_reconstruction else _opening, np.minimum
    else:
        apply, cap = closing_by_reconstruction if by_reconstruction else _closing, np.maximum
    stack = [image]
    for radius in radii or range(1, max_radius + 1):
        # Digital disks do not nest as squares do; the cap keeps the series in order.
        stack.append(cap(stack[-1], apply(image, scaled_footprint(image.ndim, radius, shape))))
    return np.array(stack)


def granulometry(
    image, max_radius=0, shape="square", by_reconstruction=False, radii=(), operation="opening"
):
    stack = _series(image, max_radius, shape, by_reconstruction, radii, operation)
    return np.array([layer.sum(dtype=np.float64) for layer in stack])


def pattern_spectrum(*args, **options):
    return np.abs(np.diff(granulometry(*args, **options)))


def differential_profile(
    image, max_radius=0, shape="square", by_reconstruction=False, radii=(), operation="opening"
):
    stack = _series(image, max_radius, shape, by_reconstruction, radii, operation)
    return difference(np.maximum(stack[:-1], stack[1:]), np.minimum(stack[:-1], stack[1:]))


def ultimate_erosion(image):
    """Return each pixel's largest drop between successive erosions, and the first step with it."""
    residue = difference(image, image)
    size = np.zeros(image.shape, np.int32)
    for step in range(1, max(image.shape)):
        eroded = erosion(image, neighbourhood(image.ndim), "ignore")
        drop = difference(image, eroded)
        size[drop > residue] = step
        residue, image = np.maximum(residue, drop), eroded
    return residue, size


def quasi_distance(image):
    """Lower the ultimate erosion's size until neighbours differ by at most 1."""
    size = ultimate_erosion(image)[1]
    while True:
        lowered = np.minimum(size, erosion(size, neighbourhood(size.ndim), "ignore") + 1)
        if np.array_equal(lowered, size):
            return size
        size = lowered


def geodesic_distance(markers, mask, metric="chessboard", spacing=1, weights=None):
    """Return the shortest path's length from a marker, staying inside `mask`."""
    mask = np.asarray(mask, bool)
    around = neighbourhood(mask.ndim, 1 if metric == "taxicab" else None)
    steps = (np.argwhere(around) - 1) * np.asarray(spacing, float)
    lengths = np.linalg.norm(steps, 2 if metric == "quasi-euclidean" else np.inf, axis=1)
    weights = np.ones(mask.shape) if weights is None else np.asarray(weights, float)
    others = _windows(weights, around, "max", None)
    costs = [n and n * ((weights + w) / 2) for n, w in zip(lengths, others, strict=True)]
    distance = np.where(np.asarray(markers, bool) & mask, 0.0, np.inf)
    while True:
        windows = _windows(distance, around, "max", None)
        relaxed = np.min([w + c for w, c in zip(windows, costs, strict=True)], axis=0)
        relaxed[~mask] = np.inf
        if np.array_equal(relaxed, distance):
            return distance
        distance = relaxed


def binary_rank_filter(image, footprint, count):
    """Set the pixels whose window holds at least `count` set pixels; outside is unset."""
    return np.sum(list(_windows(np.asarray(image, bool), footprint, "min", None)), axis=0) >= count


def apply_lut(image, lut):
    """Index a 512-entry table by the 3 x 3 window; bit k is its k-th pixel in row-major order."""
    windows = _windows(np.asarray(image, bool), np.ones((3, 3)), "min", None)
    return np.asarray(lut)[sum(w.astype(int) << bit for bit, w in enumerate(windows))]


def rank_filter(image, rank, footprint, mode="reflect", cval=0, present=None):
    """Take a rank of each window. Where NaN or absent pixels thin it, the rank shrinks with it.

    An even side reaches further down than up, as in SciPy.
    """
    footprint = np.asarray(footprint, bool)
    footprint = np.pad(footprint, [(0, 1 - side % 2) for side in footprint.shape])
    values = np.array(list(_windows(image, footprint, mode, cval)))
    counts = values == values
    if present is not None:
        counts &= np.array(list(_windows(present, footprint, mode, True)))
    values[~counts] = limits(image.dtype)[1]
    valid = counts.sum(axis=0, keepdims=True)
    ranks = (2 * int(rank) + 1) * valid // (2 * len(values))
    picked = np.take_along_axis(np.sort(values, axis=0), ranks, axis=0)
    picked[valid == 0] = 0
    return np.where(image == image, picked[0], image).astype(image.dtype)


def _cones(ndim):
    """Yield the steps of a path along each axis and each main diagonal."""
    steps = np.argwhere(neighbourhood(ndim)) - 1
    for axis in range(ndim):
        yield steps[steps[:, axis] == 1]
    for signs in np.ndindex((2,) * (ndim - 1)):
        direction = 1 - 2 * np.array([0, *signs])
        yield steps[(steps * direction >= 0).all(axis=1) & steps.any(axis=1)]


def path_opening(image, length):
    """Keep the level up to which a pixel lies on a path of `length` pixels inside the image."""

    def layers(steps):
        """Item k is the highest level at which a path of k + 1 pixels starts at each pixel."""
        window, levels = np.zeros((3,) * image.ndim, bool), [image]
        window[tuple((steps + 1).T)] = True
        while len(levels) < length:
            levels.append(np.minimum(image, dilation(levels[-1], window, "constant", image.min())))
        return np.array(levels)

    cones = [np.minimum(layers(steps), layers(-steps)[::-1]) for steps in _cones(image.ndim)]
    return np.max(cones, axis=(0, 1))
