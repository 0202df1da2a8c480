"""Every replaced function against its original, in each mode of the patch."""

import copy
import itertools
import os

import numpy as np
import pytest
from differential import Trial
from versions import IS_X86, SCIPY, SKIMAGE

import morpho
from morpho._core import traits
from morpho._patch import modes
from morpho._patch.checking import probes
from morpho._patch.targets import NAMES, ROWS, look_up

EVERY_TARGET = [(package, name) for package, names in NAMES.items() for name in names]
_SLOW = {"medial_axis": 3, "regionprops": 5}  # The originals are.
_ROUNDS = int(os.environ.get("MORPHO_TEST_ROUNDS", 1))  # More try that many times the seeds.
STRICT = modes.Mode(strict=True)


@pytest.fixture(autouse=True, scope="module")
def _patched():
    with morpho.patch():
        yield


@pytest.mark.parametrize(("package", "name"), EVERY_TARGET)
def test_random_calls(package, name):
    trial = Trial(package, name)
    seeds = range(_SLOW.get(name, 24) * _ROUNDS)
    assert not [(seed, fault) for seed in seeds for fault in trial.faults(trial.random(seed))]


@pytest.mark.parametrize(("package", "name"), EVERY_TARGET)
def test_ordinary_calls_are_served(package, name):
    """Or else a patch that handed everything back would pass."""
    if name == "watershed" and SKIMAGE < (0, 25, 2):
        pytest.skip("this release floods in another order")
    trial = Trial(package, name)
    makers = [trial.random(seed, is_ordinary=True) for seed in range(_SLOW.get(name, 8))]
    makers = [make for make in makers if not trial.outcome(None, make).error]
    assert all(trial.is_served(trial.outcome(modes.DEFAULT, make)) for make in makers)
    is_exact = any(trial.is_served(trial.outcome(STRICT, make)) for make in makers)
    rounds = name in ("perimeter", "perimeter_crofton", "regionprops")
    assert is_exact or rounds or (name == "thin" and SKIMAGE < (0, 25))


@pytest.mark.parametrize(("package", "name"), EVERY_TARGET)
def test_probes_pass_this_release_and_catch_a_change(package, name):
    target = Trial(package, name).server._target
    if name == "watershed" and SKIMAGE < (0, 25, 2):
        pytest.skip("this release floods in another order")
    assert probes.mismatch_of(target) is None
    original = target.original
    target.original = lambda **arguments: [original(**arguments)]
    assert "other" in probes.mismatch_of(target)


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
    ("ranks.overlap", "skimage.filters.rank", "median", shifted(np.ones((3, 3)))),
    ("masks.overlap_of_mask", NDI, "binary_dilation", call(DOT, None, 3, LINE, LINE)),
    ("common.overlap", NDI, "white_tophat", call(NOISE, 3, output=NOISE)),
    ("filters.tophat_below_zero", MASKS, "white_tophat", call(NOISE, np.eye(3))),
    ("filters.tophat_below_zero", MASKS, "black_tophat", call(NOISE, np.eye(3), NOISE)),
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
    ("ranks.short_line", NDI, "median_filter", call([4.0, 1.0, 9.0], 7, mode="mirror")),
    (
        "ranks.unfit_border",
        NDI,
        "rank_filter",
        call(np.uint64(NOISE), 7, 3, None, None, "constant", -1),
    ),
    ("ranks.raw_output", NDI, "median_filter", call(NOISE[0] / 2, 3, output=np.int64)),
    ("skeletons.thin_in_place", MASKS, "thin", call(BLOCK)),
    ("masks.mask_of_bytes", NDI, "binary_dilation", call(DOT, None, 3, LINE * 256)),
    ("masks.int8_mask", NDI, "binary_propagation", call(DOT, mask=np.int8(LINE))),
    (
        "masks.float_output",
        NDI,
        "binary_erosion",
        call(NOISE > 20, None, 3, NOISE < 150, NOISE * 0.0),
    ),
    ("windows.open_casts", NDI, "grey_erosion", call(NOISE, structure=[[0, 5, 9]])),
    ("windows.open_casts", NDI, "median_filter", call(NOISE, 5, mode="constant", cval=-1)),
]
# Where the original does not err.
ABSENT = {
    "skeletons.thin_in_place": SKIMAGE >= (0, 25),
    "extrema.no_peaks": SKIMAGE >= (0, 27),
    "ranks.short_line": SCIPY < (1, 15),
    "ranks.gaps": SCIPY < (1, 15),
    "ranks.raw_output": SCIPY < (1, 15),
    "windows.open_casts": IS_X86,
    "objects.outer_boundaries": not IS_X86,
    "ranks.unfit_border": not IS_X86,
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


def test_each_correction_has_an_example():
    assert {name for row in ROWS for name in row.errors} == {example[0] for example in EXAMPLES}


@pytest.mark.parametrize(
    ("trait", "usual", "unusual"),
    [
        (traits.HUGE, np.int64(-(2**52)), [2**52, -(2**52) - 1, -(2**63), 2**63 - 1]),
        (traits.HUGE, np.uint64(2**53 - 1), [2**53, 2**64 - 1]),
        (traits.INFINITE, np.finfo("f4").min, [np.inf, -np.inf, np.nan]),
        (traits.INFINITE, np.finfo("f8").max, [np.inf, -np.inf]),
        (traits.ODD_BYTES, np.uint8(1), [2, 128]),
    ],
)
@pytest.mark.parametrize("size", [1, 7, 8, 67, 2**19 + 3])
def test_the_scan_finds_a_single_unusual_value(trait, usual, unusual, size):
    screen = traits.Screen(frozenset(), frozenset(), frozenset(), trait)
    for at, value in itertools.product({0, size // 2, size - 1}, unusual):
        values = np.full(size, usual)
        image = values.view(bool) if trait == traits.ODD_BYTES else values
        assert not screen.traits((image,), {})
        values[at] = value
        assert screen.traits((image,), {}) == trait
