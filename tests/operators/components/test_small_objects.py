import numpy as np
import pytest
import reference
from samples import INTEGERS, LAYOUTS, equal, peak_bytes, random_image
from skimage import morphology as ski
from versions import SKIMAGE

import morpho
from morpho._core.dtypes import TYPE_CODES
from morpho._engines.components import adjacency
from morpho._engines.components.select import fill_mask_holes, remove_marked_mask_objects
from morpho._kernels.components import label_sizes

NAMES = ["remove_small_objects", "remove_small_holes"]
SHAPES = [(1,), (200,), (1, 70), (70, 1), (2, 2), (90, 3), (9, 64), (40, 67), (7, 8, 9), (6, 1, 20)]
MARKED = [
    (fill_mask_holes, reference.fill_holes),
    (remove_marked_mask_objects, reference.remove_marked_objects),
]


def by_skimage(name, image, max_size, connectivity=1):
    if SKIMAGE < (0, 26):
        return getattr(ski, name)(image, max_size + 1, connectivity)
    return getattr(ski, name)(image, max_size=max_size, connectivity=connectivity)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [*SHAPES, (2, 5000), (150, 130), (3, 4, 5, 6)], ids=str)
def test_masks(engine, rng, name, shape):
    for connectivity in range(1, len(shape) + 1):
        for density in (0, 0.01, 0.3, 0.6, 0.99, 1):
            mask = rng.random(shape) < density
            options = {"connectivity": connectivity, "max_size": rng.choice([0, 1, 4, 90])}
            equal(getattr(morpho, name)(mask, **options), by_skimage(name, mask, **options))


@pytest.mark.parametrize("wide_size", [0, adjacency.WIDE_SIZE])
@pytest.mark.parametrize("shape", [(9000,), (2, 4500), (100, 90)], ids=str)
def test_areas_are_exact_across_bands(engine, monkeypatch, shape, wide_size):
    monkeypatch.setattr(adjacency, "WIDE_SIZE", wide_size)
    mask = np.ones(shape, bool)
    mask.flat[:5] = False
    equal(morpho.remove_small_objects(mask, max_size=8994), mask)
    assert not morpho.remove_small_objects(mask, max_size=8995).any()


@pytest.mark.parametrize("dtype", INTEGERS)
def test_labels(engine, rng, dtype):
    values = random_image(rng, 900, dtype) & np.iinfo(dtype).max
    labels = np.repeat(rng.choice([*values, *values[:300] * 0], 5000), rng.integers(1, 30, 5000))
    _, inverse, areas = np.unique(labels, return_inverse=True, return_counts=True)
    limit = np.median(areas)
    expected = np.where(areas[inverse] > limit, labels, 0)
    equal(morpho.remove_small_objects(labels, max_size=limit), expected)


@pytest.mark.parametrize("run", [1, 40])
@pytest.mark.parametrize("dtype", ["u1", "i2", "u4", "i8"])
def test_small_labels_in_short_and_long_runs(engine, rng, dtype, run):
    labels = np.repeat(rng.integers(0, 256, 70_001 // run).astype(dtype), run)
    areas = np.bincount(labels.astype(int))
    limit = np.median(areas)
    expected = np.where(areas[labels] > limit, labels, 0)
    equal(morpho.remove_small_objects(labels, max_size=limit), expected)


@pytest.mark.parametrize("limit", [1, 254, 255, 256])
@pytest.mark.parametrize("dtype", ["u2", "i4", "u8"])
def test_nearly_a_label_a_pixel(engine, rng, dtype, limit):
    labels = np.concatenate([np.arange(20_001), np.repeat([5, 6, 7, 8], [253, 254, 255, 256])])
    for image in (labels.astype(dtype), rng.permutation(labels).astype(dtype)):
        expected = np.where(np.bincount(labels)[image] > limit, image, 0)
        equal(morpho.remove_small_objects(image, max_size=limit), expected)


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(rng, layout):
    mask = rng.random((20, 70)) < 0.5
    for name in NAMES:
        expected = by_skimage(name, mask, 3)
        equal(getattr(morpho, name)(layout(mask), max_size=3), expected)
        if (out := layout(~mask)).flags.writeable:
            assert getattr(morpho, name)(layout(mask), max_size=3, out=out) is out
            equal(out, expected)
    labels = layout(ski.label(mask, connectivity=1))
    expected = by_skimage(NAMES[0], labels, 3)
    equal(morpho.remove_small_objects(labels, max_size=3), expected)
    markers = rng.random(mask.shape) < 0.02
    for ours, theirs in MARKED:
        equal(ours(layout(mask), markers, 1), theirs(mask, markers, 1))
        equal(ours(mask, layout(markers), 1), theirs(mask, markers, 1))


@pytest.mark.parametrize("shift", [0, 1, 40])
def test_out_may_overlap(engine, rng, shift):
    mask = rng.random((120, 70)) < 0.5
    for name, image in [(NAMES[0], mask), (NAMES[1], mask), (NAMES[0], ski.label(mask))]:
        image = image.copy()
        expected = by_skimage(name, image[:80], 3)
        getattr(morpho, name)(image[:80], max_size=3, out=image[shift : shift + 80])
        equal(image[shift : shift + 80], expected)


@pytest.mark.parametrize("limit", [254, 255, 256, 65534, 65535, 65536])
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_areas_at_the_ends_of_narrow_counters(engine, rng, limit, is_shuffled):
    labels = np.repeat(np.int32([1, 2, 3]), [limit, limit + 1, 2 * limit + 3])
    labels = rng.permutation(labels) if is_shuffled else labels
    equal(morpho.remove_small_objects(labels, max_size=limit), labels * (labels > 1))


def test_areas_beyond_the_cache(rng):
    labels = rng.permutation(np.append(np.arange(300_000), np.full(70_000, 299_998)))
    equal(morpho.remove_small_objects(labels, max_size=70_000), labels * (labels == 299_998))


def test_thresholds():
    mask = np.repeat([True, False, True], [63, 1, 64])
    for options, kept in [({}, 64), ({"max_size": 62.9}, 127), ({"max_size": np.inf}, 0)]:
        assert morpho.remove_small_objects(mask, **options).sum() == kept
        assert (~morpho.remove_small_holes(~mask, **options)).sum() == kept
    for size, kept in [(-5, 127), (63, 127), (63.5, 64), (64, 64), (65, 0), (10**30, 0)]:
        assert morpho.remove_small_objects(mask, min_size=size).sum() == kept
        assert (~morpho.remove_small_holes(~mask, area_threshold=size)).sum() == kept


def test_connectivity_is_clamped():
    diagonal = np.eye(3, dtype=bool)
    equal(morpho.remove_small_objects(diagonal, 2, 8), diagonal)
    assert not morpho.remove_small_objects(diagonal, 2, 0).any()


def test_the_dtype_of_out_changes_no_object():
    out = np.full(4, 9, np.uint8)
    mask = np.array([1, 1, 0, 1], bool)
    assert morpho.remove_small_objects(mask, 2, out=out).tolist() == [1, 1, 0, 0]
    assert morpho.remove_small_objects([2, 2, 258, 3], 2, out=out).tolist() == [2, 2, 0, 0]
    with pytest.raises(OverflowError, match="out"):
        morpho.remove_small_objects([258, 258, 2, 0], 2, out=out)
    assert out.tolist() == [2, 2, 0, 0]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("spatial", [(1,), (70,), (9, 11), (40, 65), (4, 5, 3)])
def test_a_stack_at_once_equals_its_slices(engine, rng, name, spatial):
    function, masks = getattr(morpho, name), rng.random((7, *spatial)) < 0.5
    options = {"connectivity": int(rng.integers(len(spatial))) + 1, "max_size": 3}
    expected = np.stack([function(mask, **options) for mask in masks])
    for stack in (masks, np.asfortranarray(masks)):
        equal(function(stack, axes=range(1, masks.ndim), **options), expected)


def test_labels_are_counted_in_each_slice():
    labels = np.array([[5, 5, 7], [5, 7, 7]])
    assert morpho.remove_small_objects(labels, 2, axes=1).tolist() == [[5, 5, 0], [0, 7, 7]]


def test_warnings():
    with pytest.warns(UserWarning, match="one label"):
        assert morpho.remove_small_objects([1, 0, 1], 2).tolist() == [1, 0, 1]
    with pytest.warns(UserWarning, match="boolean"):
        equal(morpho.remove_small_holes([4, 0, 7, 0, 0], 2), np.array([1, 1, 1, 0, 0], bool))


def test_empty_images():
    for dtype in (bool, np.int16):
        equal(morpho.remove_small_objects(np.zeros((0, 2), dtype)), np.zeros((0, 2), dtype))
    equal(fill_mask_holes(np.zeros((2, 0), bool), None, 1), np.zeros((2, 0), bool))


@pytest.mark.parametrize("name", NAMES)
def test_bad_input(name):
    function, mask, out = getattr(morpho, name), np.ones(3, bool), np.zeros(3, bool)
    for error, word, args, options in [
        (TypeError, "float64", (np.ones(3),), {}),
        (ValueError, "both", (mask, 2), {"max_size": 63}),
        (ValueError, "NaN", (mask,), {"max_size": np.nan}),
        (TypeError, "connectivity", (mask, 2, "1"), {}),
        (ValueError, "out", (mask[:2],), {}),
        (TypeError, "out", (mask,), {"out": np.zeros(3)}),
    ]:
        with pytest.raises(error, match=word):
            function(*args, **{"out": out, **options})
    assert not out.any()


def test_negative_labels():
    out = np.zeros(2, int)
    with pytest.raises(ValueError, match="negative label -3"):
        morpho.remove_small_objects([2, -3], out=out)
    assert not out.any()


@pytest.mark.parametrize(("ours", "theirs"), MARKED, ids=["holes", "objects"])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_marked_components(engine, rng, ours, theirs, shape):
    for density in (0, 0.3, 0.7, 1):
        mask, connectivity = rng.random(shape) < density, rng.integers(len(shape)) + 1
        for markers in (None, np.zeros(shape, bool), rng.random(shape) < 0.2):
            equal(ours(mask, markers, connectivity), theirs(mask, markers, connectivity))


def test_one_marker_reaches_across_bands(engine):
    line = np.arange(9000) != 10
    for place in (11, 4500, 8999):
        left = remove_marked_mask_objects(line, np.arange(9000) == place, 1)
        equal(left, np.arange(9000) < 10)


@pytest.mark.parametrize("name", NAMES)
def test_masks_need_no_label_image(rng, name):
    board = np.tile(np.eye(2, dtype=bool), (512, 512))
    for mask, bound in [(board, 2.5), (rng.random(board.shape) < 0.5, 1.5), (board | True, 0.5)]:
        assert peak_bytes(getattr(morpho, name), mask, out=mask.copy()) < bound * mask.size


def test_memory_does_not_grow_with_label_values(rng):
    labels = rng.integers(0, 5000, 100_000)
    peaks = [peak_bytes(morpho.remove_small_objects, labels << shift) for shift in range(51)]
    # Small labels are counted in an array, and all larger ones in the same hash table.
    assert max(peaks[5:]) < 1.02 * min(peaks[5:])
    assert max(peaks) < 2 * labels.nbytes


@pytest.mark.parametrize("gap", [0, 8, 56, 64])
def test_labels_are_copied_whole_wherever_the_result_lies(rng, gap):
    """Long copies take another path when the target lies just after the source within a page."""
    memory = np.zeros(3 * 4096, np.int64)
    labels, result = memory[:4003], memory[4096 + gap // 8 :][:4003]
    labels[:] = np.repeat(rng.permutation(200), rng.integers(21, 99, 200))[:4003]
    label_sizes.remove_rare(result, labels, TYPE_CODES[labels.dtype], 50, 255)
    equal(result, np.where(np.bincount(labels)[labels] > 50, labels, 0))
