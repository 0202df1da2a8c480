import numpy as np
import pytest
from samples import equal, random_image

import morpho


def _markers(rng, image):
    return [rng.random(image.shape) < 0.003]


# Each gives a call's further images, and its other arguments.
CALLS = {
    "h_domes": lambda rng, image: ([], {"h": rng.choice([2.5, 40]), "connectivity": 1}),
    "h_minima_transform": lambda rng, image: ([], {"h": 30}),
    "h_maxima": lambda rng, image: ([], {"h": 60}),
    "h_minima": lambda rng, image: ([], {"h": 1}),
    "reconstruction": lambda rng, image: ([np.maximum(image, image[::-1])], {}),
    "opening_by_reconstruction": lambda rng, image: ([], {}),
    "closing_by_reconstruction": lambda rng, image: ([], {"connectivity": 1}),
    "impose_minima": lambda rng, image: (_markers(rng, image), {}),
    "fill_holes": lambda rng, image: (_markers(rng, image)[: rng.integers(2)], {}),
    "remove_marked_objects": lambda rng, image: (_markers(rng, image)[: rng.integers(2)], {}),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("dtype", ["bool", "int8", "float16", "float64"])
def test_a_stack_equals_its_slices(rng, name, dtype):
    function = getattr(morpho, name)
    for shape, axes in [
        ((5, 33, 40), (1, 2)),
        ((35, 20, 3), (1, 0)),
        ((40, 7, 9), (1, 2)),
        ((2, 6, 3, 17, 8), (1, 3, 4)),
        ((2, 3, 4, 17, 8), (2, 3, 4)),
        ((6, 50), (1,)),
    ]:
        last = range(-len(axes), 0)
        image = random_image(rng, shape, dtype)
        if image.dtype.kind == "f":
            image[rng.random(shape) < rng.choice([0, 0.3])] = np.nan
        np.moveaxis(image, axes, last)[0] = 0  # Its range is not that of the others.
        others, options = CALLS[name](rng, image)
        moved = [np.moveaxis(array, axes, last) for array in (image, *others)]
        places = np.ndindex(moved[0].shape[: -len(axes)])
        parts = [function(*(array[at] for array in moved), **options) for at in places]
        expected = np.moveaxis(np.reshape(parts, moved[0].shape), last, axes)
        equal(function(image, *others, **options, axes=axes), expected)


def test_a_footprint_follows_the_order_of_the_axes(rng):
    mask = random_image(rng, (20, 4, 30), "uint8")
    seed, footprint = mask // 2, np.array([[0, 1, 1], [0, 1, 0], [0, 0, 0]])
    parts = [morpho.reconstruction(seed[:, k], mask[:, k], footprint=footprint.T) for k in range(4)]
    equal(morpho.reconstruction(seed, mask, footprint=footprint, axes=(2, 0)), np.stack(parts, 1))


@pytest.mark.parametrize("h", [300, 2**64, np.inf])
def test_no_peak_of_a_stack_is_higher_than_its_dtype(rng, h):
    assert not morpho.h_maxima(random_image(rng, (3, 9, 9), "uint8"), h, axes=(1, 2)).any()
