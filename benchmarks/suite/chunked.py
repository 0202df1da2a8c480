"""The operators on Dask arrays, on the threaded scheduler."""

import dask
import dask.array as da
import morpho.dask

from .harness import _Family, grid
from .pictures import mirrored, stain


def in_16_chunks(function, *arguments):
    def prepare(image):
        chunks = da.from_array(image, len(image) // 4)
        # The reduction keeps the result out of the peak memory, as a store on disk would.
        return lambda: function(chunks, *arguments).max().compute()

    return prepare


def on_bright_half(function):
    def prepare(image):
        return in_16_chunks(function)(image > image.mean())

    return prepare


class Dask(_Family):
    calls = {
        "opening disk(5)": in_16_chunks(morpho.dask.opening, morpho.disk(5)),
        "fill_holes": in_16_chunks(morpho.dask.fill_holes),
        "local_maxima": in_16_chunks(morpho.dask.local_maxima),
        "label": on_bright_half(morpho.dask.label),
        "remove_small_objects": on_bright_half(morpho.dask.remove_small_objects),
        "split_objects": on_bright_half(morpho.dask.split_objects),
        "skeletonize": on_bright_half(morpho.dask.skeletonize),
        "path_opening": in_16_chunks(morpho.dask.path_opening, 20),
        "distance_transform": on_bright_half(morpho.dask.distance_transform),
    }
    params = grid(calls, dtypes=("uint8", "float32"), sides=(256, 2048))

    def setup(self, *parameters):
        super().setup(*parameters)
        self.context.enter_context(dask.config.set(num_workers=morpho.get_workers()))

    def picture(self, side):
        return mirrored(stain(), side)
