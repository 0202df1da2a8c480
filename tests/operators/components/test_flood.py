import itertools

import numpy as np
import pytest
from samples import DTYPES, FLOATS, INTEGERS, LAYOUTS, equal, peak_bytes, random_image
from scipy import ndimage as ndi
from skimage import morphology as ski

import morpho

SHAPES = [(1,), (9000,), (1, 70), (70, 1), (300, 2), (64, 64), (90, 131), (9, 10, 11), (4, 3, 5, 6)]


def random_seed(rng, shape):
    return tuple(int(rng.integers(-length, length)) for length in shape)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_connectivities(engine, rng, shape):
    for connectivity in [None, *range(len(shape) + 2)]:
        for tolerance in (None, 20, 35, 60, 99):
            image, seed = rng.integers(0, 100, shape, np.uint8), random_seed(rng, shape)
            options = {"connectivity": connectivity, "tolerance": tolerance}
            equal(morpho.flood(image, seed, **options), ski.flood(image, seed, **options))


@pytest.mark.parametrize("shape", [(150,), (20, 70), (8, 9, 10)], ids=str)
@pytest.mark.parametrize("order", "CF")
def test_footprints(rng, shape, order):
    for _ in range(150):
        footprint = rng.random(rng.choice([1, 3, 5, 7], len(shape))) < rng.choice([0.1, 0.4, 0.9])
        footprint.flat[rng.integers(footprint.size)] = True
        image = np.asarray(rng.random(shape) < rng.choice([0.5, 0.9]), order=order)
        seed = random_seed(rng, shape)
        # Without the centre, scikit-image loses the nearest neighbour.
        whole = footprint.copy()
        whole[tuple(side // 2 for side in whole.shape)] = True
        expected = ski.flood(image, seed, footprint=whole)
        equal(morpho.flood(image, seed, footprint=footprint), expected)


def propagated(mask, seed, footprint):
    """Flood by the definition: dilate the seed within the mask until nothing changes."""
    marker = np.zeros_like(mask)
    marker[seed] = True
    return ndi.binary_propagation(marker, footprint, mask)


@pytest.mark.parametrize("shape", [(9, 128), (40, 191), (6, 700), (4, 5, 260)], ids=str)
def test_footprints_on_whole_words(engine, rng, shape):
    for _ in range(25):
        sides = [*rng.choice([1, 3], len(shape) - 1), rng.choice([3, 3, 5, 9])]
        footprint = rng.random(sides) < rng.choice([0.5, 0.8, 1])
        footprint.flat[footprint.size // 2] = True
        mask, seed = rng.random(shape) < rng.choice([0.5, 0.99, 0.999]), random_seed(rng, shape)
        mask[..., rng.integers(shape[-1])], mask[seed] = False, True
        equal(morpho.flood(mask, seed, footprint=footprint), propagated(mask, seed, footprint))


@pytest.mark.parametrize("reach", [62, 63, 64, 65, 127, 128, 200])
@pytest.mark.parametrize("is_solid", [False, True])
def test_long_footprints_cross_gaps_up_to_their_reach(reach, is_solid):
    footprint = np.full((1, 2 * reach + 1), is_solid)
    footprint[0, [0, reach - 1, reach + 1, -1]] = True
    for gap, length in itertools.product([reach - 1, reach], [1, 64, 300]):
        row = np.tile(np.repeat([True, False], [length, gap]), (2, 3))
        expected, start = np.zeros_like(row), length + gap
        expected[1] = row[1] & ((gap < reach) | (np.arange(3 * start) // start == 1))
        equal(morpho.flood(row, (1, start), footprint=footprint), expected)


@pytest.mark.parametrize("shape", [(1100, 64), (130, 129), (520, 1030), (3, 70_000)], ids=str)
def test_thin_networks(engine, rng, shape):
    """The shapes pass the longest column and span, and the 64 blocks that are swept together."""
    y, x = np.indices(shape)
    turns = (y == 0) & (x % 4 == 1) | (y == shape[0] - 1) & (x % 4 == 3)
    snake, zigzags = (x % 2 == 0) | turns, (x + abs(y % 14 - 7)) % 5 == 0
    for lines in (
        snake,
        zigzags | (y == 1),
        (x % 64 == 63) | ((x - y) % 64 == 0),
        (x + y) % 2 == 0,
    ):
        mask = lines ^ (rng.random(shape) < rng.choice([0, 0.002]))
        mask[1, 0] = True
        for connectivity in (1, 2):
            expected = ski.flood(mask, (1, 0), connectivity=connectivity)
            assert np.array_equal(morpho.flood(mask, (1, 0), connectivity=connectivity), expected)


def test_short_rows_are_handed_to_union_find(engine, rng):
    image = (rng.random((60, 70, 3)) < 0.7).astype(np.uint8)
    image[9, 9, 1] = 1
    equal(morpho.flood_fill(image, (9, 9, 1), 7), np.where(ski.flood(image, (9, 9, 1)), 7, image))


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2)], ids=str)
def test_footprint_larger_than_the_image(shape):
    footprint = np.zeros((21, 21), bool)
    footprint[10, 10] = footprint[12, 10] = footprint[10, 12] = footprint[0, 20] = True
    expected = np.zeros(shape, bool)
    expected[::2, ::2] = True
    equal(morpho.flood(np.ones(shape), (0, 0), footprint=footprint), expected)


@pytest.mark.parametrize("dtype", DTYPES)
def test_dtypes_and_layouts(engine, rng, dtype):
    image = random_image(rng, (20, 70), dtype, levels=2)
    expected = ski.flood(image == image[9, 9], (9, 9))
    for layout in LAYOUTS.values():
        given = layout(image)
        equal(morpho.flood(given, (9, 9)), expected)
        equal(morpho.flood_fill(given, (9, 9), 0), np.where(expected, 0, image).astype(given.dtype))
        assert np.array_equal(given, image)


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int16", "int64", "float32", "float64"])
@pytest.mark.parametrize("tolerance", [0, 0.1, 0.3, 1, 2.5, -3, 1000])
def test_tolerances(dtype, tolerance):
    ramp = (np.arange(-60, 60) / 10 if dtype in FLOATS else np.arange(-60, 60)).astype(dtype)
    for seed in range(0, 120, 6):
        # scikit-image cuts the fractions off the bounds, rather than off the tolerance.
        expected = ski.flood(ramp, seed, tolerance=tolerance if dtype in FLOATS else int(tolerance))
        equal(morpho.flood(ramp, seed, tolerance=tolerance), expected)


@pytest.mark.parametrize("dtype", INTEGERS)
def test_tolerance_is_exact_at_the_limits(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    values = [low, low + 1, low + 2, high - 2, high - 1, high]
    for tolerance in (
        0.5,
        1,
        1.0,
        1.5,
        np.int8(-128),
        np.uint8(2),
        high - low - 1,
        10**400,
        np.inf,
    ):
        for seed, value in enumerate(values):
            reach = abs(tolerance.item() if isinstance(tolerance, np.generic) else tolerance)
            region = morpho.flood(np.array(values, dtype), seed, tolerance=tolerance)
            assert region.tolist() == [abs(other - value) <= reach for other in values]


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("tolerance", [0.5, 1, 1.5, 2, 3.9])
def test_tolerance_is_not_rounded_on_a_pedestal(dtype, tolerance):
    steps = np.arange(-6, 7, 2)  # No floats lie between these.
    ramp = (3 * 2.0 ** np.finfo(dtype).nmant + steps).astype(dtype)
    equal(morpho.flood(ramp, 3, tolerance=tolerance), abs(steps) <= tolerance)


@pytest.mark.parametrize(
    ("dtype", "fitting", "unfit"),
    [
        ("uint8", [255, 255.0, np.int64(0), True], [256, -1, np.int64(300), 256.0, 2.5, np.inf]),
        ("int64", [2**63 - 1, -(2**63)], [2**63, np.uint64(2**63), 2.0**63, -(2**63) - 1]),
        ("uint64", [2**64 - 1], [2**64, np.int8(-1), 10**400]),
        ("float16", [65504, np.inf], [1e5]),
        ("float64", [2**53, 2**100], [2**53 + 1, 10**400]),
    ],
)
def test_new_value_must_fit(dtype, fitting, unfit):
    image = np.ones(2, dtype)
    for value in fitting:
        assert morpho.flood_fill(image, 0, value).tolist() == [value] * 2
    for value in unfit:
        with pytest.raises(OverflowError, match="new_value"):
            morpho.flood_fill(image, 0, value, in_place=True)
    assert (image == 1).all()


def test_fractional_tolerance_of_huge_integers():
    assert morpho.flood(2**62 + np.arange(5), 2, tolerance=1.5).tolist() == [0, 1, 1, 1, 0]


@pytest.mark.parametrize("dtype", FLOATS)
def test_nan_and_infinities(dtype):
    image = np.array([-np.inf, 0, np.finfo(dtype).max, np.inf, np.inf, np.nan, 0], dtype)
    assert morpho.flood(image, 1, tolerance=np.inf).tolist() == [1, 1, 1, 1, 1, 0, 0]
    assert morpho.flood(image, 2, tolerance=10**400).tolist() == [0, 1, 1, 0, 0, 0, 0]
    assert morpho.flood(image, 3, tolerance=1).tolist() == [0, 0, 0, 1, 1, 0, 0]
    with pytest.raises(ValueError, match="NaN"):
        morpho.flood(image, 5)


@pytest.mark.parametrize("dtype", ["bool", "uint8", ">i2", "float16", "float32", "int64"])
@pytest.mark.parametrize("density", [0.3, 0.7, 1])
def test_fill_paints_what_flood_finds(engine, rng, dtype, density):
    image = (rng.random((70, 131)) < density).astype(dtype)
    image[30, 60], paint = 1, 0 if dtype == "bool" else 77
    expected = image.copy()
    expected[ski.flood(image != 0, (30, 60))] = paint
    for name in ("fortran", "strided", "unaligned"):
        given = LAYOUTS[name](image)
        equal(morpho.flood_fill(given, (30, 60), paint), expected.astype(given.dtype))
        morpho.flood_fill(given, (30, 60), paint, in_place=True)
        equal(given, expected.astype(given.dtype))


def test_fill_in_place():
    image = np.array([[1, 1, 5, 1], [2, 1, 5, 1]], np.uint8)
    view = image[:, ::-1]
    assert morpho.flood_fill(view, [0, -1], 7, tolerance=1, in_place=True) is view
    assert image.tolist() == [[7, 7, 5, 1], [7, 7, 5, 1]]
    for unfit, error in [([1, 2], TypeError), (LAYOUTS["read-only"](image[0]), ValueError)]:
        with pytest.raises(error, match="in place"):
            morpho.flood_fill(unfit, 0, 3, in_place=True)
    for paint, error in [(300, OverflowError), (np.nan, ValueError), ("1", TypeError)]:
        with pytest.raises(error, match="new_value"):
            morpho.flood_fill(image, (0, 0), paint, in_place=True)


def test_empty_image():
    equal(morpho.flood(np.zeros((0, 3)), ()), np.zeros((0, 3), bool))
    equal(morpho.flood_fill(np.zeros(0), (), 2), np.zeros(0))


@pytest.mark.parametrize(
    ("seed", "options", "error", "word"),
    [
        ((0, 3), {}, IndexError, "seed_point"),
        ((-4, 0), {}, IndexError, "seed_point"),
        ((0, 0, 0), {}, IndexError, "seed_point"),
        (0, {}, ValueError, "seed_point"),
        ((0.5, 0), {}, TypeError, "seed_point"),
        ((0, 0), {"tolerance": np.nan}, ValueError, "NaN"),
        ((0, 0), {"footprint": np.ones(3)}, ValueError, "footprint"),
        ((0, 0), {"footprint": np.ones((3, 2))}, ValueError, "odd"),
        ((0, 0), {"footprint": np.zeros((3, 3))}, ValueError, "empty"),
    ],
)
def test_bad_input(seed, options, error, word):
    with pytest.raises(error, match=word):
        morpho.flood(np.eye(3), seed, **options)


@pytest.mark.parametrize("footprint", [None, np.ones((3, 3))])
def test_memory_on_a_checkerboard(footprint):
    board = np.tile(np.eye(2, dtype=bool), (512, 512))
    region = morpho.flood(board, (500, 500), footprint=footprint)
    peak = peak_bytes(lambda: morpho.flood(board, (500, 500), footprint=footprint))
    equal(region, board)
    assert peak < 1.4 * board.size
