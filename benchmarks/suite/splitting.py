"""The watershed, and the operators that prepare its markers and outline its objects."""

from functools import partial

import morpho
import numpy as np
from scipy import ndimage as ndi

from .harness import _Family, bind, grid
from .pictures import blobs, mirrored, stain


def from_minima(**options):
    def prepare(image):
        edges = morpho.gradient(image)
        return partial(morpho.watershed, edges, morpho.label(morpho.h_minima(edges, 12)), **options)

    return prepare


def cheapest_paths(image):
    start = image == image.max()
    return partial(morpho.geodesic_distance, start, image > 0, weights=image)


def cheapest_paths_in_a_volume(image):
    return cheapest_paths(
        np.stack([image[z : z + 128, z : z + 128] for z in range(len(image) // 16)])
    )


def from_smooth_minima(depth):
    def prepare(image):
        noise = np.random.default_rng(0).random(image.shape, np.float32)
        edges = ndi.gaussian_gradient_magnitude(image + noise, 2)
        minima = morpho.h_minima(edges, depth) if depth else morpho.local_minima(edges)
        return partial(morpho.watershed, edges, morpho.label(minima))

    return prepare


def from_deepest(image):
    mask = image > np.median(image)
    depth = morpho.distance_transform(mask).astype(np.result_type(image, np.float32))
    return partial(morpho.watershed, -depth, morpho.label(morpho.h_maxima(depth, 1)), mask=mask)


def peaks_of_depth(labels):
    return partial(morpho.peak_local_max, morpho.distance_transform(labels), 5, labels=labels)


class Flooding(_Family):
    calls = {
        "watershed": from_minima(),
        "watershed, raster ties": from_minima(ties="raster"),
        "watershed, lines": from_minima(ties="raster", watershed_line=True),
        "watershed, lines, default ties": from_minima(watershed_line=True),
        "watershed, compact": from_minima(ties="raster", compactness=0.01),
        "watershed, periodic": from_minima(ties="raster", periodic=True),
        "watershed, smooth, every minimum": from_smooth_minima(0),
        "watershed, smooth, deep minima": from_smooth_minima(2),
        "watershed, distance map": from_deepest,
        "peak_local_max": bind(morpho.peak_local_max, 5),
        "peak_local_max, spacing": bind(morpho.peak_local_max, 2.5, spacing=(0.5, 0.8)),
        "geodesic_distance, weights": cheapest_paths,
        "geodesic_distance, weights, 3-D": cheapest_paths_in_a_volume,
        "rolling_ball, opening": bind(morpho.rolling_ball, radius=10, opening=True),
        "fill_holes, by rows": bind(morpho.fill_holes, axes=1),
    }
    params = grid(calls, dtypes=["uint8", "float64"], sides=(256, 1024))

    def picture(self, side):
        return mirrored(stain(), side)


class Outlines(_Family):
    calls = {
        "peak_local_max by label": peaks_of_depth,
        "find_boundaries": bind(morpho.find_boundaries),
        "find_boundaries, outer": bind(morpho.find_boundaries, mode="outer"),
        "convex_hull_image": bind(morpho.convex_hull_image),
        "convex_hull_object": bind(morpho.convex_hull_object),
        "remove_objects_by_distance": bind(morpho.remove_objects_by_distance, 10),
    }
    params = grid(calls, dtypes=["int32"])

    def picture(self, side):
        return morpho.label(blobs(side))
