"""One row for each function that the patch replaces.

A row names things in `families/` by text, so that they and NumPy load only at the first call.
"""

import importlib
from functools import partial
from typing import Any, NamedTuple

# Which array-likes an original only converts. Each of the first four takes in those before it.
NOTHING = 0
XARRAY = 1  # A DataArray as the image or the mask: it computes with it, but returns none of that.
ARRAYS = 2  # Also any image that has a shape and a NumPy dtype, for which it first asks.
ANY_IMAGE = 3
EVERY_INPUT = 4

# What an original's result keeps of its image.
ORDER = 1  # The order of the axes in memory.
MEMMAP = 2  # The type `memmap`, through `empty_like` or `copy`.
SUBCLASS = 4  # Any subclass of ndarray, with which it also computes.
OLD_KIND = 8  # Before SciPy 1.15, any kind of array.
MARKERS_ORDER = 16  # The order of the product of its markers and its mask.
C_ORDER = 32  # Not its order, although morpho's result does.


class Served(NamedTuple):
    package: str  # The one in which, or in whose submodules, the original is defined.
    name: str
    reads: str = "grey"  # Or "mask" or "labels": the image to try a new release on.
    converts: int = NOTHING
    keeps: int = 0
    errors: tuple[str, ...] = ()  # Each is a `Correction`.
    hands_back: tuple[str, ...] = ("common.nan",)  # Each is a `Handback`.
    adapter: str = ""  # Takes the original and morpho's function, and gives the one to call.
    rounding: str = ""  # Takes a call, and gives its `Rounding`.
    changed_in_skimage2: bool = False  # Whether `_skimage2` means something else by this name.

    @property
    def title(self) -> str:
        return f"{self.package}.{self.name}"


def look_up(name: str) -> Any:
    """Return what a row names."""
    family, _, attribute = name.partition(".")
    return getattr(importlib.import_module(f"{__package__}.families.{family}"), attribute)


_PIXELS = (
    "windows.nan",
    "windows.unfit_cval",
    "windows.true_bytes_as_numbers",
    "common.huge_pixels",
    "common.overflow",
)
_WINDOW = ("filters.four_reflections", *_PIXELS)
_GREY = (*_WINDOW, "filters.huge_border", "windows.no_repeats")
_DIFFERENCE = ("filters.cast_operands", "filters.below_zero")
_TOPHAT = (*_GREY, *_DIFFERENCE, "filters.overlap_of_tophat", "filters.bool_tophat")
_SCIPY_GREY = (*_WINDOW, "filters.inexact_heights")
_SCIPY_TOPHAT = (*_SCIPY_GREY, *_DIFFERENCE, "common.overlap", "filters.bool_tophat")
_LAPLACE = (*_SCIPY_GREY, "filters.cast_operands", "common.overlap", "filters.cancelling_laplace")
_SCIPY_LINE = (*_PIXELS, "filters.narrow_steps", "common.shifted_overlap")
_RANK = (
    "ranks.four_reflections",
    "ranks.raw_output",
    "ranks.unsound_line",
    "ranks.short_line",
    "ranks.gaps",
    "filters.narrow_steps",
    *_PIXELS,
)
_ITERATED = (
    "masks.origin_outside",
    "masks.long_structure",
    "masks.overlap_of_mask",
    "masks.mask_of_bytes",
    "masks.int8_mask",
    "masks.float_output",
)
_TREE = ("common.unequal_true_bytes", "extrema.thin_image")
_AREA = (*_TREE, "extrema.small_area", "extrema.nan_as_height")
_DIAMETER = (*_TREE, "extrema.small_diameter", "extrema.nan_as_height")
_HEIGHTS = (
    "extrema.nan_in_reconstruction",
    "extrema.infinite_extremum",
    "common.huge_pixels",
    "extrema.wrapping_heights",
    "extrema.wide_allowance",
)
# The lazy regions have these too, in `families/regions.py`.
_TABLE = (
    "regions.narrow_spacing",
    "regions.oblong_pixels",
    "regions.nan_beside",
    "regions.drifting_sums",
    "regions.flat_hull",
    "regions.guessed_dtype",
    "common.overflow",
)
_FLOOD = ("objects.true_bytes_in_flood", "objects.inexact_bounds", "objects.flood_without_centre")
_SCIPY_ODDITIES = ("filters.scalar", "common.swapped", "filters.numbers_as_bools")

_morphology = partial(Served, "skimage.morphology")
_grey = partial(
    _morphology,
    converts=ARRAYS,
    keeps=ORDER | MEMMAP,
    errors=(*_GREY, "filters.narrow_steps"),
    hands_back=("filters.numbers_as_bools",),
    changed_in_skimage2=True,
)
_of_masks = partial(_morphology, reads="mask", converts=ARRAYS)
_binary = partial(_of_masks, errors=("windows.no_repeats",))
_isotropic = partial(_of_masks, converts=ANY_IMAGE, errors=("masks.no_background",))
_tree = partial(_morphology, errors=_TREE)
_heights = partial(_morphology, errors=_HEIGHTS, hands_back=())
_local = partial(_morphology, hands_back=("extrema.lopsided_footprint",))
_pruning = partial(_morphology, hands_back=())
_small = partial(_morphology, reads="mask", adapter="size_limits.following")
_segmentation = partial(Served, "skimage.segmentation", reads="labels")
_measure = partial(Served, "skimage.measure", reads="mask", converts=XARRAY)
_perimeter = partial(
    _measure, hands_back=("common.nan", "common.rounds"), rounding="shapes.rounding"
)
_regions = partial(_measure, reads="labels", converts=NOTHING, rounding="regions.rounding")
_histogram = partial(
    Served,
    "skimage.filters.rank",
    converts=ARRAYS,
    errors=(
        "ranks.rescaled_integers",
        "ranks.rescaled_mask",
        "ranks.negative_footprint",
        "ranks.nan_as_zero",
        "common.overlap",
        "common.overflow",
    ),
    hands_back=(),
    adapter="ranks.histograms",
)

_ndimage = partial(Served, "scipy.ndimage", converts=EVERY_INPUT, hands_back=("common.swapped",))
_scipy_binary = partial(_ndimage, reads="mask", errors=_ITERATED)
_scipy_filter = partial(
    _ndimage,
    errors=(*_SCIPY_GREY, "filters.narrow_steps"),
    hands_back=_SCIPY_ODDITIES,
)
_scipy_rank = partial(_ndimage, errors=_RANK, hands_back=(*_SCIPY_ODDITIES, "ranks.cval_on_a_line"))
_statistic = partial(
    _ndimage,
    errors=("statistics.misranked",),
    hands_back=("statistics.boxed_index", "common.swapped", "statistics.highest_label"),
)
_sum = partial(
    _statistic,
    keeps=OLD_KIND,
    errors=("statistics.drifting_sums", "statistics.large_sums", "common.overflow"),
)
_order_statistic = partial(_statistic, keeps=SUBCLASS | OLD_KIND)
_position = partial(_order_statistic, adapter="statistics.with_scipys_ties")

ROWS = [
    _grey("erosion"),
    _grey("dilation"),
    _grey("opening"),
    _grey("closing"),
    _grey("white_tophat", errors=_TOPHAT),
    _grey("black_tophat", converts=NOTHING, errors=_TOPHAT),
    _binary("binary_erosion"),
    _binary("binary_dilation"),
    _binary("binary_opening"),
    _binary("binary_closing"),
    _isotropic("isotropic_erosion"),
    _isotropic("isotropic_dilation"),
    _isotropic("isotropic_opening"),
    _isotropic("isotropic_closing"),
    _morphology(
        "reconstruction",
        converts=XARRAY,
        errors=("extrema.nan_in_reconstruction", "common.overflow"),
        hands_back=(),
    ),
    _heights("h_maxima"),
    _heights("h_minima"),
    _local(
        "local_maxima",
        converts=ANY_IMAGE,
        errors=("common.unequal_true_bytes", "extrema.dropped_neighbour", "extrema.nan_as_height"),
    ),
    _local(
        "local_minima",
        converts=XARRAY,
        errors=("extrema.dropped_neighbour", "extrema.nan_as_height"),
    ),
    _tree("max_tree", keeps=MEMMAP),
    _tree("max_tree_local_maxima", errors=(*_TREE, "extrema.nan_as_height"), hands_back=()),
    _pruning("area_opening", keeps=MEMMAP, errors=_AREA),
    _pruning("area_closing", errors=(*_AREA, "extrema.float_closing")),
    _pruning("diameter_opening", keeps=MEMMAP, errors=_DIAMETER),
    _pruning("diameter_closing", errors=(*_DIAMETER, "extrema.float_closing")),
    _morphology("flood", converts=ANY_IMAGE, errors=_FLOOD),
    _morphology("flood_fill", keeps=MEMMAP, errors=(*_FLOOD, "common.overflow")),
    _small(
        "remove_small_objects",
        keeps=MEMMAP,
        errors=("common.shifted_overlap", "objects.early_cast", "common.overflow"),
    ),
    _small("remove_small_holes", keeps=ORDER | MEMMAP),
    _morphology(
        "remove_objects_by_distance",
        reads="labels",
        keeps=MEMMAP,
        errors=("objects.early_cast", "objects.wrapping_spacing", "common.overflow"),
    ),
    _morphology(
        "skeletonize",
        reads="mask",
        errors=("skeletons.true_bytes_as_index", "common.true_bytes", "skeletons.last_voxel"),
    ),
    _of_masks(
        "thin",
        keeps=MEMMAP,
        errors=("common.true_bytes", "skeletons.thin_in_place"),
        hands_back=("common.nan", "skeletons.turned_image"),
    ),
    _morphology(
        "medial_axis", reads="mask", errors=("skeletons.no_background", "skeletons.mask_as_indices")
    ),
    _morphology(
        "convex_hull_image",
        reads="mask",
        errors=("objects.hull_of_bytes", "objects.flat_hull", "objects.hull_options"),
    ),
    _of_masks("convex_hull_object", errors=("objects.truncated_objects",)),
    _morphology("square"),
    _morphology("rectangle"),
    _morphology("cube"),
    _segmentation(
        "clear_border",
        keeps=MEMMAP,
        errors=("objects.cleared_out", "objects.early_cast", "common.overflow"),
        adapter="objects.of_all_axes",
    ),
    _segmentation("expand_labels", keeps=ORDER | MEMMAP),
    _segmentation(
        "find_boundaries",
        keeps=ORDER,
        errors=(
            "common.huge_pixels",
            "objects.outer_boundaries",
            "objects.highest_label",
            "objects.labels_below_background",
        ),
    ),
    _segmentation("relabel_sequential", keeps=C_ORDER, errors=("objects.huge_offset",)),
    _segmentation(
        "watershed",
        reads="grey",
        converts=XARRAY,
        keeps=MARKERS_ORDER,
        errors=(
            "watershed.short_margin",
            "watershed.fortran_markers",
            "watershed.fortran_image",
            "watershed.huge_heights",
            "extrema.nan_as_height",
            "watershed.compact_lines",
            "watershed.without_centre",
        ),
        hands_back=("watershed.other_order",),
    ),
    Served(
        "skimage.feature",
        "peak_local_max",
        errors=(
            "extrema.nan_as_height",
            "common.huge_pixels",
            "extrema.peak_without_centre",
            "extrema.wrapping_peaks",
            "extrema.no_peaks",
        ),
        hands_back=(),
        changed_in_skimage2=True,
    ),
    Served(
        "skimage.restoration",
        "rolling_ball",
        converts=ANY_IMAGE,
        errors=("filters.inexact_ball", "extrema.nan_as_height"),
        hands_back=("filters.nansafe",),
    ),
    _measure("label", reads="labels", converts=ARRAYS, errors=("objects.odd_background",)),
    _measure("euler_number", errors=("shapes.negative_pixels",)),
    _perimeter("perimeter", errors=("shapes.weighted_mask",)),
    _perimeter("perimeter_crofton", errors=("shapes.negative_pixels",)),
    _regions("regionprops", hands_back=("common.rounds",), adapter="regions.lazy"),
    _regions(
        "regionprops_table",
        errors=_TABLE,
        hands_back=("regions.columns_round",),
        adapter="regions.table",
    ),
    Served(
        "skimage.filters",
        "median",
        converts=ARRAYS,
        errors=_RANK,
        hands_back=("ranks.by_histograms", "filters.numbers_as_bools", "ranks.cval_on_a_line"),
    ),
    _histogram("median"),
    _histogram("percentile", hands_back=("ranks.volume",)),
    _histogram("minimum"),
    _histogram("maximum"),
    _histogram("gradient"),
    _histogram("enhance_contrast"),
    _histogram("majority"),
    _histogram("modal"),
    _scipy_binary("binary_erosion"),
    _scipy_binary("binary_dilation"),
    _scipy_binary("binary_opening"),
    _scipy_binary("binary_closing"),
    _scipy_binary("binary_propagation", errors=("masks.long_spread", *_ITERATED)),
    _scipy_binary("binary_fill_holes", errors=("masks.origin_outside", "masks.long_spread")),
    _scipy_binary("binary_hit_or_miss", errors=("masks.origin_outside",)),
    _scipy_filter("grey_erosion"),
    _scipy_filter("grey_dilation"),
    _scipy_filter("grey_opening"),
    _scipy_filter("grey_closing"),
    _scipy_filter("morphological_gradient", errors=(*_SCIPY_GREY, *_DIFFERENCE)),
    _scipy_filter("morphological_laplace", keeps=SUBCLASS | OLD_KIND, errors=_LAPLACE),
    _scipy_filter("white_tophat", keeps=SUBCLASS | OLD_KIND, errors=_SCIPY_TOPHAT),
    _scipy_filter("black_tophat", keeps=SUBCLASS | OLD_KIND, errors=_SCIPY_TOPHAT),
    _scipy_filter("minimum_filter"),
    _scipy_filter("maximum_filter"),
    _scipy_filter("minimum_filter1d", errors=_SCIPY_LINE),
    _scipy_filter("maximum_filter1d", errors=_SCIPY_LINE),
    _scipy_rank("median_filter"),
    _scipy_rank("rank_filter"),
    _scipy_rank("percentile_filter"),
    _ndimage(
        "label",
        reads="labels",
        errors=("common.shifted_overlap", "common.overflow"),
        hands_back=("common.swapped", "objects.narrow_turned_output"),
    ),
    _ndimage("find_objects", reads="labels", errors=("common.true_bytes",)),
    _ndimage("distance_transform_edt", reads="mask", errors=("masks.distance_without_background",)),
    _ndimage("distance_transform_cdt", reads="mask", keeps=ORDER, errors=("masks.odd_metric",)),
    _sum("sum"),
    _sum("sum_labels"),
    _sum("mean"),
    _sum("variance"),
    _sum("standard_deviation"),
    _sum("center_of_mass"),
    _order_statistic("minimum"),
    _order_statistic("maximum"),
    _order_statistic("median"),
    _position("extrema"),
    _position("minimum_position"),
    _position("maximum_position"),
]

# The rows by package, and then by name.
NAMES: dict[str, dict[str, Served]] = {}
for _row in ROWS:
    NAMES.setdefault(_row.package, {})[_row.name] = _row
