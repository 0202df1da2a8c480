"""What only RunLengthImage has: its runs and its filter."""

import tracemalloc

import numpy as np
import pytest
from samples import INTEGERS, equal

from morpho import RunLengthImage
from morpho._core.windows import box, from_cells

BORDERS = [("constant", False), ("constant", True)] + [
    (mode, True) for mode in ("nearest", "reflect", "mirror", "wrap")
]
PAD_MODES = {"reflect": "symmetric", "mirror": "reflect", "nearest": "edge", "wrap": "wrap"}


def assert_holds(image, mask):
    """Check the runs, so that ones that touch or are empty do not pass."""
    edges = np.argwhere(np.diff(mask, prepend=False, append=False))
    assert image.shape == mask.shape
    equal(np.array(image.runs), np.array([*edges[::2].T, edges[1::2, 1]]))


def slow_filter(mask, window, maximum, mode, outside):
    if mode == "constant":
        padded = np.pad(mask, max(window.reach), constant_values=outside)
    else:
        padded = np.pad(mask, max(window.reach), PAD_MODES[mode])
    views = np.lib.stride_tricks.sliding_window_view(padded, mask.shape)
    shifted = views[tuple((window.offsets() + max(window.reach)).T)]
    return shifted.any(axis=0) if maximum else shifted.all(axis=0)


def random_window(rng):
    shape = rng.choice([1, 2, 3, 4, 7, 15, 26], 2)
    low = rng.integers(-30, 30, 2) if rng.random() < 0.3 else -((shape - 1) // 2)
    cells = rng.random(shape) < rng.choice([0, 0.1, 0.8, 1, 1])
    cells[rng.integers(shape[0])] = True
    if rng.random() < 0.4:
        cells[:, rng.integers(shape[1])] = True
    return from_cells(cells, tuple(low.tolist()))


@pytest.mark.parametrize(("mode", "outside"), BORDERS)
def test_filter(engine, rng, mode, outside):
    disk = from_cells(np.hypot(*np.ogrid[-4:5, -4:5]) <= 4)
    for trial in range(80):
        shape = rng.choice([1, 2, 3, 9, 40, 65], 2)
        window, maximum = random_window(rng) if trial % 10 else disk, bool(rng.integers(2))
        density = rng.choice([0, 0.3 / window.dense().sum(), 0.02, 0.3])
        mask = (rng.random(shape) < density) == maximum
        result = RunLengthImage(mask)._filter(window, mode, maximum=maximum, outside=outside)
        assert_holds(result, slow_filter(mask, window, maximum, mode, outside))


@pytest.mark.parametrize(("mode", "outside"), BORDERS)
def test_absurd_box(rng, mode, outside):
    mask = rng.random((6, 7)) < 0.1
    for maximum in (False, True):
        for low, high in [((-1, -1), (1, 1)), ((0, -1), (1, 0)), ((-1, 0), (0, 0))]:
            huge, large = (
                box(*(tuple(size * sign for sign in end) for end in (low, high)))
                for size in (10**30, 20)
            )
            result = RunLengthImage(mask == maximum)._filter(
                huge, mode, maximum=maximum, outside=outside
            )
            assert_holds(result, slow_filter(mask == maximum, large, maximum, mode, outside))


def test_filter_of_an_empty_image():
    for shape in [(0, 0), (0, 3), (3, 0)]:
        mask = np.ones(shape, bool)
        assert_holds(
            RunLengthImage(mask)._filter(
                box((-1, -1), (1, 1)), "wrap", maximum=True, outside=False
            ),
            mask,
        )


def test_widest_image():
    width = 2**31 - 1
    image = RunLengthImage.from_runs((3, width), [1], [width - 1], [width])
    assert (~image).count() == 3 * width - 1
    for mode, count in [("wrap", 15), ("reflect", 9)]:
        assert (
            image._filter(box((-1, -2), (1, 2)), mode, maximum=True, outside=False).count() == count
        )


@pytest.mark.parametrize("dtype", INTEGERS)
def test_from_runs_takes_any_order_and_overlap(rng, dtype):
    for count in (0, 1, 10, 200):
        rows, starts = rng.integers(0, 20, count), rng.integers(0, 101, count)
        stops = np.minimum(starts + rng.integers(0, 20, count), 100)
        mask = np.zeros((20, 100), bool)
        for row, start, stop in zip(rows, starts, stops, strict=True):
            mask[row, start:stop] = True
        runs = np.array([rows, starts, stops], dtype)
        assert_holds(RunLengthImage.from_runs(mask.shape, *runs), mask)
        assert_holds(RunLengthImage.from_runs(mask.shape, *runs.tolist()), mask)
        assert_holds(RunLengthImage(mask), mask)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (((4, 5), [0, 4], [0, 0], [1, 1]), ValueError, r"rows\[1\] is 4, outside"),
        (((4, 5), [0], [-1], [1]), ValueError, r"starts\[0\] is -1, outside"),
        (((4, 5), [0], [0], [6]), ValueError, r"stops\[0\] is 6, outside"),
        (((4, 5), [0], [0], [2**64 - 1]), ValueError, r"stops\[0\] .* outside"),
        (((4, 5), [0], [3], [2]), ValueError, r"stops\[0\] is 2; .* start, 3"),
        (((4, 5), [0], [0, 1], [2]), ValueError, "starts has shape"),
        (((4, 5), [[0]], [0], [2]), ValueError, "rows is 2-D"),
        (((4, 5), [0], [0.5], [2]), TypeError, "starts has dtype float64"),
        (((4, 5, 6), [], [], []), ValueError, "shape is"),
        ((4, [], [], []), TypeError, "shape is"),
        (((4, -5), [], [], []), ValueError, r"shape\[1\]"),
        (((10**12, 5), [], [], []), ValueError, "sides of at most"),
    ],
)
def test_from_runs_errors(arguments, error, message):
    with pytest.raises(error, match=message):
        RunLengthImage.from_runs(*arguments)


def test_memory_follows_the_runs(rng):
    """Open and dilate 10^10 pixels: 10,000 squares of side 100, a million runs in all."""
    corners = 1000 * np.indices((100, 100)).reshape(2, -1) + rng.integers(100, 700, (2, 10_000))
    rows, starts = (corners[0, :, None] + np.arange(100)).ravel(), corners[1].repeat(100)
    window = box((-25, -25), (25, 25))
    tracemalloc.start()
    try:
        image = RunLengthImage.from_runs((100_000, 100_000), rows, starts, starts + 100)
        opened = image._filter(window, "reflect", maximum=False, outside=False)._filter(
            window, "wrap", maximum=True, outside=False
        )
        dilated = opened._filter(window, "reflect", maximum=True, outside=False)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (image.count(), (opened ^ image).count()) == (10**8, 0)
    assert dilated.count() == 10_000 * 150**2
    assert peak < 100e6
