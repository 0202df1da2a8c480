import numpy as np
import pytest
import reference
from samples import DTYPES, LAYOUTS, equal, peak_bytes, random_image

from morpho import binary_rank_filter


def check(image, footprint, count):
    expected = reference.binary_rank_filter(image, footprint, count)
    equal(binary_rank_filter(image, footprint, count), expected)


@pytest.mark.parametrize(
    ("ndim", "sides", "windows"),
    [
        (1, [1, 2, 31, 64, 65, 257, 4097], [1, 2, 3, 40, 300]),
        (2, [1, 2, 7, 32, 33, 129], [1, 2, 3, 8, 21]),
        (3, [1, 2, 5, 33], [1, 2, 3, 7]),
        (4, [1, 3, 8], [1, 2, 4]),
    ],
)
def test_random_windows(engine, rng, ndim, sides, windows):
    for _ in range(60):
        image = random_image(rng, rng.choice(sides, ndim), bool)
        footprint = rng.random(rng.choice(windows, ndim)) < rng.choice([0, 0.1, 0.9, 1, 1])
        footprint.flat[rng.integers(footprint.size)] = True
        check(image, footprint, rng.integers(footprint.sum() * image.mean() + 1) + 1)


@pytest.mark.parametrize("shape", [(300_000,), (3, 140_000), (140_000, 2), (3, 70, 70)])
def test_long_rows_and_large_slabs(engine, rng, shape):
    image, footprint = rng.random(shape) < 0.5, np.ones((4,) * len(shape), bool)
    check(image, footprint, footprint.size // 3 + 1)
    footprint.flat[1] = False
    check(image, footprint, footprint.size // 3 + 1)


@pytest.mark.parametrize("window", [(15, 17), (16, 16), (255, 257), (256, 256), (700, 700)])
@pytest.mark.parametrize("hollow", [False, True])
def test_counts_at_the_limits_of_the_counters(engine, window, hollow):
    """In a full image, a count is the area of the window that is inside."""
    footprint = np.ones(window, bool)
    footprint[(window[0] - 1) // 2, (window[1] - 1) // 2] = not hollow
    at = np.arange(300)
    sides = (np.minimum(at + n // 2, 299) - np.maximum(at - (n - 1) // 2, 0) + 1 for n in window)
    counts = np.outer(*sides) - hollow
    for count in (0, 1, counts.max() // 2, counts.max(), int(counts.max()) + 1, 10**30):
        equal(binary_rank_filter(np.ones((300, 300), bool), footprint, count), counts >= count)


@pytest.mark.parametrize("dtype", DTYPES)
def test_dtypes_and_layouts(rng, dtype):
    image = random_image(rng, (9, 70), dtype) * (rng.random((9, 70)) < 0.5)
    for footprint in (np.ones((3, 4), dtype), np.tri(4, dtype=dtype)):
        expected = reference.binary_rank_filter(image, footprint, 3)
        for layout in (*LAYOUTS.values(), np.ndarray.tolist):
            equal(binary_rank_filter(layout(image), layout(footprint), 3), expected)


@pytest.mark.parametrize("shape", [(0,), (0, 1), (4, 0), (2, 0, 3)])
def test_empty_image(shape):
    equal(binary_rank_filter(np.ones(shape), np.ones((3,) * len(shape)), 1), np.ones(shape, bool))


def test_a_box_needs_little_but_the_result():
    image, footprint = np.ones((2000, 2000), bool), np.ones((301, 301), bool)
    assert peak_bytes(lambda: binary_rank_filter(image, footprint, 1000)) < 1.5 * image.nbytes


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([1, 0], [1], -1), ValueError, "count is -1"),
        (([1, 0], [1], 0.5), TypeError, "count is 0.5"),
        (([1, 0], [[1]], 1), ValueError, "footprint is 2-D"),
        (([1, 0], [0, 0], 1), ValueError, "footprint .* is empty"),
        (([1, 0], [(np.ones(3), 2)], 1), TypeError, "footprint is a sequence"),
        (([1, np.nan], [1], 1), ValueError, "NaN"),
        ((["a"], [1], 1), TypeError, "image has dtype"),
    ],
)
def test_errors(arguments, error, message):
    with pytest.raises(error, match=message):
        binary_rank_filter(*arguments)
