"""The filters of morpho.ndimage, and the rolling ball."""

from functools import partial

import morpho
import numpy as np
from morpho import ndimage

from .harness import _Family, bind, grid
from .pictures import mirrored, retina, specks

DOME = -np.hypot(*np.ogrid[-4:5, -4:5])


def from_sparse_seeds(function, **options):
    def prepare(mask):
        seeds = np.zeros_like(mask)
        seeds[::64, ::64] = True
        return partial(function, seeds, mask=mask, **options)

    return prepare


def from_one_seed(depth, iterations):
    def prepare(mask):
        seed = np.zeros((*mask.shape, depth), bool)
        seed[0, 0, 0] = True
        return partial(ndimage.binary_dilation, seed, iterations=iterations)

    return prepare


def along_a_corridor(image):
    corridor = np.zeros_like(image)
    corridor[::2] = corridor[1::4, -1] = corridor[3::4, 0] = True
    seed = np.zeros_like(image)
    seed[0, 0] = True
    return partial(ndimage.binary_dilation, seed, iterations=image.size // 4, mask=corridor)


class NdimageBinary(_Family):
    calls = {
        "binary_dilation x10": bind(ndimage.binary_dilation, iterations=10),
        "binary_dilation x20, masked": from_sparse_seeds(ndimage.binary_dilation, iterations=20),
        "binary_dilation x500, short last axis": from_one_seed(3, 500),
        "binary_dilation along a corridor": along_a_corridor,
        "binary_propagation": from_sparse_seeds(ndimage.binary_propagation),
        "binary_fill_holes": bind(ndimage.binary_fill_holes),
        "binary_hit_or_miss": bind(ndimage.binary_hit_or_miss),
    }
    params = grid(calls, dtypes=["bool"])

    def picture(self, side):
        return specks(side)


class NdimageGrey(_Family):
    calls = {
        "maximum_filter 11x11": bind(ndimage.maximum_filter, 11),
        "grey_erosion, non-flat 9x9": bind(ndimage.grey_erosion, structure=DOME),
        "rolling_ball 25": bind(morpho.rolling_ball, radius=25),
        "rolling_ball 100": bind(morpho.rolling_ball, radius=100),
        "rolling_ball 50, opening": bind(morpho.rolling_ball, radius=50, opening=True),
        "rolling_ball 200, opening": bind(morpho.rolling_ball, radius=200, opening=True),
    }
    params = grid(calls, sides=(256, 1024))

    def picture(self, side):
        return mirrored(retina(), side)
