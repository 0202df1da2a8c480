import numpy as np
import pytest
from samples import DTYPES, FLOATS, LAYOUTS, equal, peak_bytes, random_image
from scipy import ndimage
from skimage import morphology as ski

import morpho
from morpho._engines.trees import flooding, grid, size_filters

NAMES = ["area_opening", "area_closing", "diameter_opening", "diameter_closing"]
each_filter = pytest.mark.parametrize("name", NAMES)


def slow_filter(name, image, threshold, connectivity=1):
    """Stack the large components of every threshold."""
    closing = name.endswith("closing")
    structure = ndimage.generate_binary_structure(image.ndim, connectivity)
    known = image == image
    result, is_new = image.copy(), known.copy()
    for level in np.unique(image[known])[:: -1 if closing else 1]:
        labels = ndimage.label(image <= level if closing else image >= level, structure)[0]
        if name.startswith("area"):
            sizes = np.bincount(labels.ravel())[1:]
        else:
            sizes = [max(s.stop - s.start for s in box) for box in ndimage.find_objects(labels)]
        result[np.array([-np.inf, *sizes])[labels] >= threshold] = level
        # An island starts at its own first level.
        starting = np.isin(labels, labels[is_new & (image == level)])
        result[starting], is_new[starting] = level, False
    return result


def skimage_filter(name, image, *args):
    """Filter ranks, because scikit-image's inversion rounds floats and it lacks some dtypes."""
    values, ranks = np.unique(image, return_inverse=True)
    return values[getattr(ski, name)(ranks.reshape(image.shape), *args)]


@pytest.fixture
def force_bands(monkeypatch):
    return lambda bands: monkeypatch.setattr(size_filters, "_band_count", lambda *_: bands)


@each_filter
@pytest.mark.parametrize("dtype", DTYPES)
def test_matches_skimage(rng, name, dtype):
    for shape in [(90,), (41, 23), (19, 3, 4)]:
        image = random_image(rng, shape, dtype, rng.choice([0, 3, 12]))
        args = (rng.integers(1, 19), rng.integers(1, len(shape) + 1))
        equal(getattr(morpho, name)(image, *args), skimage_filter(name, image, *args))


@each_filter
@pytest.mark.parametrize("narrow_pixels", [0, grid.NARROW_PIXELS])
def test_any_bands_give_the_same_result(engine, rng, monkeypatch, force_bands, name, narrow_pixels):
    monkeypatch.setattr(grid, "NARROW_PIXELS", narrow_pixels)
    for _ in range(15):
        shape = (rng.integers(1, 40), *rng.integers(1, 8, rng.integers(0, 4)))
        image = random_image(rng, shape, "float32", rng.integers(1, 9))
        image[rng.random(shape) < rng.choice([0, 0.1, 0.5])] = np.nan
        args = (rng.choice([1, 2, 3, 5, 9, 30, 200]), rng.integers(1, len(shape) + 1))
        expected = slow_filter(name, image, *args)
        for bands in (1, 2, 5, 1000):
            force_bands(bands)
            equal(getattr(morpho, name)(image, *args), expected)


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int8", "uint16", "int16"])
def test_flooded_bands_agree_with_sorted_pixels(engine, rng, monkeypatch, dtype):
    for _ in range(8):
        shape = (rng.integers(1, 40), *rng.integers(1, 12, rng.integers(0, 3)))
        image = random_image(rng, shape, dtype, rng.choice([0, 2, 5, 30]))
        area, connectivity = rng.choice([1, 2, 3, 9, 30, 200]), rng.integers(1, len(shape) + 1)
        area, wide = min(area, image.size), image.astype(np.float32)
        for bands in (1, 2, 5, 1000):
            monkeypatch.setattr(flooding, "_band_count", lambda *_, bands=bands: bands)
            for function in (morpho.area_opening, morpho.area_closing):
                expected = function(wide, area, connectivity).astype(dtype)
                equal(function(image, area, connectivity), expected)
            for parts in zip(
                *(morpho.max_tree(a, connectivity) for a in (image, wide)), strict=True
            ):
                equal(*parts)


@pytest.mark.parametrize("dtype", ["int32", "uint32", "int64", "uint64"])
@pytest.mark.parametrize("span", [255, 256, 65535, 65536])
def test_wide_integers_of_a_narrow_range(rng, dtype, span):
    small = rng.integers(0, span, (20, 30), dtype, endpoint=True)
    small[0, :2] = 0, span
    for low in np.array([np.iinfo(dtype).min, np.iinfo(dtype).max - span], dtype):
        equal(morpho.max_tree(small + low)[0], morpho.max_tree(small.astype(float))[0])
        expected = morpho.area_closing(small.astype(float), 9).astype(dtype) + low
        equal(morpho.area_closing(small + low, 9), expected)


@each_filter
@pytest.mark.parametrize("dtype", ["uint8", "int16", "float64"])
def test_large_images_agree_with_their_trees(rng, name, dtype):
    image = (ndimage.uniform_filter(rng.random((900, 450)), 5) * 250).astype(dtype)
    tree = morpho.max_tree(255 - image if name.endswith("closing") else image)
    function = getattr(morpho, name)
    for threshold in (6, 300):
        equal(function(image, threshold), function(image, threshold, 1, *tree))


@each_filter
@pytest.mark.parametrize("shape", [(30,), (14, 17), (5, 6, 7)])
def test_a_given_tree_decides_the_connectivity(rng, name, shape):
    image = random_image(rng, shape, "uint16", 7)
    tree = ski.max_tree(~image if name.endswith("closing") else image, len(shape))
    for threshold in (1, 4, 7):
        args = (image, threshold, 1, *tree)
        equal(getattr(morpho, name)(*args), getattr(ski, name)(*args))


@each_filter
@pytest.mark.parametrize("dtype", DTYPES)
def test_thresholds_around_the_whole_image(rng, name, dtype):
    image = rng.integers(0, 9, (4, 5)).astype(dtype)
    for threshold in (-1, 0, 2.5, 5, 6, 20, 21, 10**30, np.inf):
        expected = slow_filter(name, image, threshold)
        equal(getattr(morpho, name)(image, threshold), expected)
        tree = morpho.max_tree(-image.astype(int) if name.endswith("closing") else image)
        equal(getattr(morpho, name)(image, threshold, 1, *tree), expected)


@each_filter
@pytest.mark.parametrize("dtype", FLOATS)
def test_extreme_floats(rng, force_bands, name, dtype):
    tiny = np.finfo(dtype).smallest_subnormal
    values = np.array([-np.inf, -tiny, -0.0, 0.0, tiny, np.inf, np.nan, -np.nan], dtype)
    image = rng.choice(values, (30, 11))
    result = getattr(morpho, name)(image, 4)
    equal(result, slow_filter(name, image, 4))
    force_bands(6)
    assert getattr(morpho, name)(image, 4).tobytes() == result.tobytes()


@each_filter
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(rng, name, layout):
    for dtype in ("bool", "int16", "float64"):
        image = random_image(rng, (9, 11), dtype)
        moved = LAYOUTS[layout](image)
        before = moved.tobytes()
        expected = getattr(morpho, name)(image, 3).astype(moved.dtype)
        equal(getattr(morpho, name)(moved, 3), expected)
        assert moved.tobytes() == before


@each_filter
def test_many_axes(rng, name):
    image = random_image(rng, (2,) * 15, "uint8", 3)
    tree = morpho.max_tree(~image if name.endswith("closing") else image)
    equal(getattr(morpho, name)(image, 2), getattr(morpho, name)(image, 2, 1, *tree))


def test_an_island_takes_its_own_extreme_value():
    assert morpho.area_closing([250, 251, 250, np.nan, 260], 2)[-1] == 260
    assert morpho.diameter_opening([-50, -49, -50, np.nan, -60, -59], 3)[-1] == -60
    masked = np.ma.masked_equal(np.int8([5, 6, 5, 0, 9, 8]), 0)
    assert morpho.area_closing(masked, 3).tolist() == [6, 6, 6, None, 9, 9]


def test_narrow_and_empty_images():
    assert not morpho.area_opening([[0, 5], [5, 0], [0, 0]], 2).any()
    equal(morpho.area_closing(np.empty((3, 0), np.int8)), np.empty((3, 0), np.int8))


@each_filter
def test_bad_arguments(name):
    function, threshold = getattr(morpho, name), name.split("_")[0] + "_threshold"
    with pytest.raises(TypeError, match=threshold):
        function(np.eye(3), "3")
    with pytest.raises(ValueError, match=f"{threshold} is NaN"):
        function(np.eye(3), np.nan)
    with pytest.raises(TypeError, match="image"):
        function(np.eye(3, dtype=complex))


@pytest.mark.parametrize(("name", "most"), [("area_opening", 16), ("diameter_closing", 48)])
@pytest.mark.parametrize("pattern", ["checkerboard", "noise", "flat"])
def test_memory_is_linear(rng, name, most, pattern):
    image = {
        "checkerboard": lambda: (np.indices((1024, 1024)).sum(axis=0) % 2).astype(np.uint8),
        "noise": lambda: random_image(rng, (1024, 1024), "uint8"),
        "flat": lambda: np.zeros((1024, 1024), np.uint8),
    }[pattern]()
    with morpho.set_workers(2):
        peak = peak_bytes(lambda: getattr(morpho, name)(image))
    assert peak < most * image.size


@each_filter
@pytest.mark.parametrize("dtype", ["bool", "uint8", "int16", "int64", "float16", "float64"])
def test_a_profile_stacks_the_filters(rng, name, dtype, monkeypatch):
    attribute, operation = name.split("_")
    for shape in [(90,), (41, 23), (19, 3, 4), (4, 3, 5, 3)]:
        bands, connectivity = rng.integers(1, 9), rng.integers(1, len(shape) + 1)
        monkeypatch.setattr(flooding, "_band_count", lambda *_, bands=bands: bands)
        image = random_image(rng, shape, dtype, rng.choice([0, 5]))
        if dtype == "int64":
            image = image % 999 - 50
        if dtype in FLOATS:
            image[rng.random(shape) < 0.2] = np.nan
        thresholds = rng.choice([0, 2, 2.5, 4, 7, 12, 30, 200, image.size, np.inf], 9)
        options = {"operation": operation, "connectivity": connectivity}
        expected = np.stack([getattr(morpho, name)(image, t, connectivity) for t in thresholds])
        for count in (0, 2, 9):
            profile = morpho.attribute_profile(image, thresholds[:count], attribute, **options)
            equal(profile, expected[:count])


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_a_profile_on_threads(engine, rng, dtype):
    image, thresholds = morpho.dilation(random_image(rng, (400, 350), dtype)), 5 ** np.arange(6)
    expected = np.stack([morpho.area_opening(image, threshold) for threshold in thresholds])
    equal(morpho.attribute_profile(image, thresholds), expected)


@pytest.mark.parametrize(
    ("name", "value"),
    [("thresholds", 3), ("thresholds", [np.nan]), ("attribute", "mass"), ("operation", None)],
)
def test_a_profile_refuses_bad_arguments(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name}"):
        morpho.attribute_profile(np.eye(3), **{"thresholds": [2], name: value})
