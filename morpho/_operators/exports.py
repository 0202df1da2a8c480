"""The operators of the flat namespace, which also take masked arrays."""

from .attribute_filters import area_closing, area_opening, diameter_closing, diameter_opening
from .binary import binary_closing, binary_dilation, binary_erosion, binary_opening, hit_or_miss
from .boundaries import find_boundaries
from .components import label
from .distance import distance_transform
from .domes import h_basins, h_domes, h_maxima, h_maxima_transform, h_minima, h_minima_transform
from .extrema import local_maxima, local_minima
from .flood import flood, flood_fill
from .footprints import cube, rectangle, square
from .granulometry import (
    alternating_sequential_filter,
    differential_profile,
    granulometry,
    pattern_spectrum,
)
from .grey import black_tophat, closing, dilation, erosion, gradient, opening, white_tophat
from .holes import fill_holes, remove_marked_objects
from .hulls import convex_hull_image, convex_hull_object
from .isotropic import isotropic_closing, isotropic_dilation, isotropic_erosion, isotropic_opening
from .label_distances import expand_labels, shrink_labels
from .labels import clear_border, fill_label_holes
from .lut import apply_lut, make_lut
from .max_tree import max_tree, max_tree_local_maxima
from .medial_axis import medial_axis
from .no_data.calls import taking_masked_arrays
from .no_data.table import WAYS
from .peaks import peak_local_max
from .rank import binary_rank_filter
from .reconstruction import (
    closing_by_reconstruction,
    geodesic_dilation,
    geodesic_distance,
    geodesic_erosion,
    opening_by_reconstruction,
    reconstruction,
)
from .rolling_ball import rolling_ball
from .skeletons import skeletonize, thin
from .small_objects import remove_small_holes, remove_small_objects
from .spacing_out import remove_objects_by_distance
from .ultimate import quasi_distance, ultimate_erosion
from .watershed import watershed

__all__ = [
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
    "clear_border",
    "closing",
    "closing_by_reconstruction",
    "convex_hull_image",
    "convex_hull_object",
    "cube",
    "diameter_closing",
    "diameter_opening",
    "differential_profile",
    "dilation",
    "distance_transform",
    "erosion",
    "expand_labels",
    "fill_holes",
    "fill_label_holes",
    "find_boundaries",
    "flood",
    "flood_fill",
    "geodesic_dilation",
    "geodesic_distance",
    "geodesic_erosion",
    "gradient",
    "granulometry",
    "h_basins",
    "h_domes",
    "h_maxima",
    "h_maxima_transform",
    "h_minima",
    "h_minima_transform",
    "hit_or_miss",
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
    "pattern_spectrum",
    "peak_local_max",
    "quasi_distance",
    "reconstruction",
    "rectangle",
    "remove_marked_objects",
    "remove_objects_by_distance",
    "remove_small_holes",
    "remove_small_objects",
    "rolling_ball",
    "shrink_labels",
    "skeletonize",
    "square",
    "thin",
    "ultimate_erosion",
    "watershed",
    "white_tophat",
]

for _name in WAYS.keys() & __all__:
    _operator = globals()[_name] = taking_masked_arrays(globals()[_name], WAYS[_name])
    _operator.__module__ = __name__  # Where pickle finds this very function.
