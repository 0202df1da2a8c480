"""The operators on masks."""

from functools import partial

import morpho
import numpy as np

from .harness import _Family, bind, grid
from .pictures import blobs, box, specks, volume_of

CORNER = np.array([[0, 0, 0], [0, 1, 1], [0, 1, 0]], bool)


class _OnBlobs(_Family):
    def picture(self, side):
        return blobs(side)


class _OnSpecks(_Family):
    def picture(self, side):
        return specks(side)


def closing_as(kind, side):
    return lambda mask: partial(morpho.closing, kind(mask), box(side))


def majority(mask):
    return partial(morpho.apply_lut, mask, morpho.make_lut(lambda window: window.sum() > 4))


def distance_from_top(mask):
    markers = np.zeros_like(mask)
    markers[0] = mask[0]
    return partial(morpho.geodesic_distance, markers, mask)


class Filters(_OnSpecks):
    calls = {
        "dilation 3x3": bind(morpho.dilation, box(3)),
        "binary_opening disk(25)": bind(morpho.binary_opening, morpho.disk(25)),
        "binary_rank_filter": bind(morpho.binary_rank_filter, morpho.disk(5), 40),
        "hit_or_miss": bind(morpho.hit_or_miss, CORNER, CORNER[::-1, ::-1] & ~CORNER),
        "apply_lut": majority,
    }
    params = grid(calls, dtypes=["bool"])


class CompactMasks(_OnBlobs):
    calls = {
        "PackedImage": bind(morpho.PackedImage),
        "closing 3x3 packed": closing_as(morpho.PackedImage, 3),
        "closing 51x51 packed": closing_as(morpho.PackedImage, 51),
        "RunLengthImage": bind(morpho.RunLengthImage),
        "closing 3x3 runs": closing_as(morpho.RunLengthImage, 3),
        "closing 51x51 runs": closing_as(morpho.RunLengthImage, 51),
    }
    params = grid(calls, dtypes=["bool"])


class Components(_OnSpecks):
    calls = {
        "label": bind(morpho.label),
        "remove_small_objects": bind(morpho.remove_small_objects),
        "remove_small_holes": bind(morpho.remove_small_holes),
        "fill_holes": bind(morpho.fill_holes),
    }
    params = grid(calls, dtypes=["bool"])


class Labels(_Family):
    calls = {
        "label": bind(morpho.label),
        "remove_small_objects": bind(morpho.remove_small_objects),
    }
    params = grid(calls, dtypes=["uint16", "int32", "int64"])

    def picture(self, side):
        return morpho.label(specks(side))


class Distances(_OnBlobs):
    calls = {
        "euclidean": bind(morpho.distance_transform),
        "euclidean with indices": bind(morpho.distance_transform, return_indices=True),
        "taxicab": bind(morpho.distance_transform, metric="taxicab"),
        "isotropic_dilation": bind(morpho.isotropic_dilation, 10),
        "geodesic_distance": distance_from_top,
    }
    params = grid(calls, dtypes=["bool"])


class Skeletons(_OnBlobs):
    calls = {
        "skeletonize": bind(morpho.skeletonize),
        "skeletonize lee": bind(morpho.skeletonize, method="lee"),
        "thin": bind(morpho.thin),
        "medial_axis": bind(morpho.medial_axis, rng=0),
    }
    params = grid(calls, dtypes=["bool"], sides=(256, 1024))


class Volumes(_Family):
    calls = {
        "label": bind(morpho.label),
        "distance_transform": bind(morpho.distance_transform),
        "skeletonize": bind(morpho.skeletonize),
    }
    params = grid(calls, dtypes=["bool"], sides=(32, 128))

    def picture(self, side):
        return volume_of(blobs(512), side, side)
