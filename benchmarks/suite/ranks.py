"""Medians and rank filters, with a window for each of the engine's methods."""

from functools import partial

import morpho
import numpy as np
from morpho import ndimage, rank

from .harness import _Family, bind, grid
from .pictures import box, mirrored, stain, volume_of


def on_a_volume(size):
    return lambda image: partial(ndimage.median_filter, volume_of(image, 16, len(image) // 4), size)


def with_nan(image):
    image[np.random.default_rng(0).random(image.shape) < 0.01] = np.nan
    return partial(ndimage.median_filter, image, 5)


class _OnTissue(_Family):
    def picture(self, side):
        return mirrored(stain(), side)


class Medians(_OnTissue):
    calls = {
        "3x3": bind(morpho.median),
        "disk(3)": bind(morpho.median, morpho.disk(3)),
        "percentile 9x9": bind(ndimage.percentile_filter, 80, 9),
        "101x101": bind(morpho.median, box(101)),
        "disk(25)": bind(morpho.median, morpho.disk(25)),
        "diamond(15)": bind(morpho.median, morpho.diamond(15)),
        "line of 101": bind(ndimage.median_filter, (1, 101)),
        "3x3x3": on_a_volume(3),
        "5x5x5": on_a_volume(5),
    }
    params = grid(calls, sides=(256, 1024))


class MediansWithNan(_OnTissue):
    calls = {"5x5": with_nan}
    params = grid(calls, dtypes=["float32", "float64"], sides=(256, 1024))


class LocalRanks(_OnTissue):
    calls = {
        "median disk(5)": bind(rank.median, morpho.disk(5)),
        "gradient disk(4)": bind(rank.gradient, morpho.disk(4)),
        "enhance_contrast disk(4)": bind(rank.enhance_contrast, morpho.disk(4)),
        "majority 7x7": bind(rank.majority, box(7)),
    }
    params = grid(calls, dtypes=["uint8", "uint16"], sides=(256, 1024))
