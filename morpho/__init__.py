"""Fast, exact mathematical morphology: a drop-in for ``skimage.morphology``."""

import importlib as _importlib
import typing as _typing

try:
    _importlib.import_module("._kernels.runtime.team", __name__)
except ModuleNotFoundError as _error:
    raise ImportError(
        f"morpho was imported from its source folder, {__path__[0]}, which is not built. "
        "Run `pip install .` in the checkout, then start Python from another directory "
        "or with `python -P`."
    ) from _error

from . import _runtime
from ._binary import binary_closing, binary_dilation, binary_erosion, binary_opening, hit_or_miss
from ._chain import Chain
from ._components import flood, flood_fill, label, remove_small_holes, remove_small_objects
from ._distance import (
    distance_transform,
    isotropic_closing,
    isotropic_dilation,
    isotropic_erosion,
    isotropic_opening,
    quasi_distance,
    ultimate_erosion,
)
from ._domes import h_basins, h_domes, h_maxima, h_maxima_transform, h_minima, h_minima_transform
from ._extrema import local_maxima, local_minima
from ._filters import black_tophat, closing, dilation, erosion, gradient, opening, white_tophat
from ._footprints import cube, rectangle, square
from ._holes import fill_holes, remove_marked_objects
from ._masks import PackedImage, RunLengthImage, binary_rank_filter
from ._patch import patch_skimage
from ._reconstruction import (
    closing_by_reconstruction,
    geodesic_dilation,
    geodesic_distance,
    geodesic_erosion,
    opening_by_reconstruction,
    reconstruction,
)
from ._runtime import get_workers, info, set_workers
from ._scales import (
    alternating_sequential_filter,
    differential_profile,
    granulometry,
    pattern_spectrum,
)
from ._thinning import apply_lut, make_lut, medial_axis, skeletonize, thin
from ._trees import (
    area_closing,
    area_opening,
    diameter_closing,
    diameter_opening,
    max_tree,
    max_tree_local_maxima,
)

__version__ = "0.1.0"

# scikit-image's own, imported on first use.
_BORROWED = [
    "ball",
    "convex_hull_image",
    "convex_hull_object",
    "diamond",
    "disk",
    "ellipse",
    "footprint_from_sequence",
    "footprint_rectangle",
    "mirror_footprint",
    "octagon",
    "octahedron",
    "pad_footprint",
    "remove_objects_by_distance",
    "star",
]

__all__ = [
    "Chain",
    "PackedImage",
    "RunLengthImage",
    "alternating_sequential_filter",
    "apply_lut",
    "area_closing",
    "area_opening",
    "binary_closing",
    "binary_dilation",
    "binary_erosion",
    "binary_opening",
    "binary_rank_filter",
    "black_tophat",
    "closing",
    "closing_by_reconstruction",
    "cube",
    "diameter_closing",
    "diameter_opening",
    "differential_profile",
    "dilation",
    "distance_transform",
    "erosion",
    "fill_holes",
    "flood",
    "flood_fill",
    "geodesic_dilation",
    "geodesic_distance",
    "geodesic_erosion",
    "get_workers",
    "gradient",
    "granulometry",
    "h_basins",
    "h_domes",
    "h_maxima",
    "h_maxima_transform",
    "h_minima",
    "h_minima_transform",
    "hit_or_miss",
    "info",
    "isotropic_closing",
    "isotropic_dilation",
    "isotropic_erosion",
    "isotropic_opening",
    "label",
    "local_maxima",
    "local_minima",
    "make_lut",
    "max_tree",
    "max_tree_local_maxima",
    "medial_axis",
    "opening",
    "opening_by_reconstruction",
    "patch_skimage",
    "pattern_spectrum",
    "quasi_distance",
    "reconstruction",
    "rectangle",
    "remove_marked_objects",
    "remove_small_holes",
    "remove_small_objects",
    "set_workers",
    "skeletonize",
    "square",
    "thin",
    "ultimate_erosion",
    "white_tophat",
]
__all__ += _BORROWED


def __getattr__(name: str) -> _typing.Any:
    if name in _BORROWED:
        return getattr(_importlib.import_module("skimage.morphology"), name)
    if name == "dask":
        return _importlib.import_module(".dask", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


_runtime.configure()
