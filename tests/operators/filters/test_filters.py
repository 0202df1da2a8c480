import numpy as np
import pytest
import reference
from samples import (
    DTYPES,
    FLOATS,
    LAYOUTS,
    MODES,
    equal,
    random_footprint,
    random_image,
    random_shape,
)
from scipy import ndimage
from skimage import morphology as ski

import morpho

GREY = ["erosion", "dilation", "opening", "closing", "white_tophat", "black_tophat"]
BINARY = ["binary_erosion", "binary_dilation", "binary_opening", "binary_closing"]
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("mode", MODES)
def test_any_footprint_equals_the_reference(engine, rng, dtype, mode):
    for ndim in (1, 2, 2, 2, 3, 4):
        image = random_image(rng, random_shape(rng, ndim), dtype)
        footprint = random_footprint(rng, ndim, [40, 14, 5, 3][ndim - 1])
        name, cval = rng.choice(["erosion", "dilation"]), image.flat[0]
        laid_out = rng.choice([np.copy, *LAYOUTS.values()])(image)
        result = getattr(morpho, name)(laid_out, footprint, mode=mode, cval=cval)
        assert result.dtype == laid_out.dtype
        equal(result.astype(dtype), getattr(reference, name)(image, footprint, mode, cval))


def unwrapped_tophat(name, image, footprint, **options):
    """Return scikit-image's top-hat, with 0 where its unsigned difference wraps."""
    if name == "white_tophat":
        return reference.difference(
            image, np.minimum(image, ski.opening(image, footprint, **options))
        )
    return reference.difference(np.maximum(image, ski.closing(image, footprint, **options)), image)


@pytest.mark.parametrize("name", GREY)
@pytest.mark.parametrize("mode", MODES)
def test_grey_operators_equal_scikit_image(engine, rng, name, mode):
    for dtype in ("bool", "uint8", "int16", "float32"):
        shape = [(23, 140), (19, 600), (11, 12, 70)][rng.integers(3)]
        image = random_image(rng, shape, dtype)
        if dtype == "int16" and name.endswith("tophat"):  # Differences must fit.
            image = image // 2 if mode not in ("min", "max", "ignore") else image.astype("float64")
        footprint = random_footprint(rng, image.ndim, 10 if image.ndim == 2 else 4)
        if rng.random() < 0.3:
            footprint = [(footprint, 1), (random_footprint(rng, image.ndim, 3), rng.integers(12))]
        ours, theirs = (
            getattr(m, name)(image, footprint, mode=mode, cval=1) for m in (morpho, ski)
        )
        if dtype in ("bool", "uint8") and name.endswith("tophat"):
            theirs = unwrapped_tophat(name, image, footprint, mode=mode, cval=1)
        equal(ours, theirs)


@pytest.mark.parametrize("name", BINARY)
@pytest.mark.parametrize("mode", ["min", "max", "ignore"])
def test_binary_operators_equal_scikit_image(engine, rng, name, mode):
    for shape in [(20, 33), (20, 130), (9, 10, 65)]:
        image = random_image(rng, shape, "bool") * 3
        footprint = random_footprint(rng, image.ndim, 4)
        for given in (None, footprint, [(footprint, 2), (np.ones((2,) * image.ndim), 1)]):
            equal(*(getattr(module, name)(image, given, mode=mode) for module in (morpho, ski)))


@pytest.fixture
def small_cache(monkeypatch):
    """Make the planner cut even small images into tiles."""
    from morpho._engines.pipeline import compiler, layout
    from morpho._kernels.pipeline import direct

    monkeypatch.setattr(layout, "cache_size", lambda level: 256)
    monkeypatch.setattr(layout, "_NARROWEST_STRIP", 16)
    compiler._PLANS.clear()
    compiler._SHARED_PLANS.clear()
    limit = direct.set_limit(-1)
    yield
    direct.set_limit(limit)
    compiler._PLANS.clear()
    compiler._SHARED_PLANS.clear()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", [(5000,), (30, 4200), (700, 20), (6, 90, 300), (90, 300, 3)])
def test_tiles_join_up(engine, small_cache, rng, shape, mode):
    for dtype in ("bool", "uint16"):
        image = random_image(rng, shape, dtype)
        footprint = random_footprint(rng, image.ndim, [30, 9, 3][image.ndim - 1])
        if shape[-1] == 3:
            footprint = footprint.any(axis=-1, keepdims=True)
        expected = unwrapped_tophat("white_tophat", image, footprint, mode=mode)
        equal(morpho.white_tophat(image, footprint, mode=mode), expected)


@pytest.mark.parametrize("dtype", ["bool", "uint8", "float32"])
@pytest.mark.parametrize(
    "footprint", [ski.disk(12), ski.diamond(30), ski.star(7), np.ones((33, 130))]
)
def test_large_footprints(engine, rng, dtype, footprint):
    image = (rng.random((45, 560)) ** 2000 * 255).astype("uint8").astype(dtype)
    equal(morpho.dilation(image, footprint), reference.dilation(image, footprint))


def test_wide_masks_stream_by_rows(engine, rng):
    image = rng.random((40, 4300)) < 0.003
    for footprint in (np.ones((12, 70)), ski.disk(6)):
        for mode in ("wrap", "mirror", "max"):
            expected = reference.dilation(image, footprint, mode)
            equal(morpho.dilation(image, footprint, mode=mode), expected)


@pytest.mark.parametrize("mode", MODES)
def test_footprint_larger_than_the_image(rng, mode):
    for _ in range(40):
        image = random_image(rng, rng.integers(1, 5, 2), "int8")
        footprint = np.pad(random_footprint(rng, 2, 12), rng.integers(0, 9, (2, 2)))
        equal(
            morpho.erosion(image, footprint, mode=mode), reference.erosion(image, footprint, mode)
        )


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("kind", ["full", "inner", "outer"])
def test_gradient(engine, rng, dtype, kind):
    for ndim in (1, 2, 3):
        image = random_image(rng, random_shape(rng, ndim), dtype)
        footprint = random_footprint(rng, ndim, 4)
        high = image if kind == "inner" else reference.dilation(image, footprint)
        low = image if kind == "outer" else reference.erosion(image, footprint)
        expected = reference.difference(high if dtype in FLOATS else np.maximum(high, low), low)
        equal(morpho.gradient(image, footprint, kind=kind), expected)


def test_gradient_by_a_long_sequence(rng):
    image, footprint = random_image(rng, (40, 50), "uint8"), [(ski.diamond(1), 11)]
    expected = ski.dilation(image, footprint) - ski.erosion(image, footprint)
    equal(morpho.gradient(image, footprint), expected)


def skipping_nan(name, image, footprint, mode):
    missing = np.isnan(image)
    neutral = np.where(missing, np.inf if name == "erosion" else -np.inf, image)
    return np.where(missing, np.nan, getattr(reference, name)(neutral, footprint, mode))


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("mode", ["reflect", "wrap", "ignore", "constant"])
def test_nan_is_no_data(engine, rng, dtype, mode):
    for shape in [(3, 4), (30, 200), (5, 6, 40)]:
        image, footprint = random_image(rng, shape, dtype), np.ones((3,) * len(shape))
        image.flat[rng.integers(image.size, size=rng.choice([1, image.size // 3]))] = np.nan
        eroded = skipping_nan("erosion", image, footprint, mode)
        equal(morpho.erosion(image, footprint, mode=mode), eroded)
        twice = skipping_nan("erosion", eroded, footprint, mode)
        equal(morpho.erosion(image, [(footprint, 2)], mode=mode), twice)
        tophat = image - skipping_nan("dilation", eroded, footprint, mode)
        equal(morpho.white_tophat(image, footprint, out=image, mode=mode), tophat)


@pytest.mark.parametrize("name", GREY)
@pytest.mark.parametrize("dtype", ["bool", "uint8", "float16"])
def test_out_may_overlap_or_differ(engine, rng, name, dtype):
    function, footprint = getattr(morpho, name), ski.disk(2)
    memory = random_image(rng, (41, 600), dtype)
    expected = function(memory[:-1], footprint)
    for out in (np.empty((600, 40), dtype).T, np.empty((80, 600), dtype)[::2], memory[1:]):
        assert function(memory[:-1], footprint, out) is out
        equal(out, expected)


def test_tophat_into_a_wider_out_does_not_wrap():
    image = np.array([-100, 100, -100], np.int8)
    equal(morpho.white_tophat(image, out=np.empty(3, "int16")), np.array([0, 200, 0], "int16"))


@pytest.mark.parametrize(("cval", "expected"), [(-7, 0), (1000, 9), (2.9, 2), (np.nan, 9)])
def test_cval_is_clipped(cval, expected):
    assert morpho.erosion(np.array([9], np.uint8), mode="constant", cval=cval)[0] == expected


def test_cval_is_exact_in_64_bits():
    assert morpho.dilation([0], mode="constant", cval=2**62 + 1)[0] == 2**62 + 1


@pytest.mark.parametrize("name", GREY + BINARY)
@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"mode": "edge"}, "mode"),
        ({"footprint": np.zeros((3, 3))}, "footprint"),
        ({"footprint": np.ones((0, 3))}, "footprint"),
        ({"footprint": np.ones(3)}, "footprint"),
        ({"footprint": [(np.ones((3, 3)), -1)]}, "repeats"),
        ({"footprint": [(np.eye(2)[::-1], 10**12)]}, "repeats"),
    ],
)
def test_bad_arguments_leave_out_untouched(name, arguments, named):
    out = np.full((4, 4), 7)
    with pytest.raises(ValueError, match=named):
        getattr(morpho, name)(np.eye(4), out=out, **arguments)
    assert (out == 7).all()


@pytest.mark.parametrize("name", [*GREY, *BINARY, "gradient"])
@pytest.mark.parametrize(
    ("footprint", "cure"),
    [
        (3, "ball"),
        (np.array(3), "ball"),
        (np.ones((3, 3)), r"axes=\(-2, -1\)"),
        (np.broadcast_to(True, (10**5,) * 3), "at most"),
    ],
)
def test_bad_footprints_name_the_cure(name, footprint, cure):
    with pytest.raises(ValueError, match=cure):
        getattr(morpho, name)(np.ones((2, 5, 5)), footprint)


@pytest.mark.parametrize("footprint", [np.ones((3, 3)), ski.diamond(1)])
def test_absurd_repeats_end(rng, footprint):
    image = random_image(rng, (30, 70), "uint8")
    equal(morpho.erosion(image, [(footprint, 10**30)]), np.full_like(image, image.min()))


def test_cycling_repeats_stay_exact():
    shifted = morpho.erosion([1, 2, 3, 4], [([0, 0, 1], 1003)], mode="wrap")
    equal(shifted, np.roll([1, 2, 3, 4], -1003))


def test_hit_or_miss_equals_scipy(engine, rng):
    for ndim in (1, 2, 2, 2, 3):
        image = rng.random(random_shape(rng, ndim)) < 0.5
        hits, misses = (rng.random(rng.integers(1, 5, ndim)) < 0.2 for _ in range(2))
        (hits if rng.random() < 0.5 else misses).flat[0] = True
        expected = ndimage.binary_hit_or_miss(image, hits, misses)
        equal(morpho.hit_or_miss(image, hits, misses), expected)


@pytest.mark.parametrize("kind", [morpho.PackedImage, morpho.RunLengthImage])
@pytest.mark.parametrize("width", [1, 63, 64, 65, 255, 256, 257, 4160])
def test_compact_masks_equal_dense_ones(engine, rng, kind, width):
    mask = random_image(rng, (13, width), "bool")
    calls = [
        (name, {"mode": mode, "cval": 1}) for name, mode in zip(GREY * 4, MODES * 3, strict=True)
    ]
    calls += [(name, {"mode": rng.choice(["min", "max", "ignore"])}) for name in BINARY]
    for name, options in [*calls, ("gradient", {"kind": "inner"}), ("gradient", {})]:
        function, footprint = getattr(morpho, name), random_footprint(rng, 2, 16)
        result, expected = (
            function(kind(mask), footprint, **options),
            function(mask, footprint, **options),
        )
        assert type(result) is kind
        equal(np.asarray(result), expected)
        assert result.count() == expected.sum()


@pytest.mark.parametrize("decomposition", [None, "separable", "sequence"])
def test_box_footprints(decomposition):
    for name, sides, shape in [
        ("square", [4], (4, 4)),
        ("rectangle", [3, 5], (3, 5)),
        ("cube", [3], (3,) * 3),
    ]:
        if decomposition == "sequence" and name == "square":
            continue
        options = {"dtype": bool, "decomposition": decomposition}
        if hasattr(ski, "footprint_rectangle"):
            expected = ski.footprint_rectangle(shape, **options)
        else:
            expected = getattr(ski, name)(*sides, **options)
        np.testing.assert_equal(getattr(morpho, name)(*sides, **options), expected)
        np.testing.assert_equal(morpho.footprint_rectangle(shape, **options), expected)
