"""Slow, literal definitions of the operators on skeletons, thickness, markers and labels."""

from itertools import pairwise

import numpy as np
from reference import (
    _windows,
    h_maxima_transform,
    h_minima_transform,
    limits,
    neighbourhood,
    reconstruction,
)


def distance_per_label(labels, spacing=1):
    """Return each nonzero pixel's Euclidean distance to the nearest pixel of another value."""
    places = np.argwhere(np.ones_like(labels, bool)) * np.asarray(spacing, float)
    values, result = labels.ravel(), np.zeros(labels.size)
    for at in np.flatnonzero(values):
        squares = ((places[values != values[at]] - places[at]) ** 2).sum(axis=1)
        result[at] = np.sqrt(squares.min(initial=np.inf))
    return result.reshape(labels.shape)


def shrink_labels(labels, distance=1, spacing=1):
    return labels * (distance_per_label(labels, spacing) > distance)


def close_labels(labels, distance=1, spacing=1):
    """Close each object alone; a background pixel that just one of them gains takes its label."""
    claims, result = np.zeros(labels.shape, int), labels.copy()
    for value in np.unique(labels[labels != 0]):
        grown = distance_per_label(labels != value, spacing) <= distance
        gained = (distance_per_label(grown, spacing) > distance) & (labels == 0)
        result[gained] = value
        claims += gained
    result[claims > 1] = 0
    return result


def open_labels(labels, distance=1, spacing=1):
    cores = shrink_labels(labels, distance, spacing)
    return labels * (distance_per_label(cores == 0, spacing) <= distance)


def label_contacts(labels, connectivity=1):
    """Return the sorted pairs of labels that touch, and how many pairs of pixels touch for each."""
    others = _windows(labels, neighbourhood(labels.ndim, connectivity), "constant", 0)
    pairs = np.concatenate([np.stack([labels.ravel(), other.ravel()], 1) for other in others])
    pairs = pairs[(pairs[:, 0] < pairs[:, 1]) & (pairs != 0).all(axis=1)]
    return np.unique(pairs, axis=0, return_counts=True)


def _regional_maxima(image, connectivity):
    """Return the plateaus that have no higher neighbour. A constant image is one."""
    levels = np.unique(image, return_inverse=True)[1].reshape(image.shape)
    around = neighbourhood(image.ndim, connectivity)
    return levels > reconstruction(levels - 1, levels, "dilation", around)


def extended_maxima(image, h, connectivity=None):
    return _regional_maxima(h_maxima_transform(image, h, connectivity), connectivity)


def extended_minima(image, h, connectivity=None):
    filled = h_minima_transform(image, h, connectivity)
    return _regional_maxima(-filled if filled.dtype.kind == "f" else ~filled, connectivity)


def impose_minima(image, markers, connectivity=None):
    """Sink the markers to the dtype's lowest value, and fill every other basin."""
    lowest, highest = np.array(limits(image.dtype), image.dtype)
    above = np.finfo(image.dtype).min if image.dtype.kind == "f" else lowest + lowest.dtype.type(1)
    floor = np.where(markers, lowest, np.maximum(image, above))
    seed = np.where(markers, lowest, highest)
    return reconstruction(seed, floor, "erosion", neighbourhood(image.ndim, connectivity))


def local_thickness(mask, spacing=1):
    """Return the diameter of the largest inscribed open ball that covers each pixel."""
    mask = np.asarray(mask, bool)
    places = np.argwhere(np.ones_like(mask)) * np.asarray(spacing, float)
    radii, result = distance_per_label(mask, spacing).ravel(), np.zeros(mask.size)
    for at in np.flatnonzero(mask):
        # The margin settles the pixels that lie on the sphere but for rounding.
        covered = np.linalg.norm(places - places[at], axis=1) < radii[at] * (1 - 1e-12)
        result[covered] = np.maximum(result[covered], 2 * radii[at])
    return result.reshape(mask.shape)


def _skeleton_graph(skeleton):
    """Link touching pixels, but for the last link of each triangle and of each 2 x 2 block."""
    steps = [step for step in np.argwhere(neighbourhood(skeleton.ndim)) - 1 if step.any()]
    pixels = {tuple(pixel) for pixel in np.argwhere(skeleton)}
    touching = {p: {tuple(p + step) for step in steps} & pixels for p in pixels}

    def order(p, q):
        return np.count_nonzero(np.subtract(p, q)), min(p, q), max(p, q)

    def closes_a_block(p, q):
        moves = np.flatnonzero(np.subtract(p, q))
        sides = np.eye(skeleton.ndim, dtype=int)[: moves[0] if len(moves) == 1 else 0]
        return any({tuple(p - side), tuple(q - side)} <= pixels for side in sides)

    def is_kept(p, q):
        thirds = touching[p] & touching[q]
        is_last = any(order(p, q) > max(order(p, r), order(q, r)) for r in thirds)
        return not is_last and not closes_a_block(p, q)

    return {p: sorted(q for q in touching[p] if is_kept(p, q)) for p in sorted(pixels)}


def _degrees(skeleton):
    degrees = np.zeros(skeleton.shape, int)
    for pixel, linked in _skeleton_graph(skeleton).items():
        degrees[pixel] = len(linked)
    return degrees


def end_points(skeleton):
    return (skeleton != 0) & (_degrees(skeleton) <= 1)


def branch_points(skeleton):
    return _degrees(skeleton) >= 3


def _paths(skeleton):
    """Return the branches as sorted lists of pixels, each from its first end in raster order."""
    graph, walked, paths = _skeleton_graph(skeleton), set(), []
    for start in sorted(graph, key=lambda pixel: len(graph[pixel]) == 2):
        for second in graph[start]:
            if (start, second) not in walked:
                path = [start, second]
                while len(graph[path[-1]]) == 2 and path[-1] != start:
                    path += [pixel for pixel in graph[path[-1]] if pixel != path[-2]]
                walked |= {*pairwise(path), *pairwise(path[::-1])}
                paths.append(path)
    return sorted(paths)


def _length(path, spacing):
    return np.linalg.norm(np.diff(path, axis=0) * np.asarray(spacing, float), axis=1).sum()


def skeleton_branches(skeleton, intensity_image=None, spacing=1):
    """Return a table of the branches. `kind` counts their forked ends, and is 3 for a bare ring."""
    paths, degrees = _paths(skeleton), _degrees(skeleton)
    ends = np.array([(path[0], path[-1]) for path in paths], int).reshape(-1, 2, skeleton.ndim)
    links = degrees[tuple(ends.T)]
    table = {
        "kind": np.where(links[0] == 2, 3, (links > 2).sum(axis=0)),
        "length": np.array([_length(path, spacing) for path in paths]),
    }
    for side, name in enumerate(["start", "end"]):
        table |= {f"{name}-{axis}": ends[:, side, axis] for axis in range(skeleton.ndim)}
    if intensity_image is not None:
        means = [np.mean([intensity_image[p] for p in set(path)], dtype=float) for path in paths]
        table["intensity_mean"] = np.array(means)
    return table


def prune(skeleton, max_length, spacing=1):
    """Remove, in one round, the short branches that lead from a fork to a free end. Forks stay."""
    result, degrees = skeleton != 0, _degrees(skeleton)
    for path in _paths(skeleton):
        fewer, more = sorted([degrees[path[0]], degrees[path[-1]]])
        if fewer == 1 and more > 2 and _length(path, spacing) <= max_length:
            for pixel in path:
                result[pixel] = degrees[pixel] > 2
    return result


def label_branches(skeleton):
    result = np.zeros(skeleton.shape, np.int32)
    for number, path in enumerate(_paths(skeleton), 1):
        result[tuple(np.transpose(path))] = number
    return result * ~branch_points(skeleton)
