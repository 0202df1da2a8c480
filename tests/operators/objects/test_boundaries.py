"""find_boundaries, against scikit-image."""

import numpy as np
import pytest
from samples import INTEGERS, LAYOUTS, equal, random_shape
from scipy import ndimage as ndi
from skimage import segmentation

from morpho import find_boundaries

DTYPES = ["bool", "uint8", "int8", "uint16", "int16", "uint32", "int32", "int64"]


def random_labels(rng, shape, dtype):
    seeds = rng.integers(0, 5, shape) * (rng.random(shape) < rng.choice([0.01, 0.3]))
    return (ndi.maximum_filter(seeds, 3) - (np.dtype(dtype).kind == "i")).astype(dtype)


@pytest.mark.parametrize("mode", ["thick", "inner", "outer"])
def test_equals_scikit_image(mode, engine, rng):
    for dtype in DTYPES * 2:
        ndim = rng.integers(1, 5)
        labels = random_labels(rng, random_shape(rng, ndim, 3000), dtype)
        if mode == "outer" and dtype == "int64":
            labels = labels.astype("int32")  # Its highest value does not survive SciPy's filter.
        # Its outer boundaries are right only where no label lies below the background.
        backgrounds = [int(labels.min()), 1000] if mode == "outer" else [0, 0, 2, -1, 1000]
        arguments = rng.integers(1, ndim + 1), mode, rng.choice(backgrounds).item()
        expected = segmentation.find_boundaries(labels, *arguments)
        equal(find_boundaries(labels, *arguments), expected)
        equal(find_boundaries(labels.astype("int64"), *arguments), expected)


@pytest.mark.parametrize("shape", [(140_000,), (300, 457), (70_000, 1)])
def test_several_blocks(shape, engine, rng):
    labels = random_labels(rng, shape, "uint8")
    equal(find_boundaries(labels, 2), segmentation.find_boundaries(labels, 2))


@pytest.mark.parametrize("dtype", DTYPES)
def test_subpixel(dtype, rng):
    for shape in [(9,), (5, 6), (3, 2, 4)]:
        labels = rng.choice([0, 1, 2, 100], shape).astype(dtype)
        expected = segmentation.find_boundaries(labels, mode="subpixel")
        equal(find_boundaries(labels, mode="subpixel"), expected)


@pytest.mark.parametrize("dtype", INTEGERS)
@pytest.mark.parametrize("mode", ["thick", "inner", "outer", "subpixel"])
def test_the_values_of_the_labels_do_not_matter(dtype, mode, rng):
    lowest, highest = np.iinfo(dtype).min, np.iinfo(dtype).max
    small = random_labels(rng, (12, 40), "uint8")
    expected = segmentation.find_boundaries(small, mode=mode)
    for _ in range(5):
        values = rng.permutation(np.array([lowest, lowest + 1, 7, highest - 1, highest], dtype))
        equal(find_boundaries(values[small], 1, mode, values[0]), expected)


def test_odd_images(rng):
    labels = random_labels(rng, (20, 70), "uint16")
    for mode in ["thick", "inner", "outer", "subpixel"]:
        expected = find_boundaries(labels, mode=mode)
        zeros = rng.choice([0.0, -0.0], labels.shape)
        forms = [layout(labels) for layout in LAYOUTS.values()]
        for form in [*forms, np.where(labels, labels, zeros), labels.astype("u8") << np.uint64(60)]:
            equal(find_boundaries(form, mode=mode), expected)
        assert find_boundaries(labels[:0], mode=mode).size == 0
    with pytest.raises(ValueError, match=r"^mode "):
        find_boundaries(labels, mode="thin")
    with pytest.raises(ValueError, match=r"^label_img holds NaN"):
        find_boundaries([np.nan])
