"""Every replaced function against its original, in each mode of the patch."""

import copy
import itertools
from functools import partial

import numpy as np
import pytest
from differential import Trial
from samples import LAYOUTS, equal, random_footprint
from versions import IS_X86, SCIPY, SKIMAGE

import morpho
from morpho._kernels.arguments import traits
from morpho._patch import corrections, modes, probes
from morpho._patch.targets import NAMES

EVERY_TARGET = [(package, name) for package, names in NAMES.items() for name in names]
_SLOW = {"medial_axis": 3, "regionprops": 5}  # The originals are.
STRICT = modes.Mode(strict=True)


@pytest.fixture(autouse=True, scope="module")
def _patched():
    with morpho.patch():
        yield


@pytest.mark.parametrize(("package", "name"), EVERY_TARGET)
def test_random_calls(package, name):
    trial = Trial(package, name)
    seeds = range(_SLOW.get(name, 24))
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
    server = Trial(package, name).server
    target, objection = server._target, server._objection.to
    if name == "watershed" and SKIMAGE < (0, 25, 2):
        pytest.skip("this release floods in another order")
    assert probes.mismatch_of(target, objection) is None
    original = target.original
    target.original = lambda **arguments: [original(**arguments)]
    assert "other" in probes.mismatch_of(target, objection)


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

# A call on which each correction changes the result.
EXAMPLES = [
    ("four reflections", NDI, "grey_erosion", call(NOISE[:2], footprint=np.eye(17))),
    ("origin outside", NDI, "binary_erosion", call(LINE, np.ones((1, 3)), origin=(0, -2))),
    ("offset", SEGMENTS, "watershed", call(NOISE, SEEDS, np.ones((3, 3)), (0, 0))),
    ("infinite extremum", MASKS, "h_maxima", call(np.array([0, np.inf, 0]), 1)),
    ("bytes as an index", MASKS, "skeletonize", call(odd(BLOCK))),
    ("bytes as numbers", MASKS, "thin", call(odd(BLOCK))),
    ("64-bit pixels", MASKS, "erosion", call(np.full(3, 2**62 + 1))),
    ("64-bit pixels", NDI, "maximum_filter", call([2**62 + 1] * 3, 3)),
    ("64-bit border", MASKS, "erosion", call(np.int64(NOISE), mode="ignore")),
    ("outer boundaries", SEGMENTS, "find_boundaries", call(np.int64(BLOCK), mode="outer")),
    ("thin image", MASKS, "area_opening", call(NOISE[:, :2], 3)),
    ("range of h", MASKS, "h_maxima", call(np.int8([-100, 100, -100]), 1)),
    ("range of tolerance", MASKS, "flood", call(NOISE, (0, 0), tolerance=np.uint8(200))),
    ("overlap", NDI, "white_tophat", call(NOISE, 3, output=NOISE)),
    ("top-hat", MASKS, "white_tophat", call(NOISE, np.eye(3))),
    ("top-hat", MASKS, "black_tophat", call(NOISE, np.eye(3), NOISE)),
    ("no background", MASKS, "isotropic_erosion", call(LINE, 2)),
    ("no background", MASKS, "isotropic_opening", call(BLOCK, 4)),
    ("no background", MASKS, "medial_axis", call(LINE, None, True, rng=0)),
    ("float closing", MASKS, "area_closing", call(NOISE / 700, 3)),
    ("last voxel", MASKS, "skeletonize", call(SPOTS)),
    ("Fortran markers", SEGMENTS, "watershed", call(NOISE, F(SEEDS), mask=F(NOISE > 0))),
    ("Fortran distances", SEGMENTS, "watershed", call(F(NOISE), SEEDS, compactness=50)),
    ("other out", SEGMENTS, "clear_border", call(BLOCK, out=~BLOCK)),
    ("no peaks", "skimage.feature", "peak_local_max", call(SPOTS * 1.0, labels=SPOTS * 0)),
    ("hull of bytes", MASKS, "convex_hull_image", call(BLOCK * 256 + np.eye(9, 10))),
    ("flat hull", MASKS, "convex_hull_image", call(SPOTS[:3])),
    ("gaps", NDI, "median_filter", call(NOISE[0], footprint=[1, 0, 1, 0, 1])),
    ("short line", NDI, "median_filter", call([4.0, 1.0, 9.0], 7, mode="mirror")),
    (
        "border of ranks",
        NDI,
        "rank_filter",
        call(np.uint64(NOISE), 7, 3, None, None, "constant", -1),
    ),
    ("raw output", NDI, "median_filter", call(NOISE[0] / 2, 3, output=np.int64)),
    ("thin in place", MASKS, "thin", call(BLOCK)),
    ("mask of bytes", NDI, "binary_dilation", call(DOT, None, 3, LINE * 256)),
    ("int8 mask", NDI, "binary_propagation", call(DOT, mask=np.int8(LINE))),
    ("float output", NDI, "binary_erosion", call(NOISE > 20, None, 3, NOISE < 150, NOISE * 0.0)),
    ("open casts", NDI, "grey_erosion", call(NOISE, structure=[[0, 5, 9]])),
    ("open casts", NDI, "median_filter", call(NOISE, 5, mode="constant", cval=-1)),
]
# Where the original does not err.
ABSENT = {
    "thin in place": SKIMAGE >= (0, 25),
    "no peaks": SKIMAGE >= (0, 27),
    "short line": SCIPY < (1, 15),
    "gaps": SCIPY < (1, 15),
    "raw output": SCIPY < (1, 15),
    "open casts": IS_X86,
    "outer boundaries": not IS_X86,
    "border of ranks": not IS_X86,
    "64-bit border": not IS_X86,
    "range of tolerance": np.__version__ < "2",
}


@pytest.mark.parametrize(("correction", "package", "name", "example"), EXAMPLES)
def test_each_correction_is_announced_and_can_be_refused(correction, package, name, example):
    if ABSENT.get(correction) or (name == "watershed" and SKIMAGE < (0, 25, 2)):
        pytest.skip("the original is right here, or takes the call")
    trial, make = Trial(package, name), lambda: copy.deepcopy(example)
    assert trial.notices(trial.outcome(modes.DEFAULT, make)) == [correction]
    assert not list(trial.faults(make))
    trial.server._target.original = lambda *_, **__: None  # It might crash.
    assert not trial.is_served(trial.outcome(STRICT, make))


def test_each_correction_has_an_example_and_names_real_functions():
    assert {one.name for one in corrections.TABLE} == {example[0] for example in EXAMPLES}
    keys = {Trial(*target).server._target.key for target in EVERY_TARGET}
    assert {key for one in corrections.TABLE for key in one.functions.split()} <= keys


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


@pytest.mark.parametrize("name", ["white_tophat", "black_tophat"])
def test_tophats_that_are_clipped_afterwards_equal_morphos_own(name, rng):
    trial = Trial(MASKS, name)
    for layout in [*LAYOUTS.values(), np.asarray] * 3:
        ndim, dtype = rng.integers(1, 4), rng.choice(["u1", "u2", "u4", "u8"])
        image = layout(rng.integers(0, 256, rng.integers(5, 30, ndim)).astype(dtype))
        footprint = [(random_footprint(rng, ndim, 4), np.uint8(times)) for times in (1, 2)]
        out = [None, image, np.empty_like(image)][rng.integers(3) * image.flags.writeable]
        expected = getattr(morpho, name)(image, footprint)
        outcome = trial.outcome(modes.DEFAULT, partial(call, image, footprint, out))
        assert trial.is_served(outcome)
        equal(outcome.result, expected)
