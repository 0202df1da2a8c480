"""The filters on awkward inputs: slanted footprints, sequences, NaN and crops."""

from functools import partial

import morpho
import numpy as np

from .harness import _Family, bind, grid
from .pictures import box, mirrored, retina


def line(down, across):
    cells = np.zeros((down + 1, across + 1), bool)
    columns = np.arange(across + 1)
    cells[np.rint(columns * down / across).astype(int), columns] = True
    return cells


def opening_with_nan(image):
    holed = image.astype(np.result_type(image, np.float32))
    holed[::50, ::50] = np.nan
    return partial(morpho.opening, holed, morpho.disk(7))


class _OnRetina(_Family):
    def picture(self, side):
        return mirrored(retina()[200:, 200:], side)


class Awkward(_OnRetina):
    calls = {
        "erosion by a line at 30 degrees": bind(morpho.erosion, line(100, 174)),
        "erosion diamond(100)": bind(morpho.erosion, morpho.diamond(100)),
        "erosion by a sequence": bind(morpho.erosion, morpho.disk(40, decomposition="sequence")),
        "opening with NaN": opening_with_nan,
    }
    params = grid(calls, dtypes=("uint8", "float32"))


class Crops(_OnRetina):
    calls = {
        "erosion 3x3": bind(morpho.erosion, box(3)),
        "white_tophat disk(3)": bind(morpho.white_tophat, morpho.disk(3)),
    }
    params = grid(calls, dtypes=("uint8", "float64"), sides=(16, 64))
