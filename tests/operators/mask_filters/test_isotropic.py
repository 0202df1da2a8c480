import numpy as np
import pytest
from samples import DTYPES, LAYOUTS, equal, peak_bytes, random_image
from scipy import ndimage as ndi
from skimage import morphology as ski

import morpho

NAMES = [f"isotropic_{name}" for name in ("erosion", "dilation", "opening", "closing")]
SHAPES = [
    (50,),
    (1, 70),
    (270, 2),
    (257, 33),
    (5, 63),
    (9, 64),
    (40, 65),
    (37, 130),
    (9, 12, 17),
    (4, 3, 5, 6),
]


def blobs(rng, shape):
    smooth = ndi.gaussian_filter(rng.random(shape), 4)
    return smooth > np.median(smooth)


def points(rng, shape, density=0.01):
    mask = rng.random(shape) < density
    mask.flat[rng.integers(mask.size)] = True
    return mask


def check(mask, radius, spacing=None):
    expected = ski.isotropic_dilation(mask, radius, spacing=spacing)
    equal(morpho.isotropic_dilation(mask, radius, spacing=spacing), expected)
    equal(morpho.isotropic_erosion(~mask, radius, spacing=spacing), ~expected)


@pytest.mark.parametrize("name", NAMES)
def test_equals_scikit_image(engine, rng, name):
    ours, theirs = getattr(morpho, name), getattr(ski, name)
    for shape in [(60, 150), (20, 24, 35)]:
        mask = blobs(rng, shape)
        for radius in (0, 1, 1.5, 3):
            equal(ours(mask, radius), theirs(mask, radius))
        spacing = rng.uniform(0.5, 1.5, len(shape))
        equal(ours(mask, 2.2, None, spacing), theirs(mask, 2.2, None, spacing))


@pytest.mark.parametrize("lengths", [[1], [1, 2, 3], [0.1], [0.3, 0.7, 1.1], [0.5, 90]], ids=str)
def test_radii_at_and_next_to_a_distance(engine, rng, lengths):
    for shape in SHAPES:
        mask, spacing = points(rng, shape), rng.choice(lengths, len(shape))
        for distance in rng.choice(ndi.distance_transform_edt(~mask, spacing).ravel(), 4):
            for radius in (np.nextafter(distance, 0), distance, np.nextafter(distance, np.inf)):
                check(mask, radius, spacing)


@pytest.mark.parametrize("radius", [0, 1e-200, 63, 64, 65, 181, 181.02, 250, 1e200, np.inf])
def test_extreme_radii(engine, rng, radius):
    check(points(rng, (150, 400), 0), radius)
    check(points(rng, (2, 300, 20), 0), radius)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("radius", [2, np.inf, 10**400], ids=["small", "infinite", "huge"])
def test_flat_and_empty_images_stay(name, radius):
    for mask in (np.zeros((4, 4), bool), np.ones((4, 4), bool), np.ones((0, 3), bool)):
        equal(getattr(morpho, name)(mask, radius), mask)


@pytest.mark.parametrize("name", NAMES)
def test_a_negative_radius_is_refused(name):
    with pytest.raises(ValueError, match="radius"):
        getattr(morpho, name)([0, 1], -1)


@pytest.mark.parametrize("dtype", DTYPES)
def test_dtypes_and_layouts(rng, dtype):
    image = random_image(rng, (30, 70), dtype)
    image[blobs(rng, image.shape)] = 0
    for name in NAMES[:2]:
        expected = getattr(ski, name)(image, 2)
        for layout in [*LAYOUTS.values(), np.ndarray.tolist]:
            equal(getattr(morpho, name)(layout(image), 2), expected)


@pytest.mark.parametrize("name", NAMES)
def test_out(rng, name):
    function, mask = getattr(morpho, name), blobs(rng, (40, 50))
    expected = function(mask, 2)
    for image, out in [(mask, np.empty(mask.shape, np.uint8)), (mask, mask[::-1])]:
        assert function(image, 2, out) is out
        equal(out, expected.astype(out.dtype))


@pytest.mark.parametrize(
    ("error", "match", "options"),
    [
        (ValueError, "radius is NaN", {"radius": np.nan}),
        (TypeError, "radius", {"radius": "2"}),
        (ValueError, "spacing", {"spacing": (1, 2, 3)}),
        (ValueError, "spacing", {"spacing": 0}),
        (ValueError, "NaN", {"image": np.full((3, 3), np.nan)}),
        (ValueError, "out has shape", {"image": np.eye(4)}),
    ],
)
def test_bad_arguments_leave_out_alone(error, match, options):
    out = np.full((3, 3), 7)
    with pytest.raises(error, match=match):
        morpho.isotropic_opening(**{"image": np.eye(3), "radius": 1, "out": out, **options})
    assert (out == 7).all()


@pytest.mark.parametrize("spacing", [None, 0.3])
def test_stores_no_float64_map(rng, spacing):
    mask = points(rng, (64, 128, 128))
    peak = peak_bytes(lambda: morpho.isotropic_closing(mask, 2, spacing=spacing))
    assert peak < 7 * mask.size
