# What type checkers and editors see of the package, whose names are imported on first use.

from collections.abc import Sequence
from typing import Any, Literal, TypeVar, overload

from numpy.typing import DTypeLike, NDArray

from . import (
    binary as binary,
    convex_hull as convex_hull,
    dask as dask,
    extrema as extrema,
    footprints as footprints,
    gray as gray,
    grayreconstruct as grayreconstruct,
    isotropic as isotropic,
    misc as misc,
    ndimage as ndimage,
    rank as rank,
)
from ._chain import Chain as Chain
from ._core.hints import Decomposed
from ._core.threads import get_workers as get_workers, info as info, set_workers as set_workers
from ._masks import PackedImage as PackedImage, RunLengthImage as RunLengthImage
from ._operators.components.flood import flood as flood, flood_fill as flood_fill
from ._operators.components.labelling import label as label
from ._operators.components.largest import keep_largest as keep_largest
from ._operators.components.small_objects import (
    remove_small_holes as remove_small_holes,
    remove_small_objects as remove_small_objects,
)
from ._operators.distance.geodesic_distance import geodesic_distance as geodesic_distance
from ._operators.distance.granulometry import (
    alternating_sequential_filter as alternating_sequential_filter,
    differential_profile as differential_profile,
    granulometry as granulometry,
    pattern_spectrum as pattern_spectrum,
)
from ._operators.distance.thickness import local_thickness as local_thickness
from ._operators.distance.transform import distance_transform as distance_transform
from ._operators.distance.ultimate import (
    quasi_distance as quasi_distance,
    ultimate_erosion as ultimate_erosion,
)
from ._operators.filters.grey import (
    black_tophat as black_tophat,
    closing as closing,
    dilation as dilation,
    erosion as erosion,
    gradient as gradient,
    opening as opening,
    white_tophat as white_tophat,
)
from ._operators.filters.paths import path_closing as path_closing, path_opening as path_opening
from ._operators.filters.rolling_ball import rolling_ball as rolling_ball
from ._operators.footprints import (
    ball as ball,
    cube as cube,
    diamond as diamond,
    disk as disk,
    footprint_line as footprint_line,
    octahedron as octahedron,
    rectangle as rectangle,
    square as square,
)
from ._operators.mask_filters.binary import (
    binary_closing as binary_closing,
    binary_dilation as binary_dilation,
    binary_erosion as binary_erosion,
    binary_opening as binary_opening,
    hit_or_miss as hit_or_miss,
)
from ._operators.mask_filters.binary_rank import binary_rank_filter as binary_rank_filter
from ._operators.mask_filters.isotropic import (
    isotropic_closing as isotropic_closing,
    isotropic_dilation as isotropic_dilation,
    isotropic_erosion as isotropic_erosion,
    isotropic_opening as isotropic_opening,
)
from ._operators.mask_filters.lut import apply_lut as apply_lut, make_lut as make_lut
from ._operators.measure.regionprops import (
    regionprops as regionprops,
    regionprops_table as regionprops_table,
)
from ._operators.measure.relabelling import relabel_sequential as relabel_sequential
from ._operators.measure.shape_measures import (
    euler_number as euler_number,
    perimeter as perimeter,
    perimeter_crofton as perimeter_crofton,
)
from ._operators.objects.boundaries import find_boundaries as find_boundaries
from ._operators.objects.contacts import label_contacts as label_contacts
from ._operators.objects.hulls import (
    convex_hull_image as convex_hull_image,
    convex_hull_object as convex_hull_object,
)
from ._operators.objects.label_cleaning import (
    clear_border as clear_border,
    fill_label_holes as fill_label_holes,
)
from ._operators.objects.label_distances import (
    expand_labels as expand_labels,
    shrink_labels as shrink_labels,
)
from ._operators.objects.label_filters import (
    close_labels as close_labels,
    open_labels as open_labels,
)
from ._operators.objects.separation import remove_objects_by_distance as remove_objects_by_distance
from ._operators.objects.watershed import watershed as watershed
from ._operators.peaks.coordinates import peak_local_max as peak_local_max
from ._operators.peaks.domes import (
    h_basins as h_basins,
    h_domes as h_domes,
    h_maxima as h_maxima,
    h_maxima_transform as h_maxima_transform,
    h_minima as h_minima,
    h_minima_transform as h_minima_transform,
)
from ._operators.peaks.extrema import local_maxima as local_maxima, local_minima as local_minima
from ._operators.peaks.markers import (
    extended_maxima as extended_maxima,
    extended_minima as extended_minima,
    impose_minima as impose_minima,
    split_objects as split_objects,
)
from ._operators.ranks.median import median as median
from ._operators.reconstruction.geodesic import (
    closing_by_reconstruction as closing_by_reconstruction,
    geodesic_dilation as geodesic_dilation,
    geodesic_erosion as geodesic_erosion,
    opening_by_reconstruction as opening_by_reconstruction,
    reconstruction as reconstruction,
)
from ._operators.reconstruction.holes import (
    fill_holes as fill_holes,
    remove_marked_objects as remove_marked_objects,
)
from ._operators.skeletons.graph import (
    branch_points as branch_points,
    end_points as end_points,
    label_branches as label_branches,
    prune as prune,
    skeleton_branches as skeleton_branches,
)
from ._operators.skeletons.medial_axis import medial_axis as medial_axis
from ._operators.skeletons.thinning import skeletonize as skeletonize, thin as thin
from ._operators.trees.attributes import (
    attribute_closing as attribute_closing,
    attribute_opening as attribute_opening,
    attribute_profile as attribute_profile,
    extinction_values as extinction_values,
)
from ._operators.trees.max_tree import (
    max_tree as max_tree,
    max_tree_local_maxima as max_tree_local_maxima,
)
from ._operators.trees.size_filters import (
    area_closing as area_closing,
    area_opening as area_opening,
    diameter_closing as diameter_closing,
    diameter_opening as diameter_opening,
)
from ._patch.patching import patch as patch

__version__: str

# scikit-image's own, which it leaves without types.
_Parts = TypeVar("_Parts", NDArray[Any], Decomposed)

@overload
def ellipse(
    width: int, height: int, dtype: DTypeLike = ..., *, decomposition: None = ...
) -> NDArray[Any]: ...
@overload
def ellipse(
    width: int, height: int, dtype: DTypeLike = ..., *, decomposition: Literal["crosses"]
) -> Decomposed: ...
@overload
def footprint_rectangle(
    shape: Sequence[int], *, dtype: DTypeLike = ..., decomposition: None = ...
) -> NDArray[Any]: ...
@overload
def footprint_rectangle(
    shape: Sequence[int], *, dtype: DTypeLike = ..., decomposition: Literal["separable", "sequence"]
) -> Decomposed: ...
@overload
def octagon(
    m: int, n: int, dtype: DTypeLike = ..., *, decomposition: None = ...
) -> NDArray[Any]: ...
@overload
def octagon(
    m: int, n: int, dtype: DTypeLike = ..., *, decomposition: Literal["sequence"]
) -> Decomposed: ...
def footprint_from_sequence(footprints: Sequence[tuple[NDArray[Any], int]]) -> NDArray[Any]: ...
def mirror_footprint(footprint: _Parts) -> _Parts: ...
def pad_footprint(footprint: _Parts, *, pad_end: bool = ...) -> _Parts: ...
def star(a: int, dtype: DTypeLike = ...) -> NDArray[Any]: ...
