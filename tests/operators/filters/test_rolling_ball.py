import inspect
import os

import numpy as np
import pytest
from samples import DTYPES, LAYOUTS, equal, random_image, random_shape
from scipy import ndimage as ndi
from skimage import restoration

from morpho import rolling_ball
from morpho._engines.rolling import background, planes

ROUNDS = int(os.environ.get("MORPHO_FUZZ", 1))


def check(image, **options):
    with np.errstate(all="ignore"):
        expected = restoration.rolling_ball(image, **options)
        actual = rolling_ball(image, **options)
    equal(actual, expected)
    assert actual.flags.c_contiguous


@pytest.mark.parametrize("dtype", DTYPES)
def test_small_balls_equal_scikit_images(dtype, rng):
    for _ in range(8 * ROUNDS):
        image = random_image(rng, random_shape(rng, rng.integers(1, 4), 600), dtype)
        if image.dtype.kind in "iu":
            image //= 2 ** int(rng.integers(image.itemsize // 8 * 30, 8 * image.itemsize - 2))
        layout = rng.choice(list(LAYOUTS.values()))
        check(layout(image), radius=rng.choice([0, 0.5, 1, 2.5, 3, 4.2]))


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int32", "float32", "float64"])
def test_large_balls_equal_scikit_images(dtype, rng, engine):
    cases = [((37, 75), 17), ((22, 70), 30.5), ((3000,), 400), ((9, 10, 35), 7), ((7, 9), 100)]
    for _ in range(ROUNDS):
        shape, radius = cases[rng.integers(len(cases))]
        field = ndi.uniform_filter(rng.random(shape), rng.choice([1, 5]))
        top = 255 if dtype == "uint8" else rng.choice([3, 255, 4000])
        check((top * field).astype(dtype), radius=radius)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "float32", "float64"])
def test_kernels_equal_scikit_images(dtype, rng):
    for _ in range(2 * ROUNDS):
        image = rng.integers(100, 200, (20, 45)).astype(dtype)
        rough = rng.normal(0, 10, rng.integers(1, 8, 2))
        for kernel in [
            restoration.ellipsoid_kernel((21, 21), rng.choice([5, 50, 1000])),
            np.where(rough == rough.min(), np.inf, rough) if rough.size > 9 else rough,
            rough.astype(int),
        ]:
            if np.isfinite(kernel[kernel.shape[0] // 2, kernel.shape[1] // 2]):
                check(image, kernel=kernel)
        check(np.dstack([image, image[::-1]]), kernel=restoration.ball_kernel(4, 2)[..., None])


def test_sums_that_round_up_to_an_integer():
    kernel = np.array([2.0**-50, 1, 2.0**-50])
    image = np.array([0, 9, 9, 200, 100, 200], np.uint8)
    assert rolling_ball(image, kernel=kernel).tolist() == [0, 0, 9, 10, 100, 101]
    check(image, kernel=kernel)


@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf])
def test_nan_and_infinities(odd, rng):
    image = rng.random((30, 50))
    kernel = restoration.ellipsoid_kernel((5, 7), 3)[:-1]
    image[3, 4] = image[10:20, 20:30] = odd
    for options in [{"radius": 2.5}, {"radius": 9}, {"kernel": kernel}]:
        with np.errstate(invalid="ignore"):
            expected = np.where(np.isnan(image), np.nan, restoration.rolling_ball(image, **options))
        equal(rolling_ball(image, **options), expected)
        if np.isnan(odd):
            check(image, nansafe=True, **options)
        else:
            equal(rolling_ball(image, nansafe=True, **options), expected)


@pytest.mark.parametrize("opening", [False, True])
@pytest.mark.parametrize("dtype", ["uint8", "int64", "float32"])
def test_no_ball_is_centred_where_there_is_no_data(dtype, opening):
    image = np.ma.masked_equal(np.array([5, 5, 5, 90, 0, 0, 0, 0, 0], dtype), 0)
    result = rolling_ball(image, radius=2, opening=opening)
    assert result[:4].max() < 8
    holed = rolling_ball(image.astype("float32").filled(np.nan), radius=2, opening=opening)
    equal(np.isnan(holed), image.mask)
    equal(result.compressed(), holed[:4].astype(dtype))


@pytest.mark.parametrize("opening", [False, True])
@pytest.mark.parametrize("dtype", ["int64", "uint64"])
def test_64_bit_pixels_are_exact(rng, dtype, opening):
    small, is_high = rng.integers(20, 40, (12, 15)), rng.random((12, 15)) < 0.9
    is_high[:, 8:] = True
    near = np.where(is_high, 1000, -1000) + small
    ends = np.array([np.iinfo(dtype).min, np.iinfo(dtype).max - 39], object)
    image = (ends[is_high.astype(int)] + small).astype(dtype)
    near += 1000 * (dtype == "uint64")
    expected = rolling_ball(near, radius=3, opening=opening)
    is_high = expected > 500 + 1000 * (dtype == "uint64")
    moved = expected - np.where(is_high, 1000, -1000) - 1000 * (dtype == "uint64")
    equal(rolling_ball(image, radius=3, opening=opening), (ends[1 * is_high] + moved).astype(dtype))


def test_a_background_below_the_dtype_saturates():
    assert rolling_ball(np.uint8([3, 200]), kernel=[9, 1, 9]).tolist() == [3, 0]
    assert rolling_ball(np.float16([-65504] * 2), kernel=[99, 1, 99]).tolist() == [-65504] * 2


def test_signature_and_workers():
    names = "image radius kernel nansafe num_threads workers opening axes"
    assert list(inspect.signature(rolling_ball).parameters) == names.split()
    image = np.arange(20.0) ** 2
    expected = restoration.rolling_ball(image)
    for workers in (0, 1, 3):
        equal(rolling_ball(image, workers=workers), expected)
    with pytest.warns(FutureWarning, match="num_threads"):
        equal(rolling_ball(image, num_threads=2), expected)


def test_a_huge_ball_costs_no_more_than_the_image():
    assert rolling_ball([5, 7, 9], radius=1e9).tolist() == [5, 5, 5]
    assert rolling_ball(np.zeros((0, 3))).shape == (0, 3)


@pytest.mark.parametrize(
    "options",
    [{"radius": radius} for radius in (-1, np.inf, 10**5)]
    + [{"kernel": kernel} for kernel in (3, [1], np.ones((0, 1)), [[np.inf]], [[np.nan, 1]])],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        rolling_ball(np.eye(3000, dtype=np.uint8) * np.uint8(255), **options)


def envelope(image, kernel):
    """Return the top of the kernel in every place where its centre is over the image."""
    cells = np.isfinite(kernel)
    heights = np.where(cells, kernel, 0) - kernel[tuple(np.array(kernel.shape) // 2)]
    shape = {"footprint": cells, "structure": heights, "mode": "constant"}
    centres = ndi.grey_erosion(image.astype(float), cval=np.inf, **shape)
    return ndi.grey_dilation(centres, cval=-np.inf, **shape)


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32", "float64"])
def test_opening_is_the_upper_envelope(engine, rng, dtype):
    for shape, top in [((50,), 100), ((30, 41), 3), ((30, 41), 100), ((7, 9, 12), 20)]:
        image = rng.uniform(0, top, shape).astype(dtype)
        squares = ((np.indices((9,) * image.ndim) - 4) ** 2).sum(axis=0)
        ball = np.where(squares <= 16, np.sqrt(abs(16 - squares)), np.inf)
        lopsided = rng.uniform(0, 9, (3,) * image.ndim)
        for options, kernel in [({"radius": 4}, ball), ({"kernel": lopsided}, lopsided)]:
            result = rolling_ball(image, opening=True, **options)
            expected = envelope(image, kernel)
            if image.dtype.kind != "f":
                expected = np.trunc(expected.round(9)).clip(min=np.iinfo(dtype).min)
            assert result.dtype == dtype
            assert (result <= image).all()
            np.testing.assert_allclose(result, expected, atol=1e-4 if dtype == "float32" else 1e-12)


@pytest.mark.parametrize("masked", [False, True])
def test_opening_follows_a_slope(masked):
    slope = np.tile(np.arange(100, dtype=np.uint8) * 2, (40, 1))
    image = np.ma.array(slope, mask=np.eye(40, 100, 99)) if masked else slope
    equal(np.asarray(rolling_ball(image, radius=15, opening=True))[:, :80], slope[:, :80])
    assert (rolling_ball(image, radius=15)[:, 20:80] < slope[:, 20:80]).all()


def rough_plane(rng, dtype):
    """Return noise, a smooth field or plateaus, on sides around the edges of blocks and tiles."""
    shape = [(33, 47), (17, 130), (64, 16), (5, 40)][rng.integers(4)]
    field = ndi.gaussian_filter(rng.normal(size=shape), rng.choice([0, 1, 4]))
    field *= rng.choice([2, 20, 120]) / abs(field).max()
    if np.dtype(dtype).kind != "f":
        return (field + 127 * (np.dtype(dtype).kind == "u")).astype(dtype)
    field = field * rng.choice([1, 1, 1e-9, 1e33]) + rng.choice([0, 0, 1e6])
    for odd in rng.choice([np.nan, np.inf, -np.inf, -3e38], rng.integers(3)):
        field[rng.integers(shape[0]), rng.integers(shape[1]) :] = odd
    return (field.round() if rng.random() < 0.2 else field).astype(dtype)


@pytest.mark.parametrize("opening", [False, True])
@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32", "float64"])
def test_every_method_gives_the_same_pixels(engine, monkeypatch, rng, dtype, opening):
    for _ in range(4 * ROUNDS):
        image = rough_plane(rng, dtype)
        if rng.random() < 0.2:
            image = np.ma.array(image, mask=rng.random(image.shape) < 0.1)
        options = {"radius": [2, 5, 9.5, np.float32(13.7), 25, 300][rng.integers(6)]}
        usual = rolling_ball(image, opening=opening, **options)
        with monkeypatch.context() as patch:
            patch.setattr(background, "_opened_in_fixed_point", lambda *_: None)
            plain = rolling_ball(image, opening=opening, **options)
            patch.setattr(planes, "_SHORTEST_REACH", 1)
            patch.setattr(planes, "_SHORTEST_FOR_FLOAT32_OPENING", 1)
            searched = rolling_ball(image, opening=opening, **options)
        equal(np.asarray(usual), np.asarray(plain))
        equal(np.asarray(searched), np.asarray(plain))


def test_a_large_ball_equals_scikit_images(rng):
    check(ndi.uniform_filter(rng.integers(0, 4000, (75, 80), np.uint16), 3), radius=72)
