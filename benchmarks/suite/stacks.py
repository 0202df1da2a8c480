"""Stacks of 64 small frames, by `axes`."""

import morpho

from .harness import _Family, bind, grid
from .pictures import mirrored, stain, volume_of

FRAME = {"axes": (1, 2)}


class _OnFrames(_Family):
    def picture(self, side):
        return volume_of(mirrored(stain(), 512), 64, side)


class GreyFrames(_OnFrames):
    calls = {
        "opening disk(3)": bind(morpho.opening, morpho.disk(3), **FRAME),
        "median disk(2)": bind(morpho.median, morpho.disk(2), **FRAME),
        "h_domes": bind(morpho.h_domes, 20, **FRAME),
        "area_opening": bind(morpho.area_opening, **FRAME),
    }
    params = grid(calls, dtypes=("uint8", "float32"), sides=(32, 128))


class MaskFrames(_OnFrames):
    calls = {
        name: bind(getattr(morpho, name), **FRAME)
        for name in ("label", "distance_transform", "skeletonize", "remove_small_objects")
    }
    params = grid(calls, dtypes=("bool",), sides=(32, 128))

    def picture(self, side):
        return super().picture(side) > 100
