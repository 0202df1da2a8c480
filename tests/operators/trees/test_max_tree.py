import numpy as np
import pytest
from samples import DTYPES, FLOATS, LAYOUTS, equal, peak_bytes, random_image
from scipy import ndimage
from skimage import morphology as ski

import morpho
from morpho._engines.trees import grid


def ranks(image):
    """Return an image in the same order that scikit-image takes, whatever the dtype."""
    return np.unique(image, return_inverse=True)[1].reshape(image.shape)


def slow_parents(image, connectivity):
    structure = ndimage.generate_binary_structure(image.ndim, connectivity)
    flat, parent = image.ravel(), np.empty(image.size, np.int64)
    tops = []
    for level in np.unique(image)[::-1]:
        labels = ndimage.label(image >= level, structure)[0].ravel()
        for label in np.unique(labels[flat == level]):
            own = np.flatnonzero((labels == label) & (flat == level))
            parent[[*own, *(top for top in tops if labels[top] == label)]] = own[0]
            tops = [top for top in tops if labels[top] != label] + [own[0]]
    return parent.reshape(image.shape)


def check_against_skimage(image, connectivity=1):
    parent, order = ski.max_tree(ranks(image), connectivity)
    ours = morpho.max_tree(image, connectivity)
    equal(ours[0], parent)
    equal(ours[1], order)
    labels = ski.max_tree_local_maxima(ranks(image), connectivity, parent, order)
    equal(morpho.max_tree_local_maxima(image, connectivity), labels)
    equal(morpho.max_tree_local_maxima(image, parent=parent, tree_traverser=order), labels)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(3,), (70,), (4, 5), (17, 31), (4, 3, 5)])
def test_matches_skimage(rng, dtype, shape):
    for levels in (None, 1, 4):
        connectivity = rng.integers(1, len(shape) + 1)
        check_against_skimage(random_image(rng, shape, dtype, levels), connectivity)


@pytest.mark.parametrize(
    "shape", [(1,), (2,), (1, 1), (1, 9), (9, 2), (2, 9), (3, 4, 3, 5), (2, 1, 2, 2, 3)]
)
def test_thin_images_and_many_axes(rng, shape):
    for connectivity in range(1, len(shape) + 1):
        image = random_image(rng, shape, "int16", 5)
        equal(morpho.max_tree(image, connectivity)[0], slow_parents(image, connectivity))


def test_wide_links(rng, monkeypatch):
    monkeypatch.setattr(grid, "NARROW_PIXELS", 0)
    check_against_skimage(random_image(rng, (20, 30), "float32", 9), 2)


@pytest.mark.parametrize("size", [24, 25, 300, 70_000])
@pytest.mark.parametrize("dtype", ["uint64", "int64", "float64", "int32"])
def test_order_of_values_that_differ_in_few_bits(rng, dtype, size):
    coarse = random_image(rng, size, dtype, 5).view(f"u{np.dtype(dtype).itemsize}")
    for bits in (1, 9, 30):
        image = (coarse ^ rng.integers(0, 2**bits, size, coarse.dtype)).view(dtype)
        equal(morpho.max_tree(image)[1], np.argsort(image, kind="stable"))


@pytest.mark.parametrize("dtype", FLOATS)
def test_zeros_are_one_level_and_infinities_are_values(rng, dtype):
    tiny = np.finfo(dtype).smallest_subnormal
    values = np.array([-np.inf, -tiny, -0.0, 0.0, tiny, np.inf], dtype)
    check_against_skimage(rng.choice(values, (12, 13)))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", ["bool", "int16", "float64"])
def test_layouts(rng, layout, dtype):
    image = random_image(rng, (9, 11), dtype, 6)
    parent, order = morpho.max_tree(image)
    moved = [LAYOUTS[layout](array) for array in (image, parent, order)]
    equal(morpho.max_tree(moved[0])[0], parent)
    equal(
        morpho.max_tree_local_maxima(moved[0], 1, *moved[1:]),
        ski.max_tree_local_maxima(ranks(image)),
    )


def test_empty_image():
    parent, order = morpho.max_tree(np.empty((0, 3)))
    equal(parent, np.empty((0, 3), np.int64))
    equal(order, np.empty(0, np.int64))
    labels = morpho.max_tree_local_maxima(np.empty((0, 3)), 1, parent, order)
    equal(labels, np.empty((0, 3), np.uint64))


def test_nan():
    image = [1, 2, np.nan, 5, np.nan, 3, 3, 0]
    equal(morpho.max_tree_local_maxima(image), np.array([0, 3, 0, 1, 0, 2, 2, 0], np.uint64))
    assert not morpho.max_tree_local_maxima([np.nan, np.nan]).any()
    with pytest.raises(ValueError, match="NaN"):
        morpho.max_tree(image)
    with pytest.raises(ValueError, match="NaN"):
        morpho.max_tree_local_maxima(image, 1, *morpho.max_tree(np.nan_to_num(image)))


@pytest.mark.parametrize("connectivity", [None, 0, 7, 2.0, np.ones((3, 3))])
def test_unusual_connectivities_that_skimage_takes(rng, connectivity):
    check_against_skimage(random_image(rng, (8, 9), "uint8"), connectivity)


def test_bad_connectivity():
    with pytest.raises(TypeError, match="connectivity"):
        morpho.max_tree(np.eye(3), "full")
    with pytest.raises(ValueError, match="connectivity"):
        morpho.max_tree(np.eye(3), np.eye(3))
    with pytest.raises(ValueError, match="neighbours"):
        morpho.max_tree(np.zeros((2,) * 18, np.uint8), 18)


@pytest.mark.parametrize("function", ["max_tree_local_maxima", "area_opening", "diameter_closing"])
@pytest.mark.parametrize(
    ("parent", "order", "error", "message"),
    [
        ([0, 0, 3], [0, 1, 2], ValueError, "parent is 3"),
        ([0, -1, 1], [0, 1, 2], ValueError, "parent is -1"),
        ([0, 2, 1], [0, 1, 2], ValueError, "parent is 2"),
        ([0, 1, 1], [0, 1, 2], ValueError, "parent is 1"),
        ([2**40, 0, 1], [0, 1, 2], ValueError, "first of tree_traverser"),
        ([0, 0, 1], [0, 1, 1], ValueError, r"tree_traverser\[2\] is 1"),
        ([0, 0, 1], [-1, 1, 2], ValueError, r"tree_traverser\[0\] is -1"),
        ([0, 0, 1], [0, 1, 3], ValueError, r"tree_traverser\[2\] is 3"),
        ([0, 0], [0, 1, 2], ValueError, "parent has shape"),
        ([0, 0, 1], [0, 1], ValueError, "tree_traverser has shape"),
        ([0.0, 0, 1], [0, 1, 2], TypeError, "parent has dtype"),
    ],
)
def test_a_broken_tree_is_refused(function, parent, order, error, message):
    with pytest.raises(error, match=message):
        getattr(morpho, function)([1, 2, 3], parent=parent, tree_traverser=order)


# Flooding keeps 12 bytes a node, and noise has a node for every other pixel.
@pytest.mark.parametrize(("dtype", "most"), [("uint8", 32), ("float64", 21)])
def test_memory_is_under_twice_the_result(rng, dtype, most):
    image = random_image(rng, (512, 512), dtype)
    with morpho.set_workers(2):
        assert peak_bytes(lambda: morpho.max_tree(image)) < most * image.size
