import numpy as np
import pytest
import reference
from samples import DTYPES, equal, random_image
from scipy import ndimage
from skimage import data

import morpho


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
