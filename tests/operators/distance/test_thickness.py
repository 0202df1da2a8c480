import numpy as np
import pytest
import shape_reference as reference
from numpy.testing import assert_allclose
from samples import blobs, equal, random_spacing
from scipy import ndimage

import morpho

SHAPES = [(150,), (37, 41), (3, 90), (70, 2), (9, 12, 13), (2, 3, 40), (5, 1, 30), (4, 5, 6, 7)]


def painted(mask, spacing):
    """The union of the balls of each radius, which is quicker than the reference on wide shapes."""
    radii, result = ndimage.distance_transform_edt(mask, spacing), np.zeros(mask.shape)
    for radius in np.unique(radii[mask]):
        covered = morpho.distance_transform(radii != radius, spacing=spacing) < radius * (1 - 1e-12)
        result[covered] = 2 * radius
    return result


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_matches_the_reference(engine, rng, shape):
    for spacing in (1, random_spacing(rng, len(shape))):
        mask = blobs(rng, shape) if rng.random() < 0.5 else rng.random(shape) < 0.98
        result = morpho.local_thickness(mask, spacing=spacing)
        assert_allclose(result, reference.local_thickness(mask, spacing), rtol=1e-12)


@pytest.mark.parametrize("shape", [(130, 170), (30, 34, 41)], ids=str)
@pytest.mark.parametrize("is_even", [True, False])
def test_wide_shapes(rng, shape, is_even):
    spacing = 0.3 if is_even else [1.4, 0.7, 2.1][: len(shape)]
    oval = np.linalg.norm([*(np.indices(shape).T / shape - 0.48).T], axis=0) < 0.47
    for mask in (oval, blobs(rng, shape, 6), rng.random(shape) > 8 / oval.size):
        assert_allclose(
            morpho.local_thickness(mask, spacing=spacing), painted(mask, spacing), 1e-12
        )


@pytest.mark.parametrize("spacing", [(1e-9, 1), (1e4, 1), (1e-80, 1e80), (1e-5, 1e-5)], ids=str)
def test_extreme_spacings(rng, spacing):
    mask = rng.random((20, 40)) < 0.95
    mask[:, 7] = mask[9] = True
    result = morpho.local_thickness(mask, spacing=spacing)
    assert_allclose(result, reference.local_thickness(mask, spacing), rtol=1e-12)


def test_a_large_disk_has_one_thickness():
    disk = np.hypot(*np.ogrid[-502:503, -502:503]) < 500
    equal(morpho.local_thickness(disk), 1000.0 * disk)


def test_without_background_or_objects():
    equal(morpho.local_thickness(np.ones((3, 4)), dtype="f4"), np.full((3, 4), np.inf, "f4"))
    equal(morpho.local_thickness(np.zeros((3, 4))), np.zeros((3, 4)))


@pytest.mark.parametrize(
    ("name", "value"),
    [("spacing", 0), ("spacing", (1, 2, 3)), ("spacing", np.nan), ("dtype", int), ("dtype", "?!")],
)
def test_bad_arguments(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} "):
        morpho.local_thickness(np.eye(3), **{name: value})
