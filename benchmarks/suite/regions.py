"""The operators on label images, and on masks of many short runs."""

from functools import partial

import morpho
import numpy as np
from morpho import ndimage

from .harness import _Family, bind, grid
from .pictures import specks


class LabelImages(_Family):
    calls = {
        "clear_border": bind(morpho.clear_border),
        "clear_border, one axis": bind(morpho.clear_border, axes=0),
        "label, periodic": bind(morpho.label, periodic=True),
        "distance, periodic": bind(morpho.distance_transform, periodic=True),
        "distance, framed": bind(morpho.distance_transform, outside="background"),
        "fill_label_holes": bind(morpho.fill_label_holes),
        "expand_labels": bind(morpho.expand_labels, 5),
        "shrink_labels": bind(morpho.shrink_labels, 2),
        "shrink_labels by 1": bind(morpho.shrink_labels),
        "distance per label": bind(morpho.distance_transform, per_label=True),
        "ndimage.distance_transform_edt": bind(ndimage.distance_transform_edt, 0.7),
        "ndimage.distance_transform_cdt": bind(ndimage.distance_transform_cdt),
        "ndimage.label": bind(ndimage.label),
        "ndimage.find_objects": bind(ndimage.find_objects),
    }
    params = grid(calls, dtypes=["int32"])

    def picture(self, side):
        return morpho.label(specks(side))


def label_strips(mask):
    return partial(morpho.label, mask.reshape(-1, 16, len(mask)), axes=(1, 2))


class DitheredMasks(_Family):
    calls = {
        "label": bind(morpho.label),
        "label, a stack of strips": label_strips,
        "remove_small_objects": bind(morpho.remove_small_objects, connectivity=2),
        "flood_fill": bind(morpho.flood_fill, (0, 0), True),
    }
    params = grid(calls, dtypes=["bool"])

    def picture(self, side):
        return np.random.default_rng(0).random((side, side)) < np.linspace(0, 1, side)
