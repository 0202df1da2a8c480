import numpy as np
import pytest
from samples import DTYPES, INTEGERS, LAYOUTS, equal, peak_bytes, random_image
from scipy import ndimage as ndi
from skimage import morphology as ski

import morpho
from morpho._engines.components import adjacency

# Around the ends of a word and of a chunk, and with rows far shorter and longer than both.
SHAPES = [
    *[(1,), (63,), (64,), (4097,), (1, 1), (1, 130), (130, 1), (2, 2), (1500, 2), (700, 3)],
    *[(33, 63), (32, 64), (31, 65), (3, 2500), (150, 151), (5, 6, 7), (300, 2, 2), (2, 40, 70)],
    *[(20, 21, 22), (1, 9, 9), (9, 1, 9), (9, 9, 1), (9, 1, 1)],
]


def check(image, **options):
    labels, count = morpho.label(image, return_num=True, **options)
    expected, expected_count = ski.label(image, return_num=True, **options)
    equal(labels, expected)
    assert count == expected_count
    assert type(count) is int


@pytest.mark.parametrize("shape", [*SHAPES, (4, 5, 3, 6), (3, 2, 1, 4, 3)], ids=str)
def test_masks(engine, rng, shape):
    for connectivity in range(1, len(shape) + 1):
        for density in (0, 0.03, 0.2, 0.5, 0.97, 1):
            check(rng.random(shape) < density, connectivity=connectivity)


@pytest.mark.parametrize("shape", [(60, 20), (40, 64), (70, 333), (6, 9, 150)], ids=str)
@pytest.mark.parametrize("period", [2, 3, 5, 7])
def test_stripes(engine, rng, shape, period):
    """Stripes are linked a word at a time, wherever no flaw breaks or joins them."""
    for flaws in (0, 0.002, 0.03):
        sway = np.cumsum(rng.choice([-1, 0, 0, 0, 1], (*shape[:-1], 1)), axis=-2)
        phases = (np.arange(shape[-1]) + sway) % period
        mask = (phases < period // 2) ^ (rng.random(shape) < flaws)
        for connectivity in range(1, len(shape) + 1):
            check(mask, connectivity=connectivity)
            check(mask + phases, connectivity=connectivity)
        kept = ndi.binary_fill_holes(mask)  # This marks runs, which gives them a weight.
        equal(morpho.fill_holes(mask), kept)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_integers(engine, rng, shape):
    for connectivity in range(1, len(shape) + 1):
        for odds in ([0.25] * 4, [0.04, 0.9, 0.03, 0.03], [0.85, 0.05, 0.05, 0.05]):
            image = rng.choice(4, shape, p=odds).astype(rng.choice(INTEGERS))
            check(image, connectivity=connectivity, background=rng.choice([0, 1, -1]))


@pytest.mark.parametrize("connectivity", [1, 2, 3, 4])
def test_integers_in_four_dimensions(engine, rng, connectivity):
    image = rng.integers(0, 12, (4, 5, 3, 6))
    labels, count = morpho.label(image, 0, True, connectivity)
    parts = [ski.label(image == value, connectivity=connectivity) for value in range(1, 12)]
    assert count == sum(part.max() for part in parts)
    assert len(np.unique(np.stack([labels, *parts]).reshape(12, -1), axis=1).T) == count + 1
    assert (np.diff(np.unique(labels, return_index=True)[1][1:]) > 0).all()


@pytest.mark.parametrize("dtype", DTYPES)
def test_dtypes_and_layouts(engine, rng, dtype):
    image = random_image(rng, (13, 70), dtype, levels=3)
    image = np.trunc(image) if image.dtype.kind == "f" else image
    expected = ski.label(image)
    for layout in LAYOUTS.values():
        equal(morpho.label(layout(image)), expected)


@pytest.mark.parametrize("background", [None, 0, 1, True, 2, -1, 1.5, 257, np.int8(2)])
@pytest.mark.parametrize("dtype", ["bool", "uint8", "int16", "float32"])
def test_backgrounds(rng, dtype, background):
    image = rng.integers(0 if dtype == "uint8" else -2, 3, (9, 11)).astype(dtype)
    missing = rng.random(image.shape) < 0.2
    codes = np.where(image.astype(float) == (background or 0), 0, image.astype(int) + 3)
    kind = np.int32 if dtype == "bool" else np.int64
    equal(morpho.label(LAYOUTS["odd bytes"](image), background), ski.label(codes).astype(kind))
    masked = morpho.label(np.ma.array(image, mask=missing), background)
    equal(masked.filled(0), ski.label(codes * ~missing).astype(kind))
    if dtype == "float32":
        equal(morpho.label(np.where(missing, np.nan, image), background), masked.filled(0))


@pytest.mark.parametrize("size", [3, 50_000])
def test_fractions_are_refused(size):
    image = np.zeros(size, np.float32)
    image[-1] = -1e-9
    with pytest.raises(ValueError, match=r"label_image .*fraction"):
        morpho.label(image)


@pytest.mark.parametrize("spatial", [(1,), (70,), (9, 11), (1, 5), (40, 65), (4, 5, 3), (4, 5, 1)])
def test_a_stack_at_once_equals_its_slices(engine, rng, spatial):
    for dtype in ("bool", "int16"):
        stack = rng.integers(0, 2 if dtype == "bool" else 3, (3, 4, *spatial)).astype(dtype)
        options = {"connectivity": int(rng.integers(len(spatial))) + 1, "return_num": True}
        labels, count = morpho.label(stack, axes=range(2, stack.ndim), **options)
        total = 0
        for place in np.ndindex(3, 4):
            own, found = morpho.label(stack[place], **options)
            equal(labels[place], own + (own > 0) * own.dtype.type(total))
            total += found
        assert count == total


def test_periodic_among_many_short_axes(rng):
    """With every neighbour, a wrapped axis of 3 pixels is as good as none, and so is one of 2."""
    mask = np.zeros((3,) * 3 + (2,) * 6 + (12,), bool)
    mask.flat[rng.integers(mask.size, size=6)] = True
    labels = morpho.label(mask, periodic=[True] * 6 + [False] * 4)
    columns = tuple(range(9))
    equal(labels.max(axis=columns) > 0, mask.any(axis=columns))
    assert labels.max() == morpho.label(mask.any(axis=columns)).max()


def test_extreme_values_stay_apart():
    top = 2**64 - 1
    image = np.array([top, top - 1, top - 1, 0], np.uint64)
    assert morpho.label(image, background=top).tolist() == [0, 1, 1, 2]
    assert morpho.label(image, background=-1).tolist() == [1, 2, 2, 3]
    floats = np.array([np.inf, np.inf, 1e30, 2e30, -np.inf, 2.0**53])
    assert morpho.label(floats, background=-np.inf).tolist() == [1, 1, 2, 3, 0, 4]
    for absent in (2**53 + 1, 10**400):
        assert morpho.label(floats, background=absent).all()


def test_64_bit_forest(engine, rng, monkeypatch):
    monkeypatch.setattr(adjacency, "WIDE_SIZE", 0)
    image = rng.integers(0, 3, (70, 71))
    check(image)
    equal(morpho.label(image == 1), ski.label(image == 1).astype(np.int64))


def test_empty_images_lists_and_whole_floats():
    check(np.zeros((0, 3), bool))
    check(np.zeros((3, 0), np.uint8))
    check(np.eye(3, dtype=bool), connectivity=1.0)
    assert morpho.label([[1, 0, 1]]).tolist() == [[1, 0, 2]]


@pytest.mark.parametrize(
    ("image", "options", "error", "word"),
    [
        (np.eye(3), {"connectivity": 0}, ValueError, "connectivity"),
        (np.eye(3), {"connectivity": 3}, ValueError, "connectivity"),
        (np.eye(3), {"background": "0"}, TypeError, "background"),
        ([1j], {}, TypeError, "label_image"),
        (1, {}, ValueError, "label_image"),
    ],
)
def test_bad_input(image, options, error, word):
    with pytest.raises(error, match=word):
        morpho.label(image, **options)


def test_memory_on_a_checkerboard():
    board = np.tile(np.eye(2, dtype=bool), (512, 512))
    labels = morpho.label(board, connectivity=1)
    peak = peak_bytes(lambda: morpho.label(board, connectivity=1))
    assert labels[-1, -1] == board.size // 2
    assert peak < labels.nbytes + 2.5 * board.size


@pytest.mark.parametrize("shape", [(40, 3), (33, 64), (150, 131), (9, 20, 21)], ids=str)
def test_dithered_masks(engine, rng, shape):
    """Gaps of one pixel are bridged, but not across the ends of rows, planes or slices."""
    board = np.indices(shape).sum(axis=0) % 2 == 0
    stripes = np.indices(shape)[-1] % 2 == 0
    for pattern in (board, stripes):
        for density in (0.2, 0.5, 0.9, 1):
            mask = pattern & (rng.random(shape) < density) | (rng.random(shape) < 0.01)
            labels = ski.label(mask)
            kept = mask & (np.bincount(labels.ravel())[labels] > 4)
            for workers in {morpho.get_workers(), 2}:
                with morpho.set_workers(workers):
                    check(mask)
                    equal(morpho.remove_small_objects(mask, 5, len(shape)), kept)


@pytest.mark.parametrize("workers", [2, 5])
def test_components_across_the_seams_of_a_large_image(rng, workers):
    mask = rng.random((900, 1100)) < 0.59
    with morpho.set_workers(workers):
        np.testing.assert_equal(
            morpho.label(mask, return_num=True, connectivity=1), ndi.label(mask)
        )


@pytest.mark.parametrize(("ndim", "count", "meant"), [(2, 4, 1), (2, 8, 2), (3, 6, 1), (3, 26, 3)])
def test_error_translates_a_count_of_neighbours(ndim, count, meant):
    with pytest.raises(ValueError, match=f"use connectivity={meant}$"):
        morpho.label(np.ones((2,) * ndim), connectivity=count)
