"""Convex hulls, against scikit-image."""

import warnings

import numpy as np
import pytest
from samples import LAYOUTS, equal
from scipy import ndimage as ndi
from scipy.optimize import nnls
from scipy.spatial import ConvexHull
from skimage import morphology as ski

from morpho import convex_hull_image, convex_hull_object
from morpho._operators.objects.hulls import is_flat


def with_warnings(function, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return function(*arguments), [str(warning.message)[:28] for warning in caught]


def same(*arguments):
    hull, said = with_warnings(convex_hull_image, *arguments)
    expected, expected_said = with_warnings(ski.convex_hull_image, *arguments)
    equal(hull, expected)
    assert said == expected_said


def scattered(rng, shape):
    return rng.random(shape) < rng.choice([1, 3, 8, 60]) / np.prod(shape)


def same_unless_flat(mask, offsets, *options):
    """scikit-image finds no hull around centres that lie in a lower dimension."""
    points = np.argwhere(mask)
    if len(points) and np.linalg.matrix_rank(points - points[0]) < mask.ndim and not offsets:
        equal(convex_hull_image(mask, False, 1e-10, *options[1:]), between(mask) & all(options[1:]))
    else:
        same(mask, offsets, *options)


def between(mask):
    """Return the pixels that are weighted means of the mask's."""
    points = np.vstack([np.argwhere(mask).T, np.ones(mask.sum())])
    rests = [nnls(points, [*place, 1])[1] for place in np.ndindex(mask.shape)]
    return np.reshape(rests, mask.shape) < 1e-7


@pytest.mark.parametrize("offsets", [True, False])
@pytest.mark.parametrize("borders", [True, False])
def test_planes(offsets, borders, rng):
    masks = [scattered(rng, rng.integers(1, rng.choice([5, 40]), 2)) for _ in range(80)]
    for mask in (*masks, np.eye(6, dtype=bool), np.ones((1, 5), bool), np.ones((5, 1), bool)):
        same_unless_flat(mask, offsets, 1e-10, borders)


@pytest.mark.parametrize("offsets", [True, False])
def test_solids(offsets, rng):
    for ndim in [3] * 25 + [4] * 3:
        mask = scattered(rng, rng.integers(1, 12 if ndim == 3 else 5, ndim))
        tolerance = rng.choice([1e-10, 1e-10, 0.31])
        assert is_flat(mask) == (
            mask.any() and not with_warnings(ski.convex_hull_image, mask)[0].any()
        )
        if offsets and is_flat(mask):
            equal(convex_hull_image(mask, True, tolerance), by_definition(mask, tolerance))
        else:
            same_unless_flat(mask, offsets, tolerance)


@pytest.mark.parametrize("shape", [(9, 14), (5, 6, 7)])
def test_every_option_has_its_effect(shape, rng):
    mask = rng.random(shape) < 0.05
    mask.flat[17] = True
    equal(convex_hull_image(mask, tolerance=0), by_definition(mask))
    equal(convex_hull_image(mask, tolerance=0.73), by_definition(mask, 0.73))
    equal(convex_hull_image(mask, include_borders=False), by_definition(mask, -1e-10))
    with pytest.raises(ValueError, match="tolerance"):
        convex_hull_image(mask, tolerance=-1)


def test_lines():
    line = [0, 0, 1, 0, 1, 0]
    for options, expected in [
        ((), [0, 0, 1, 1, 1, 0]),
        ((False,), [0, 0, 1, 1, 1, 0]),
        ((False, 0, False), [0, 0, 0, 1, 0, 0]),
        ((True, 0.6), [0, 1, 1, 1, 1, 1]),
        ((True, np.inf), [1] * 6),
    ]:
        equal(convex_hull_image(line, *options), np.array(expected, bool))


def test_objects_of_fractions_are_a_mask():
    image = np.array([[0.2, 0, 0.7], [0.3, 0.4, -0.5], [np.nan, 0, 0]])
    equal(convex_hull_object(image), np.array([[1] * 3, [1] * 3, [0] * 3], bool))


def by_definition(mask, tolerance=1e-10):
    halves = np.vstack([np.eye(mask.ndim), -np.eye(mask.ndim)]) / 2
    faces = ConvexHull((np.argwhere(mask)[:, np.newaxis] + halves).reshape(-1, mask.ndim)).equations
    heights = np.moveaxis(np.indices(mask.shape), 0, -1) @ faces[:, :-1].T + faces[:, -1]
    return (heights < tolerance).all(axis=-1)


def test_volumes_with_many_corners_or_no_depth(rng):
    z, y, x = np.indices((9, 12, 13))
    shapes = [ski.ball(7), ski.octahedron(4), z == 3, x == y, z + y == x, (x == y) & (y == z)]
    for mask in shapes:
        for share in (1, 0.3, 0.3):
            part = (mask > 0) & (rng.random(mask.shape) < share)
            part.flat[mask.argmax()] = True
            equal(convex_hull_image(part), by_definition(part))


def test_several_tasks(engine, rng):
    same(scattered(rng, (400, 333)) | np.eye(400, 333, dtype=bool))
    same(np.pad(rng.random((5, 90, 4)) < 0.1, [(20, 20), (3, 3), (1, 1)]))


@pytest.mark.parametrize("connectivity", [1, 2])
def test_objects(connectivity, rng):
    for _ in range(8):
        field = ndi.uniform_filter(rng.random(rng.integers(1, 36, 2)), 3)
        for image in (field > 0.53, (field * 5).astype(int) - 2):
            expected = ski.convex_hull_object(image, connectivity=connectivity)
            equal(convex_hull_object(image, connectivity=connectivity), expected)


@pytest.mark.parametrize("function", [convex_hull_image, convex_hull_object])
def test_layouts(function, rng):
    mask = rng.random((20, 37)) < 0.3
    for layout in LAYOUTS.values():
        equal(function(layout(mask)), function(mask))
    equal(function(mask * 256), function(mask))


def test_odd_images():
    assert convex_hull_image([0, 1, 0, 0.5, 0]).tolist() == [0, 1, 1, 1, 0]
    with pytest.warns(UserWarning, match="entirely zero"):
        assert convex_hull_image(np.ones((0, 3))).shape == (0, 3)
    assert convex_hull_object(np.ones((0, 3))).shape == (0, 3)
    with pytest.raises(ValueError, match=r"^image "):
        convex_hull_object(np.ones((3, 3, 3)))
    with pytest.raises(ValueError, match=r"^connectivity "):
        convex_hull_object(np.ones((3, 3)), connectivity=3)


def test_pixels_that_only_scikit_image_takes():
    image = np.zeros((7, 9))
    image[1, 1] = image[2, 2] = image[3, 1] = image[2, 7] = 1
    for dtype in (complex, object, np.longdouble):
        equal(convex_hull_image(image.astype(dtype)), ski.convex_hull_image(image))
        equal(convex_hull_object(image.astype(dtype)), ski.convex_hull_object(image))
    expected = ski.convex_hull_image(image)
    image[6, 8] = np.nan
    for value in (1, 0.5, 256):
        equal(convex_hull_image(image * value), expected)
