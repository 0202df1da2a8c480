"""Filters by attributes and by paths, extinction values, and terrain with gaps."""

from functools import partial

import morpho
import numpy as np

from .harness import _Family, bind, grid
from .pictures import mirrored, retina, stain, volume_of


def on_a_ramp(image):
    """The hard case: a tree as deep as the image is large."""
    ramp = np.arange(image.size, dtype=np.float64).reshape(image.shape)
    return partial(morpho.attribute_opening, ramp, "inertia", 0.3)


def with_dropouts(image):
    gaps = np.random.default_rng(0).random(image.shape) < 0.01
    return partial(morpho.fill_holes, np.where(gaps, np.float32("nan"), image))


class Attributes(_Family):
    calls = {
        "attribute_opening, inertia": bind(morpho.attribute_opening, "inertia", 0.3),
        "attribute_opening, volume": bind(morpho.attribute_opening, "volume", 5000),
        "attribute_opening, a ramp": on_a_ramp,
        "attribute_closing, height": bind(morpho.attribute_closing, "height", 10),
        "attribute_profile, std": bind(morpho.attribute_profile, [2, 4, 8, 16], "std"),
        "extinction_values": bind(morpho.extinction_values),
        "fill_holes with dropouts": with_dropouts,
    }
    params = grid(calls, dtypes=["uint8", "float32"], sides=(256, 1024))

    def picture(self, side):
        return mirrored(stain(), side)


class Paths(_Family):
    calls = {
        "path_opening 20": bind(morpho.path_opening, 20),
        "path_closing 50": bind(morpho.path_closing, 50),
        "path_opening 8, volume": lambda image: partial(
            morpho.path_opening, volume_of(image, 24, len(image) // 4), 8
        ),
    }
    params = grid(calls, dtypes=["uint8", "float32"], sides=(256, 1024))

    def picture(self, side):
        return mirrored(retina(), side)
