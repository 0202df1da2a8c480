"""Skeleton graphs, local thickness, markers, and the filters and contacts of labels."""

from functools import partial

import morpho
import numpy as np

from .harness import _Family, bind, grid
from .pictures import blobs, mirrored, specks, stain


def thickness_of(make):
    return lambda mask: partial(morpho.local_thickness, make(mask))


def by_frames(function):
    return lambda mask: partial(function, mask[:, :128].reshape(-1, 64, 128).copy(), axes=(1, 2))


def one_disk(mask):
    return np.hypot(*np.indices(mask.shape) - len(mask) // 2) < len(mask) // 2 - 1


def few_pores_in_a_volume(mask):
    """The hard case: large balls on wide medial surfaces."""
    return np.random.default_rng(0).random((len(mask) // 16,) * 2 + (256,)) > 2e-5


class Skeletons(_Family):
    calls = {
        "end_points": bind(morpho.end_points),
        "branch_points": bind(morpho.branch_points),
        "skeleton_branches": bind(morpho.skeleton_branches),
        "label_branches": bind(morpho.label_branches),
        "prune": bind(morpho.prune, 5),
    }
    params = grid(calls, dtypes=["bool"])

    def picture(self, side):
        return morpho.skeletonize(specks(side))


class Masks(_Family):
    calls = {
        "local_thickness": bind(morpho.local_thickness),
        "local_thickness, one disk": thickness_of(one_disk),
        "local_thickness, volume": thickness_of(few_pores_in_a_volume),
        "distance_transform, signed": bind(morpho.distance_transform, signed=True),
        "distance_transform, frames": by_frames(morpho.distance_transform),
        "skeletonize, frames": by_frames(morpho.skeletonize),
        "split_objects": bind(morpho.split_objects),
        "keep_largest": bind(morpho.keep_largest, 3),
        "opening by footprint_line": bind(morpho.opening, morpho.footprint_line(31, 30)),
    }
    params = grid(calls, dtypes=["bool"])

    def picture(self, side):
        return blobs(side)


class Markers(_Family):
    calls = {
        "extended_maxima": bind(morpho.extended_maxima, 10),
        "extended_minima": bind(morpho.extended_minima, 10),
        "impose_minima": lambda image: partial(morpho.impose_minima, image, image < 40),
        "attribute_profile": bind(morpho.attribute_profile, 4 ** np.arange(1, 9)),
        "attribute_profile, diameter": bind(morpho.attribute_profile, range(2, 50, 6), "diameter"),
    }
    params = grid(calls, dtypes=["uint8", "float32"], sides=(256, 1024))

    def picture(self, side):
        return mirrored(stain(), side)


class TouchingLabels(_Family):
    calls = {
        "open_labels": bind(morpho.open_labels, 3),
        "close_labels": bind(morpho.close_labels, 3),
        "label_contacts": bind(morpho.label_contacts),
        "keep_largest": bind(morpho.keep_largest, 100),
    }
    params = grid(calls, dtypes=["int32"])

    def picture(self, side):
        return morpho.split_objects(specks(side))
