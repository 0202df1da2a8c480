"""morpho's operators on Dask arrays, with results equal to those in memory.

Local operators are lazy. Those on reconstructions, objects and distances first find, eagerly, what
crosses the chunks' borders, and then return a lazy array.
"""

import importlib as _importlib

try:
    _importlib.import_module("dask.array")
except ImportError as _error:
    raise ImportError(
        'morpho.dask needs Dask; install it with `pip install "morpho-image[dask]"`'
    ) from _error

from ._areas import area_closing, area_opening
from ._backgrounds import rolling_ball
from ._boundaries import find_boundaries
from ._cluster import patch_workers
from ._distances import distance_transform, expand_labels
from ._domes import h_basins, h_domes, h_maxima, h_maxima_transform, h_minima, h_minima_transform
from ._extrema import extended_maxima, extended_minima, local_maxima, local_minima
from ._filters import black_tophat, closing, dilation, erosion, gradient, opening, white_tophat
from ._holes import fill_holes, remove_marked_objects
from ._masks import (
    binary_closing,
    binary_dilation,
    binary_erosion,
    binary_opening,
    isotropic_closing,
    isotropic_dilation,
    isotropic_erosion,
    isotropic_opening,
)
from ._measurements import find_objects, regionprops_table
from ._objects import clear_border, label, remove_small_holes, remove_small_objects
from ._paths import path_closing, path_opening
from ._ranks import median, percentile_filter, rank_filter
from ._reconstruction import (
    closing_by_reconstruction,
    geodesic_dilation,
    geodesic_erosion,
    opening_by_reconstruction,
    reconstruction,
)
from ._scales import alternating_sequential_filter, granulometry, pattern_spectrum
from ._shapes import local_thickness, skeletonize, split_objects, watershed

__all__ = [
    "alternating_sequential_filter",
    "area_closing",
    "area_opening",
    "binary_closing",
    "binary_dilation",
    "binary_erosion",
    "binary_opening",
    "black_tophat",
    "clear_border",
    "closing",
    "closing_by_reconstruction",
    "dilation",
    "distance_transform",
    "erosion",
    "expand_labels",
    "extended_maxima",
    "extended_minima",
    "fill_holes",
    "find_boundaries",
    "find_objects",
    "geodesic_dilation",
    "geodesic_erosion",
    "gradient",
    "granulometry",
    "h_basins",
    "h_domes",
    "h_maxima",
    "h_maxima_transform",
    "h_minima",
    "h_minima_transform",
    "isotropic_closing",
    "isotropic_dilation",
    "isotropic_erosion",
    "isotropic_opening",
    "label",
    "local_maxima",
    "local_minima",
    "local_thickness",
    "median",
    "opening",
    "opening_by_reconstruction",
    "patch_workers",
    "path_closing",
    "path_opening",
    "pattern_spectrum",
    "percentile_filter",
    "rank_filter",
    "reconstruction",
    "regionprops_table",
    "remove_marked_objects",
    "remove_small_holes",
    "remove_small_objects",
    "rolling_ball",
    "skeletonize",
    "split_objects",
    "watershed",
    "white_tophat",
]
