"""Each listed correction: announced, undone by `strict`, and shown by `check`."""

import copy

import numpy as np
import pytest
from differential import Trial
from random_calls import half
from versions import IS_X86, SCIPY, SKIMAGE

import morpho
from morpho._patch import modes
from morpho._patch.targets import ROWS, look_up

STRICT = modes.Mode(strict=True)


@pytest.fixture(autouse=True, scope="module")
def _patched():
    with morpho.patch():
        yield


def call(*args, **kwargs):
    return args, kwargs


def odd(mask):
    return (np.uint8(mask) * np.uint8(255)).view(bool)


NOISE = np.random.default_rng(0).integers(0, 200, (9, 11)).astype(np.uint8)
SEEDS = np.int32(NOISE * (NOISE < 12))
LINE, DOT = np.ones((1, 7), bool), np.arange(7)[None] == 3
SPOTS = np.pad(np.ones((2, 2, 2), bool), 2)
BLOCK = np.pad(np.ones((5, 6), bool), 2)
MASKS, SEGMENTS, NDI = "skimage.morphology", "skimage.segmentation", "scipy.ndimage"
MEASURE = "skimage.measure"
RANK, PEAKS = "skimage.filters.rank", "skimage.feature"
BOX, RING = np.ones((3, 3)), np.pad([[0]], 1, constant_values=1)
HOLED = np.where(np.tile(NOISE, (8, 8)) < 5, np.nan, np.tile(NOISE, (8, 8)))
F = np.asfortranarray


def shifted(window):
    """The output lies a row below the image."""

    def make():
        both = np.tile(NOISE, (2000, 1))
        return (both[:-1], window), {"output" if type(window) is int else "out": both[1:]}

    return make


# A call on which each correction changes the result.
EXAMPLES = [
    ("filters.four_reflections", NDI, "grey_erosion", call(NOISE[:2], footprint=np.eye(17))),
    ("ranks.four_reflections", NDI, "median_filter", call(NOISE[:2], 17)),
    ("masks.origin_outside", NDI, "binary_erosion", call(LINE, np.ones((1, 3)), origin=(0, -2))),
    ("watershed.short_margin", SEGMENTS, "watershed", call(NOISE, SEEDS, np.ones((3, 3)), (0, 0))),
    ("extrema.infinite_extremum", MASKS, "h_maxima", call(np.array([0, np.inf, 0]), 1)),
    ("skeletons.true_bytes_as_index", MASKS, "skeletonize", call(odd(BLOCK))),
    ("common.true_bytes", MASKS, "thin", call(odd(BLOCK))),
    ("common.huge_pixels", MASKS, "erosion", call(np.full(3, 2**62 + 1))),
    ("common.huge_pixels", NDI, "maximum_filter", call([2**62 + 1] * 3, 3)),
    ("filters.huge_border", MASKS, "erosion", call(np.int64(NOISE), mode="ignore")),
    ("objects.outer_boundaries", SEGMENTS, "find_boundaries", call(np.int64(BLOCK), mode="outer")),
    ("extrema.thin_image", MASKS, "area_opening", call(NOISE[:, :2], 3)),
    ("extrema.wrapping_heights", MASKS, "h_maxima", call(np.int8([-100, 100, -100]), 1)),
    ("objects.inexact_bounds", MASKS, "flood", call(NOISE, (0, 0), tolerance=np.uint8(200))),
    ("common.unequal_true_bytes", MASKS, "local_maxima", call(np.uint8([0, 1, 2, 0]).view(bool))),
    ("objects.true_bytes_in_flood", MASKS, "flood", call(np.uint8([0, 1, 2, 0]).view(bool), (1,))),
    ("common.shifted_overlap", NDI, "maximum_filter1d", shifted(3)),
    ("filters.overlap_of_tophat", MASKS, "white_tophat", shifted(None)),
    ("common.overlap", RANK, "median", shifted(np.ones((3, 3)))),
    ("masks.overlap_of_mask", NDI, "binary_dilation", call(DOT, None, 3, LINE, LINE)),
    ("common.overlap", NDI, "white_tophat", call(NOISE, 3, output=NOISE)),
    ("filters.below_zero", MASKS, "white_tophat", call(NOISE, np.eye(3))),
    ("filters.below_zero", MASKS, "black_tophat", call(NOISE, np.eye(3), NOISE)),
    ("masks.no_background", MASKS, "isotropic_erosion", call(LINE, 2)),
    ("masks.no_background", MASKS, "isotropic_opening", call(BLOCK, 4)),
    ("skeletons.no_background", MASKS, "medial_axis", call(LINE, None, True, rng=0)),
    ("extrema.float_closing", MASKS, "area_closing", call(NOISE / 700, 3)),
    ("skeletons.last_voxel", MASKS, "skeletonize", call(SPOTS)),
    ("watershed.fortran_markers", SEGMENTS, "watershed", call(NOISE, F(SEEDS), mask=F(NOISE > 0))),
    ("watershed.fortran_image", SEGMENTS, "watershed", call(F(NOISE), SEEDS, compactness=50)),
    ("objects.cleared_out", SEGMENTS, "clear_border", call(BLOCK, out=~BLOCK)),
    ("extrema.no_peaks", "skimage.feature", "peak_local_max", call(SPOTS * 1.0, labels=SPOTS * 0)),
    ("objects.hull_of_bytes", MASKS, "convex_hull_image", call(BLOCK * 256 + np.eye(9, 10))),
    ("objects.flat_hull", MASKS, "convex_hull_image", call(SPOTS[:3])),
    ("ranks.gaps", NDI, "median_filter", call(NOISE[0], footprint=[1, 0, 1, 0, 1])),
    ("ranks.unsound_line", NDI, "median_filter", call(NOISE[0], 5)),
    ("ranks.short_line", NDI, "median_filter", call([4.0, 1.0], 5, mode="mirror")),
    (
        "windows.unfit_cval",
        NDI,
        "rank_filter",
        # Off x86-64, SciPy's cast of -1 saturates, which happens to be right.
        call(np.uint64(NOISE), 7, 3, None, None, "constant", -1)
        if IS_X86
        else call(np.uint8(NOISE), 7, 3, None, None, "constant", 300),
    ),
    ("ranks.raw_output", NDI, "median_filter", call(NOISE[0] / 1, 3, output=np.int64)),
    ("skeletons.thin_in_place", MASKS, "thin", call(BLOCK)),
    ("masks.mask_of_bytes", NDI, "binary_dilation", call(DOT, None, 3, LINE * 256)),
    ("masks.int8_mask", NDI, "binary_propagation", call(DOT, mask=np.int8(LINE))),
    (
        "masks.float_output",
        NDI,
        "binary_erosion",
        call(NOISE > 20, None, 3, NOISE < 150, NOISE * 0.0),
    ),
    ("windows.nan", MASKS, "erosion", call(HOLED)),
    ("windows.nan", NDI, "median_filter", call([[1, 7, np.nan, 3, 9, 4]], (1, 3))),
    ("windows.unfit_cval", "skimage.filters", "median", call(NOISE, mode="constant", cval=300)),
    ("extrema.nan_in_reconstruction", MASKS, "h_maxima", call(HOLED, 1)),
    ("extrema.nan_as_height", MASKS, "area_closing", call(HOLED[:9, :11], 3)),
    ("extrema.nan_as_height", PEAKS, "peak_local_max", call(HOLED)),
    ("extrema.wide_allowance", MASKS, "h_maxima", call(np.float32(NOISE + 8e6), 2)),
    (
        "objects.wrapping_spacing",
        MASKS,
        "remove_objects_by_distance",
        call(np.array([1, 0, 0, 0, 2]), 1, spacing=[2**62]),
    ),
    ("extrema.wide_allowance", MASKS, "h_maxima", call(np.float16([0, 2047, 2048, 0]), 5)),
    ("extrema.small_area", MASKS, "area_closing", call(np.array([[50.0, 30, 50]] * 3))),
    ("extrema.small_diameter", MASKS, "diameter_opening", call(NOISE + 1, 12)),
    ("extrema.dropped_neighbour", MASKS, "local_maxima", call(NOISE, RING)),
    ("extrema.dropped_neighbour", MASKS, "local_minima", call(NOISE, 1 - RING)),
    ("extrema.peak_without_centre", PEAKS, "peak_local_max", call(NOISE, footprint=RING)),
    ("extrema.wrapping_peaks", PEAKS, "peak_local_max", call(NOISE, threshold_rel=2)),
    ("ranks.rescaled_integers", RANK, "majority", call(np.full((3, 3), 400, np.int32), BOX)),
    ("ranks.rescaled_integers", RANK, "median", call(np.full((3, 3), 9000, ">u2"), BOX)),
    ("ranks.rescaled_mask", RANK, "median", call(NOISE, BOX, mask=SEEDS * 100)),
    ("ranks.negative_footprint", RANK, "maximum", call(NOISE, BOX - 2 * RING)),
    ("ranks.nan_as_zero", RANK, "minimum", call(HOLED / 255, BOX)),
    ("objects.inexact_bounds", MASKS, "flood", call(np.uint8([4, 5, 6]), (1,), tolerance=0.5)),
    ("objects.flood_without_centre", MASKS, "flood", call(np.zeros(5), (2,), footprint=[1, 0, 1])),
    ("objects.huge_offset", SEGMENTS, "relabel_sequential", call(SEEDS, 2**63 - 2)),
    ("windows.true_bytes_as_numbers", NDI, "median_filter", call(odd(BLOCK), 3, output=float)),
    ("skeletons.mask_as_indices", MASKS, "medial_axis", call(BLOCK, np.int8(BLOCK) * 0, rng=0)),
    ("masks.long_structure", NDI, "binary_dilation", call(DOT, np.ones((1, 9)), 2)),
    ("masks.long_spread", NDI, "binary_propagation", call(DOT, np.ones((1, 9)), LINE)),
    ("objects.odd_background", "skimage.measure", "label", call(SEEDS, 0.5)),
    (
        "objects.early_cast",
        MASKS,
        "remove_small_objects",
        call(np.eye(7, dtype=bool), 3, out=np.ones((7, 7), "u1")),
    ),
    (
        "objects.highest_label",
        SEGMENTS,
        "find_boundaries",
        call(np.uint8([[255, 1]]), mode="subpixel"),
    ),
    (
        "objects.labels_below_background",
        SEGMENTS,
        "find_boundaries",
        call(-np.int8(BLOCK), mode="outer"),
    ),
    ("objects.truncated_objects", MASKS, "convex_hull_object", call(BLOCK / 2)),
    ("watershed.huge_heights", SEGMENTS, "watershed", call(2**60 + np.int64(NOISE), SEEDS)),
    (
        "watershed.compact_lines",
        SEGMENTS,
        "watershed",
        call(NOISE, SEEDS, compactness=1, watershed_line=True),
    ),
    ("watershed.without_centre", SEGMENTS, "watershed", call(NOISE, SEEDS, RING)),
    ("masks.distance_without_background", NDI, "distance_transform_edt", call([1, 1])),
    ("masks.odd_metric", NDI, "distance_transform_cdt", call(~DOT | DOT.T, BOX)),
    ("windows.unfit_cval", MASKS, "dilation", call(NOISE, mode="constant", cval=300)),
    ("windows.no_repeats", MASKS, "binary_erosion", call(BLOCK, ((BOX, 0), (BOX, 1)))),
    ("filters.below_zero", NDI, "black_tophat", call(NOISE, 3, mode="constant")),
    ("filters.bool_tophat", NDI, "black_tophat", call(LINE, 3, mode="constant")),
    ("filters.narrow_steps", NDI, "minimum_filter", call(np.int16([[300, 100]]), 3, output="i1")),
    ("filters.cast_operands", NDI, "morphological_gradient", call(NOISE, 3, output=np.int16)),
    ("filters.inexact_heights", NDI, "grey_dilation", call(NOISE, structure=[[0, 99, 9]])),
    ("filters.cancelling_laplace", NDI, "morphological_laplace", call(NOISE + 2.0**52, 3)),
    (
        "filters.inexact_ball",
        "skimage.restoration",
        "rolling_ball",
        call(np.int64(NOISE) + 2**60, radius=2),
    ),
    ("objects.hull_options", MASKS, "convex_hull_image", call(np.eye(5), offset_coordinates=False)),
    ("shapes.weighted_mask", MEASURE, "perimeter", call(BLOCK / 2)),
    ("shapes.negative_pixels", MEASURE, "euler_number", call(-np.int8(BLOCK))),
    ("statistics.misranked", NDI, "median", call([5, 6, 7], [1, 1, 3], [2])),
    (
        "statistics.misranked",
        NDI,
        "minimum_position",
        call([1, 1, np.nan, 2, 2], [1, 1, 1, 2, 2], [1, 2]),
    ),
    ("statistics.drifting_sums", NDI, "mean", call([1e17, 1, -1e17], [1] * 3, [1])),
    ("statistics.large_sums", NDI, "center_of_mass", call(np.int64(NOISE) + 2**62)),
    ("statistics.large_sums", NDI, "variance", call(np.arange(6) + 2**60, np.ones(6, int), [1])),
    *[
        (
            f"regions.{error}",
            MEASURE,
            name,
            call(*arrays, *[[column]] * (name != "regionprops"), **options),
        )
        for name in ("regionprops", "regionprops_table")
        for error, column, arrays, options in [
            ("narrow_spacing", "area", (RING, None), {"spacing": 2**40}),
            ("oblong_pixels", "moments_normalized", (RING, None), {"spacing": (1, 4)}),
            ("nan_beside", "centroid_weighted", (RING, np.where(RING, 1, np.nan)), {}),
            ("drifting_sums", "intensity_mean", (RING, np.float32(RING * 3e38)), {}),
            (
                "drifting_sums",
                "intensity_std",
                (NOISE * 0 + 1, np.float32(np.float64(NOISE % 9) + 8e6)),
                {},
            ),
            ("flat_hull", "solidity", (RING[None], None), {}),
        ]
    ],
    ("region_errors.ignored_offset", MEASURE, "regionprops", call(RING, offset=(9, 9))),
    (
        "regions.guessed_dtype",
        MEASURE,
        "regionprops_table",
        call(np.int8(BLOCK), extra_properties=[half]),
    ),
]
# Where the original does not err.
ABSENT = {
    "skeletons.thin_in_place": SKIMAGE >= (0, 25),
    "extrema.no_peaks": SKIMAGE >= (0, 27),
    "ranks.unsound_line": not (1, 15) <= SCIPY < (1, 15, 2),
    "ranks.short_line": SCIPY < (1, 15, 2),
    "ranks.gaps": SCIPY < (1, 15, 2),
    "ranks.raw_output": SCIPY < (1, 15),
    "common.true_bytes": SKIMAGE < (0, 25),
    "extrema.wrapping_peaks": np.__version__ < "2",
    "filters.narrow_steps": not IS_X86 or SCIPY[:2] == (1, 12),
    "objects.outer_boundaries": not IS_X86,
    "filters.huge_border": not IS_X86,
    "objects.inexact_bounds": np.__version__ < "2",
}


@pytest.mark.parametrize(("correction", "package", "name", "example"), EXAMPLES)
def test_each_correction_is_announced_and_can_be_refused(correction, package, name, example):
    if ABSENT.get(correction) or (name == "watershed" and SKIMAGE < (0, 25, 2)):
        pytest.skip("the original is right here, or takes the call")
    trial = Trial(package, name)
    make = example if callable(example) else lambda: copy.deepcopy(example)
    assert trial.notices(trial.outcome(modes.DEFAULT, make)) == [look_up(correction).name]
    assert not list(trial.faults(make))
    trial.server._target.original = lambda *_, **__: None  # It might crash.
    assert not trial.is_served(trial.outcome(STRICT, make))


@pytest.mark.parametrize(
    ("package", "name", "example"),
    [
        (MASKS, "reconstruction", call(*[np.array([2**53 + 1] * 2)] * 2)),
        (MASKS, "flood_fill", call(NOISE, (0, 0), 2.5)),
        (NDI, "median_filter", call(np.uint16(NOISE) * 9, 3, output=np.uint8)),
    ],
)
def test_an_overflow_is_raised_and_names_strict(package, name, example):
    trial, (args, kwargs) = Trial(package, name), copy.deepcopy(example)
    with pytest.raises(OverflowError, match="--strict"):
        trial.server.serve(args, kwargs)
    assert not list(trial.faults(lambda: copy.deepcopy(example)))


def test_an_error_of_the_originals_goes_before_an_overflow():
    with pytest.raises(RuntimeError, match="bit-depth") as caught:
        Trial(NDI, "label").server.serve((np.arange(999) % 2,), {"output": np.uint8})
    assert caught.type is RuntimeError


def test_each_correction_has_an_example():
    assert {name for row in ROWS for name in row.errors} | {"region_errors.ignored_offset"} == {
        "common.overflow",
        *(example[0] for example in EXAMPLES),
    }
