"""Every method of the rank engine, against the definition."""

import runpy

import numpy as np
import pytest
import reference
from checkout import CHECKOUT
from samples import INTEGERS, LAYOUTS, equal, random_footprint, random_image, random_shape
from skimage.morphology import ball, diamond, disk

import morpho
from morpho._core.dtypes import TYPE_CODES
from morpho._engines.ranks import selection as ranks
from morpho._kernels.ranks import selection
from morpho._operators.ranks.median import centred_cells

METHODS = ["network", "columns", "rows"]
TYPES = [*INTEGERS, "float32", "float64"]
BORDERS = ["reflect", "constant", "nearest", "mirror", "wrap"]
COMPILED = [np.ones((3, 3)), np.ones((5, 5)), disk(1), disk(2), disk(3), np.ones((3, 3, 3))]


def check(image, footprint, method, rank=None, mode="reflect", cval=0, present=None):
    cells = centred_cells(footprint, image.ndim)
    rank = cells.total // 2 if rank is None else rank
    expected = reference.rank_filter(image, rank, footprint, mode, cval, present)
    equal(ranks.select(image, cells, rank, mode, cval, present, method=method), expected)


def method_for(image, footprint, wanted="fastest"):
    cells, code = centred_cells(footprint, image.ndim), TYPE_CODES[image.dtype]
    out = np.empty_like(image)
    return selection.select(image, out, code, cells, cells.total // 2, -1, "wrap", 0, None, wanted)


def some_footprint(rng, ndim, method):
    if method != "columns" or ndim == 1:
        return random_footprint(rng, ndim, [40, 8, 4, 3][ndim - 1])
    shapes = [disk(rng.integers(1, 5)), np.ones(rng.integers(2, 8, 2))]
    shapes += [ball(rng.integers(1, 3)), np.ones(rng.integers(2, 5, 3))] * (ndim > 2)
    footprint = shapes[rng.integers(len(shapes))]
    return footprint.reshape((1,) * (ndim - footprint.ndim) + footprint.shape)


@pytest.mark.parametrize("method", METHODS)
def test_any_dtype_window_rank_and_border(engine, rng, method):
    for dtype in TYPES * 4:
        ndim = int(rng.integers(1, 5))
        image = random_image(rng, random_shape(rng, ndim, 3000), dtype, rng.choice([0, 0, 3, 40]))
        footprint = some_footprint(rng, ndim, method)
        rank = rng.integers(np.count_nonzero(footprint))
        check(image, footprint, method, rank, rng.choice(BORDERS).item(), image.flat[0])


@pytest.mark.parametrize("method", METHODS)
def test_missing_pixels_shrink_the_rank(engine, rng, method):
    for dtype in ["uint8", "int16", "uint32", "int64", "float32", "float64"] * 4:
        ndim = int(rng.integers(1, 4))
        image = random_image(rng, random_shape(rng, ndim, 3000), dtype)
        present, cval = rng.random(image.shape) > rng.choice([0.002, 0.1, 0.9, 1]), 0
        if image.dtype.kind == "f":
            image[rng.random(image.shape) < 0.1] = rng.choice([np.inf, -np.inf])
            image[~present] = rng.choice([np.nan, -np.nan])
            present, cval = None, rng.choice([0, np.nan])
        footprint = some_footprint(rng, ndim, method)
        rank = rng.integers(np.count_nonzero(footprint))
        check(image, footprint, method, rank, rng.choice(BORDERS).item(), cval, present)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "float32", "float64"])
def test_compiled_medians(engine, rng, dtype):
    for footprint in COMPILED:
        for shape in [(3, 11, 37), (1, 1, 2), (5, 6, 65)]:
            image = random_image(rng, shape[-footprint.ndim :], dtype)
            check(image, footprint, "fastest", mode=rng.choice(BORDERS).item())


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_compiled_medians_with_nan(engine, rng, dtype):
    for footprint in COMPILED:
        for share in (0.004, 0.3, 0.9):
            image = random_image(rng, (3, 21, 37)[-footprint.ndim :], dtype)
            image[rng.random(image.shape) < 0.1] = rng.choice([np.inf, -np.inf])
            image[rng.random(image.shape) < share] = np.nan
            check(image, footprint, "fastest", mode=rng.choice(BORDERS).item())
        check(np.nan_to_num(image), footprint, "fastest", mode="constant", cval=np.nan)


@pytest.mark.parametrize("dtype", ["uint8", "float64"])
def test_long_rows_are_read_in_place(engine, rng, dtype):
    """Tiles away from the top and the bottom are not padded, and must still see NaN."""
    width = 4001 // np.dtype(dtype).itemsize
    image = random_image(rng, (50, width), dtype)
    check(image, disk(1), "fastest", mode="wrap")
    for x in [0, 7, 8, width // 2, width - 1] * (dtype == "float64"):
        holed = image.copy()
        holed[24:26, x] = np.nan
        check(holed, np.ones((3, 3)), "fastest", mode="wrap")


@pytest.mark.parametrize("dtype", ["uint8", "int8"])
def test_histograms(engine, rng, dtype):
    for turn in range(24):
        ndim = int(rng.integers(1, 4))
        image = random_image(rng, random_shape(rng, ndim, 1500), dtype, rng.choice([0, 2, 40]))
        if turn % 3 == 0:  # Then a rank stays in one coarse bin for a while, and comes back to it.
            image = np.sort(image, axis=0) // 4 + np.int8(rng.integers(30)).astype(dtype)
        footprint = np.ones(rng.integers(1, [70, 14, 6][ndim - 1], ndim))
        present = rng.random(image.shape) > rng.choice([0.1, 0.97]) if turn % 2 else None
        assert method_for(image, footprint, "histograms") == "histograms"
        rank, mode = rng.integers(footprint.size), rng.choice(BORDERS).item()
        check(image, footprint, "histograms", rank, mode, image.flat[0], present)


@pytest.mark.parametrize("sides", [(255, 257), (256, 256), (9, 201)])
def test_histograms_of_16_and_32_bits(engine, rng, sides):
    image = random_image(rng, (150 if sides[0] < 100 else 3, 1000), "uint8")
    image[:, 200:600] = 255  # A whole window in one bin.
    cells = centred_cells(np.ones(sides), 2)
    for present in (None, rng.random(image.shape) < 0.9):
        arguments = image, cells, cells.total // 3, "reflect", 0, present
        expected = ranks.select(*arguments, method="columns")
        equal(ranks.select(*arguments, method="histograms"), expected)


def test_compiled_medians_of_colours(engine, rng):
    for footprint in COMPILED[:-1]:
        for shape in [(9, 30, 3), (70, 400, 4)]:
            check(random_image(rng, shape, "uint8"), footprint[..., None], "fastest")


def test_interleaved_channels(engine, rng):
    for shape, dtype in [((9, 30, 3), "uint8"), ((30, 300, 4), "float64"), ((4, 2, 15), "int32")]:
        image = random_image(rng, shape, dtype)
        for footprint in (disk(2), np.ones((3, 3)), random_footprint(rng, 2, 4)):
            check(image, footprint[..., None], "network", mode=rng.choice(BORDERS).item(), cval=7)
    holed = np.where(rng.random((6, 40, 3)) < 0.1, np.nan, rng.random((6, 40, 3)))
    check(holed, np.ones((3, 5, 1)), "network")


@pytest.mark.parametrize("method", METHODS)
def test_several_tiles_along_each_axis(engine, rng, method):
    check(random_image(rng, (101, 290), "float64"), np.ones((3, 4)), method)
    check(random_image(rng, (19, 35, 50), "uint16"), ball(1), method, 2)


@pytest.mark.parametrize("method", METHODS)
def test_layouts(rng, method):
    for dtype in ["uint8", "int16", "float64"]:
        image = random_image(rng, (20, 70), dtype)
        expected, cells = reference.rank_filter(image, 4, disk(2)), centred_cells(disk(2), 2)
        for layout in LAYOUTS.values():
            equal(ranks.select(layout(image), cells, 4, "reflect", method=method), expected)
        for out in (np.asfortranarray(image), np.empty((40, 140), dtype)[::-2, ::2]):
            assert ranks.select(image, cells, 4, "reflect", out=out, method=method) is out
            equal(out, expected)


@pytest.mark.parametrize("method", ["columns", "rows"])
def test_values_that_differ_only_in_their_last_bits(rng, method):
    """The sort goes by leading digits, and must come back for the ties."""
    clusters = rng.choice([-(2**62), 0, 2**40, 2**62], (40, 70))
    image = clusters + rng.integers(0, 2 ** rng.choice([1, 9, 30], clusters.shape))
    check(image, np.ones((5, 5)), method)
    check(np.where(clusters == 0, 1e300, 1 + image % 4096 * 2.0**-52), np.ones((5, 5)), method)


@pytest.mark.parametrize(
    ("footprint", "method"),
    [
        (np.ones((32, 32)), "network"),
        (np.ones((25, 41)), "rows"),
        (np.ones((16, 16)), "columns"),
        (disk(181), "columns"),
        (disk(300), "columns"),
        (np.ones((200, 200)), "columns"),
        (np.ones((2, 2048)), "columns"),
        (np.ones((2, 2049)), "rows"),
        (diamond(4), "rows"),
        (np.pad(disk(4), 1), "columns"),
        (disk(4)[1:-1], "rows"),
    ],
)
def test_both_sides_of_each_methods_limits(rng, footprint, method):
    image = random_image(rng, (3, 4), "uint16")
    wanted = "network" if footprint.size in (1024, 1025) else "columns"
    assert method_for(image, footprint, wanted) == method
    cells = centred_cells(footprint, 2)
    padded = np.pad(image, [(side // 2, side // 2) for side in footprint.shape], "wrap")
    windows = np.lib.stride_tricks.sliding_window_view(padded, footprint.shape)[:3, :4]
    expected = np.sort(windows[..., footprint > 0])[..., cells.total // 3]
    equal(ranks.select(image, cells, cells.total // 3, "wrap", method=wanted), expected)


@pytest.mark.parametrize("radius", [180, 181])
def test_wide_disks_to_the_pixel(rng, radius):
    """Among distinct values, one wrong pixel on the outline would change the median."""
    image, footprint = random_image(rng, (2 * radius + 3,) * 2, "uint32"), disk(radius) > 0
    result = morpho.median(image, footprint)
    for y, x in np.ndindex(3, 3):
        window = image[y : y + len(footprint), x : x + len(footprint)][footprint]
        assert result[radius + y, radius + x] == np.sort(window)[len(window) // 2]


@pytest.mark.parametrize("shape", [(15, 17), (16, 16)])
def test_bytes_count_up_to_255_missing_pixels(rng, shape):
    image = random_image(rng, (20, 30), "uint8")
    check(image, np.ones(shape), "network", present=rng.random(image.shape) < 0.99)


@pytest.mark.parametrize("shape", [(18, 25), (30, 30), (450, 1), (6, 5, 15)])
def test_the_largest_networks_can_name_their_slots(rng, shape):
    """Missing pixels call for every rank up to the wanted one, of each output in a block."""
    image = np.zeros((32, 32, 32) if len(shape) == 3 else (512, 32), np.float32)
    image.flat[0] = np.nan
    cells = centred_cells(np.ones(shape), image.ndim)
    equal(ranks.select(image, cells, cells.total - 2, "nearest", method="network"), image)


def test_the_method_follows_the_window():
    image = np.zeros((200, 256), np.float32)
    assert method_for(image, disk(4)) == "network"
    assert method_for(image, disk(20)) == "columns"
    assert method_for(image.astype(np.uint8), np.ones((31, 31))) == "histograms"
    assert method_for(image, diamond(20)) == "rows"
    assert method_for(image.ravel(), np.ones(301)) == "rows"


def test_masks_are_counted_in_slabs(rng, monkeypatch):
    monkeypatch.setattr(ranks, "_SLAB_BYTES", 500)
    monkeypatch.setattr(ranks, "_LEAST_COUNTED_PIXELS", 0)
    monkeypatch.setattr(ranks, "select", None)
    for shape, footprint in [((2000,), np.ones(30)), ((70, 40), disk(4)), ((2, 9, 1), ball(2))]:
        mask, cells = random_image(rng, shape, bool), centred_cells(footprint, len(shape))
        for mode, cval in [*((mode, 0) for mode in BORDERS), ("constant", 1)]:
            rank = int(rng.integers(1, cells.total - 1))
            expected = reference.rank_filter(mask, rank, footprint, mode, cval)
            equal(ranks.rank_filter(LAYOUTS["odd bytes"](mask), cells, rank, mode, cval), expected)


@pytest.mark.skipif(not (CHECKOUT / "morpho").exists(), reason="needs the sources")
def test_the_compiled_networks_are_the_generators():
    written = runpy.run_path(str(CHECKOUT / "tools" / "write_networks.py"))["header"]()
    assert (CHECKOUT / "morpho" / "_kernels" / "ranks" / "compiled.h").read_text("utf-8") == written
