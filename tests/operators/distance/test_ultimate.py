import numpy as np
import pytest
import reference
from samples import DTYPES, equal, random_image
from scipy import ndimage
from skimage import data

import morpho
from morpho._kernels.distance import residues


@pytest.mark.parametrize("dtype", DTYPES)
def test_equals_the_reference(engine, rng, dtype):
    for shape in [(37,), (1, 1), (17, 65), (105, 31), (5, 6, 37)]:
        image = morpho.dilation(random_image(rng, shape, dtype))
        for ours, expected in zip(
            morpho.ultimate_erosion(image), reference.ultimate_erosion(image), strict=True
        ):
            equal(ours, expected)
        equal(morpho.quasi_distance(image), reference.quasi_distance(image))


def test_quasi_distance_of_a_mask_is_the_chessboard_distance(engine):
    mask = data.binary_blobs(300, rng=1)
    equal(morpho.quasi_distance(mask), ndimage.distance_transform_cdt(mask))


def test_channels_are_taken_one_by_one():
    image = data.astronaut()[:40, :50]
    residue, size = morpho.ultimate_erosion(image, channel_axis=-1)
    equal(residue[..., 1], reference.ultimate_erosion(image[..., 1])[0])
    equal(size[..., 2], reference.ultimate_erosion(image[..., 2])[1])
    equal(
        morpho.quasi_distance(image, channel_axis=2)[..., 0],
        reference.quasi_distance(image[..., 0]),
    )
    with pytest.raises(ValueError, match="channel_axis"):
        morpho.quasi_distance(image, channel_axis=3)


def test_infinity_drops_once():
    residue, size = morpho.ultimate_erosion([np.inf, np.inf, 0])
    equal(residue, np.array([np.inf, np.inf, 0]))
    equal(size, np.array([2, 1, 0], np.int32))


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int16", "float16", "float64"])
@pytest.mark.parametrize("shape", [(1100,), (9, 700), (600, 3), (70, 19, 40), (4, 9, 3, 5, 6)])
def test_drops_long_after_the_first(engine, rng, shape, dtype):
    # A few pits on a slope, so that the largest drops come at any step.
    image = np.sort(random_image(rng, np.prod(shape), dtype)).reshape(shape)
    image.flat[rng.integers(image.size, size=2)] = image.min()
    for ours, expected in zip(
        morpho.ultimate_erosion(image), reference.ultimate_erosion(image), strict=True
    ):
        equal(ours, expected)


def test_float16_drops_that_overflow_tie():
    residue, size = morpho.ultimate_erosion(np.float16([6e4, 6e4, -6e4, -np.inf]))
    equal(residue, np.float16([np.inf, np.inf, np.inf, 0]))
    equal(size, np.int32([2, 1, 1, 0]))


def test_the_kernel_refuses_items_of_another_size():
    image, size = np.zeros((2, 40), np.float32), np.zeros((2, 40), np.int32)
    with pytest.raises(ValueError, match="4-byte"):
        residues.search(image, np.ndarray.sort, "f2", image.astype(np.float64), size)


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64"])
def test_a_drop_that_its_dtype_cannot_hold(dtype):
    highest = np.finfo(dtype).max
    assert morpho.ultimate_erosion(np.array([0, highest], dtype))[0][1] == highest
    with pytest.raises(OverflowError, match="wider float"):
        morpho.ultimate_erosion(np.array([-highest, highest], dtype))
