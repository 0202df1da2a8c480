import numpy as np
import pytest
from samples import DTYPES, LAYOUTS, equal, peak_bytes
from scipy import ndimage as ndi
from skimage import morphology as ski

import morpho

PLANE_METHODS = {
    "zhang": lambda module, image: module.skeletonize(image),
    "lee": lambda module, image: module.skeletonize(image, method="lee"),
    "thin": lambda module, image: module.thin(image),
}
each_plane_method = pytest.mark.parametrize("method", PLANE_METHODS.values(), ids=PLANE_METHODS)


def blobs(rng, shape, sigma, fraction=0.6):
    smooth = ndi.gaussian_filter(rng.random(shape), sigma)
    return smooth <= np.quantile(smooth, fraction)


def check_volume(volume):
    """Return how many objects scikit-image erased; each must keep one voxel, and no other may."""
    ours, theirs = morpho.skeletonize(volume), ski.skeletonize(volume)
    labels, count = ndi.label(volume, np.ones((3, 3, 3)))
    erased = np.setdiff1d(np.arange(1, count + 1), labels[theirs])
    in_erased = np.isin(labels, erased)
    equal(ours & ~in_erased, theirs)
    assert sorted(labels[ours & in_erased]) == list(erased)
    return len(erased)


@pytest.mark.usefixtures("engine")
@each_plane_method
def test_planes_around_the_edges_of_tiles(rng, method):
    sides = [1, 2, 3, 15, 16, 17, 32, 65]
    shapes = [(height, width) for height in sides for width in sides]
    for shape in [*shapes, (530, 5), (270, 20), (5, 2100), (130, 150)]:
        for image in rng.random(shape) < 0.7, blobs(rng, shape, 4), np.ones(shape, bool):
            equal(method(morpho, image), method(ski, image))


@pytest.mark.usefixtures("engine")
@each_plane_method
def test_every_neighbourhood(rng, method):
    for density in 0.3, 0.5, 0.7, 0.85, 0.95:
        image = rng.random((150, 150)) < density
        equal(method(morpho, image), method(ski, image))


def test_a_plane_of_very_many_tiles(rng):
    patch = np.pad(blobs(rng, (99, 99), 3), 1)
    image, expected = (np.tile(part, (42, 42)) for part in (patch, ski.skeletonize(patch)))
    assert np.array_equal(morpho.skeletonize(image), expected)


@pytest.mark.parametrize("limit", [None, 0, 1, 2, 5, 2.5, np.inf, np.uint8(3), 10**30])
def test_thin_stops_after_max_num_iter(rng, limit):
    image = blobs(rng, (60, 70), 6)
    equal(morpho.thin(image, limit), ski.thin(image, limit))


def test_a_negative_max_num_iter_is_refused():
    with pytest.raises(ValueError, match=r"^max_num_iter "):
        morpho.thin(np.eye(3), -1)


@pytest.mark.usefixtures("engine")
@pytest.mark.parametrize("width", [1, 2, 7, 8, 9, 63, 64, 65, 130])
def test_volumes(rng, width):
    for depth, height in (1, 9), (9, 1), (2, 2), (3, 8), (11, 12):
        shape = (depth, height, width)
        for density in 0.2, 0.5, 0.8, 0.95, 1:
            check_volume(rng.random(shape) < density)
        check_volume(blobs(rng, shape, 2))


def test_thick_volume(rng):
    check_volume(blobs(rng, (40, 45, 90), 5))


def test_lee_keeps_a_voxel_of_the_objects_that_scikit_image_erases():
    volume = np.zeros((12, 12, 12), bool)
    volume[1:3, 1:3, 1:11] = volume[5:10, 5:10, 1:11] = True
    assert check_volume(volume) == 1


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("shape", [(30, 70), (8, 9, 70)])
def test_layouts(rng, layout, shape):
    image = blobs(rng, shape, 2)
    held = layout(image.copy())
    for function in [morpho.skeletonize, morpho.thin][: 4 - len(shape)]:
        equal(function(held), function(image))
    assert np.array_equal(held, image)


@each_plane_method
def test_any_nonzero_value_is_foreground(rng, method):
    image = blobs(rng, (20, 30), 2)
    for values in [*((image * -3).astype(dtype) for dtype in DTYPES), image.tolist()]:
        equal(method(morpho, values), method(ski, image))


@pytest.mark.parametrize("shape", [(0, 0), (0, 5), (5, 0), (0, 3, 3), (1, 0, 3), (3, 3, 0)])
def test_empty_images(shape):
    equal(morpho.skeletonize(np.ones(shape)), np.zeros(shape, bool))
    if len(shape) == 2:
        equal(morpho.thin(np.ones(shape)), np.zeros(shape, bool))


@pytest.mark.parametrize("shape", [(1000, 1000), (100, 100, 100)])
def test_working_memory_is_below_the_size_of_the_result(rng, shape):
    image = rng.random(shape) < 0.1
    peak = peak_bytes(lambda: morpho.skeletonize(image))
    assert peak < 2 * image.size


@pytest.mark.parametrize(
    ("function", "image", "options", "error", "message"),
    [
        (morpho.skeletonize, [1], {}, ValueError, "image is 1-D"),
        (morpho.skeletonize, [[[[1]]]], {}, ValueError, "image is 4-D"),
        (morpho.skeletonize, [[1]], {"method": "guo"}, ValueError, "method is 'guo'"),
        (morpho.skeletonize, [[[1]]], {"method": "zhang"}, ValueError, "2-D"),
        (morpho.skeletonize, [[np.nan]], {}, ValueError, "NaN"),
        (morpho.thin, [[[1]]], {}, ValueError, "image is 3-D"),
        (morpho.thin, [[1j]], {}, TypeError, "image has dtype"),
        (morpho.thin, [[1]], {"max_num_iter": "2"}, TypeError, "max_num_iter"),
    ],
)
def test_refusals(function, image, options, error, message):
    with pytest.raises(error, match=message):
        function(image, **options)


@pytest.mark.parametrize("shape", [(5, 20, 9), (2, 3, 33, 70), (3, 300, 17), (2, 1, 2100)], ids=str)
def test_a_stack_at_once_equals_its_planes(engine, rng, shape):
    stack = rng.random(shape) < 0.85
    for function, options in [
        (morpho.skeletonize, {}),
        (morpho.skeletonize, {"method": "lee"}),
        (morpho.thin, {"max_num_iter": 1}),
    ]:
        planes = [function(plane, **options) for plane in stack.reshape(-1, *shape[-2:])]
        equal(function(stack, axes=(-2, -1), **options), np.reshape(planes, shape))
