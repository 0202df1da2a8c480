"""The operators on label images."""

import morpho
from morpho import ndimage

from .harness import _Family, bind, grid
from .pictures import specks


class LabelImages(_Family):
    calls = {
        "clear_border": bind(morpho.clear_border),
        "fill_label_holes": bind(morpho.fill_label_holes),
        "ndimage.label": bind(ndimage.label),
        "ndimage.find_objects": bind(ndimage.find_objects),
    }
    params = grid(calls, dtypes=["int32"])

    def picture(self, side):
        return morpho.label(specks(side))
