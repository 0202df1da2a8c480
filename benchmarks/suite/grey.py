"""The operators on grey images."""

from functools import partial

import morpho

from .harness import _Family, bind, grid
from .pictures import border_seed, box, dome_seed, mirrored, retina, stain, volume_of


class _OnRetina(_Family):
    def picture(self, side):
        return mirrored(retina()[200:, 200:], side)


class _OnTissue(_Family):
    def picture(self, side):
        return mirrored(stain(), side)


def levelling(image):
    return partial(morpho.reconstruction, dome_seed(image), image, dtype=image.dtype)


class Filters(_OnRetina):
    calls = {
        "erosion 3x3": bind(morpho.erosion, box(3)),
        "erosion 101x101": bind(morpho.erosion, box(101)),
        "dilation disk(25)": bind(morpho.dilation, morpho.disk(25)),
        "white_tophat disk(5)": bind(morpho.white_tophat, morpho.disk(5)),
        "gradient": bind(morpho.gradient),
        "Chain": bind(morpho.Chain().opening(morpho.disk(3)).closing(box(9))),
    }
    params = grid(calls)


class Scales(_OnRetina):
    calls = {
        "alternating_sequential_filter": bind(morpho.alternating_sequential_filter, 5),
        "granulometry": bind(morpho.granulometry, 5),
        "ultimate_erosion": bind(morpho.ultimate_erosion),
        "quasi_distance": bind(morpho.quasi_distance),
    }
    params = grid(calls, dtypes=("uint8", "uint16", "float32"), sides=(256, 1024))


class Geodesic(_OnTissue):
    calls = {
        "geodesic_erosion": lambda mask: partial(
            morpho.geodesic_erosion, border_seed(mask), mask, 64
        ),
        "reconstruction": levelling,
        "opening_by_reconstruction": bind(morpho.opening_by_reconstruction, box(11)),
        "fill_holes": bind(morpho.fill_holes),
    }
    params = grid(calls)


class Extrema(_OnTissue):
    calls = {
        "local_maxima": bind(morpho.local_maxima),
        "h_maxima": bind(morpho.h_maxima, 10),
        "h_domes": bind(morpho.h_domes, 40),
    }
    params = grid(calls)


class Flood(_OnRetina):
    calls = {"flood": bind(morpho.flood, (200, 200), tolerance=40)}
    params = grid(calls)


class Trees(_OnRetina):
    calls = {
        "area_opening": bind(morpho.area_opening, 64),
        "diameter_closing": bind(morpho.diameter_closing, 8),
        "max_tree": bind(morpho.max_tree),
    }
    params = grid(calls, dtypes=("uint8", "uint16", "float32"), sides=(256, 1024))


class Volumes(_Family):
    calls = {
        "erosion 3x3x3": bind(morpho.erosion, box(3, ndim=3)),
        "erosion ball(3)": bind(morpho.erosion, morpho.ball(3)),
        "reconstruction": levelling,
    }
    params = grid(calls, dtypes=("uint8", "uint16", "float32"), sides=(32, 128))

    def picture(self, side):
        return volume_of(stain(), side, side)
