"""The columns that scikit-image lacks, against slow definitions."""

import itertools

import numpy as np
import pytest
from label_samples import blobs, small_shapes
from numpy.testing import assert_allclose, assert_equal
from scipy import ndimage as ndi, spatial
from skimage import measure

import morpho


def column(labels, name, values=None, **options):
    table = morpho.regionprops_table(labels, values, [name], **options)
    return table[name] if name in table else np.transpose([*table.values()])


def masks_of(labels):
    return [region.image for region in measure.regionprops(labels)]


def scattered(rng, shape, count, pixels):
    labels = np.zeros(shape, np.int32)
    labels.flat[rng.integers(0, labels.size, count * pixels)] = (
        np.arange(count * pixels) % count + 1
    )
    return labels


def samples(rng, ndim):
    shape = (40, 70) if ndim == 2 else (9, 10, 12)
    return blobs(rng, shape), small_shapes(rng, ndim, 30), scattered(rng, shape, 12, 4)


def steps_of(ndim):
    return np.array([step for step in itertools.product([-1, 0, 1], repeat=ndim) if any(step)])


def crofton(mask, spacing, shares):
    """Add up the pixels that lack a neighbour one step back, for every step."""
    steps, padded = steps_of(mask.ndim), np.pad(mask, 1)
    entries = [np.sum(padded & ~np.roll(padded, step, range(mask.ndim))) for step in steps]
    return np.sum(shares * entries * np.prod(spacing) / np.linalg.norm(steps * spacing, axis=1))


def shares_of(spacing):
    """Return the part of the circle or the sphere that is nearest to each step."""
    directions = steps_of(len(spacing)) * np.array(spacing, float)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    if len(spacing) == 3:
        return spatial.SphericalVoronoi(directions).calculate_areas()
    angles = np.arccos(np.clip(directions @ directions.T, -1, 1))
    turns = np.sign(np.round(directions @ (directions[:, ::-1] * [1, -1]).T, 9))
    return sum(np.where(turns == side, angles, 9).min(axis=1) for side in (1, -1)) / 2


@pytest.mark.parametrize("spacing", [(1, 1), (0.3, 0.3), (2, 0.7)])
def test_circularity(spacing, engine, rng):
    for labels in samples(rng, 2):
        lengths = [crofton(mask, spacing, shares_of(spacing) / 2) for mask in masks_of(labels)]
        assert_allclose(column(labels, "perimeter_crofton", spacing=spacing), lengths)
        expected = 4 * np.pi * column(labels, "area", spacing=spacing) / np.square(lengths)
        assert_allclose(column(labels, "circularity", spacing=spacing), expected)


@pytest.mark.parametrize("spacing", [(1, 1, 1), (3, 0.5, 0.7)])
def test_surface_area_and_sphericity(spacing, rng):
    shares = shares_of(spacing) / np.pi
    for labels in samples(rng, 3):
        areas = [crofton(mask, spacing, shares) for mask in masks_of(labels)]
        assert_allclose(column(labels, "surface_area", spacing=spacing), areas)
        balls = (36 * np.pi * column(labels, "area", spacing=spacing) ** 2) ** (1 / 3)
        assert_allclose(column(labels, "sphericity", spacing=spacing), balls / areas)


def test_round_objects_in_oblong_pixels_are_round():
    disk, ball = morpho.disk(90)[::3], morpho.ball(30)[::2]
    assert column(disk, "circularity", spacing=(3, 1)) == pytest.approx(1, 0.02)
    assert column(ball, "sphericity", spacing=(2, 1, 1)) == pytest.approx(1, 0.02)


@pytest.mark.parametrize("spacing", [1, (0.4, 1.3)])
def test_feret_diameter_min(spacing, rng):
    def narrowest(mask):
        squares = np.argwhere(mask)[:, np.newaxis] + [(0, 0), (0, 1), (1, 0), (1, 1)]
        corners = squares.reshape(-1, 2) * spacing
        return np.ptp(corners @ spatial.ConvexHull(corners).equations[:, :2].T, axis=0).min()

    for labels in samples(rng, 2):
        expected = list(map(narrowest, masks_of(labels)))
        assert_allclose(column(labels, "feret_diameter_min", spacing=spacing), expected)


@pytest.mark.parametrize("spacing", [(1, 1), (0.4, 1.3), (1, 1, 1), (2, 0.5, 0.9)])
def test_radius_inscribed(spacing, engine, rng):
    tall = (
        np.repeat(np.arange(1, 12), 100)[:, np.newaxis] * np.ones((3,) * (len(spacing) - 1), int)[0]
    )
    for labels in (*samples(rng, len(spacing)), tall.reshape(1100, *(1,) * (len(spacing) - 2), -1)):
        expected = [
            ndi.distance_transform_edt(np.pad(m, 1), spacing).max() for m in masks_of(labels)
        ]
        assert_allclose(column(labels, "radius_inscribed", spacing=spacing), expected)


@pytest.mark.parametrize("spacing", [(1, 1), (0.4, 1.3), (1, 1, 1), (2, 0.5, 0.9)])
def test_principal_axes(spacing, rng):
    ndim = len(spacing)
    for labels in samples(rng, ndim):
        found = column(labels, "principal_axes", spacing=spacing).reshape(-1, ndim, ndim)
        for axes, mask in zip(found, masks_of(labels), strict=True):
            spread = np.cov((np.argwhere(mask) * spacing).T, bias=True)
            assert_allclose(axes @ axes.T, np.eye(ndim), atol=1e-12)
            falling = np.linalg.eigvalsh(spread)[::-1]
            assert_allclose(axes @ spread @ axes.T, np.diag(falling), atol=1e-9)
            assert_allclose(axes.max(axis=1), abs(axes).max(axis=1))
    assert_allclose(column(np.eye(4, dtype=int)[::-1], "principal_axes") * 2**0.5, [[1, -1, 1, 1]])


@pytest.mark.parametrize("dtype", ["?", "u1", "i1", ">i2", "u4", "u8", "i8", "f2", "f4", "f8"])
def test_sums_and_percentiles(dtype, engine, rng):
    labels = np.repeat(np.arange(1, 8), [1, 2, 3, 101, 2048, 2049, 4996]).reshape(8, -1)
    values = rng.uniform(0 if "u" in dtype else -99, 99, labels.shape)
    values = values > 0 if dtype == "?" else values.astype(dtype)
    table = morpho.regionprops_table(labels, values, [f"intensity_p{p}" for p in range(101)])
    groups = [values[labels == label].astype(float) for label in range(1, 8)]
    expected = np.transpose([np.percentile(group, range(101)) for group in groups])
    tolerance = np.finfo(dtype).eps if dtype in ("f2", "f4") else 1e-12
    assert_allclose([*table.values()], expected, tolerance, 1e-9)
    assert_equal(table["intensity_p50"], column(labels, "intensity_median", values))
    assert_allclose(column(labels, "intensity_sum", values), list(map(np.sum, groups)), 1e-12)


def test_percentiles_of_nan_and_infinity():
    labels, values = np.array([[1] * 3, [2] * 3]), np.array([[1, np.inf, -np.inf], [1, 2, np.nan]])
    for percent, first in [(0, -np.inf), (25, -np.inf), (50, 1), (75, np.inf), (100, np.inf)]:
        assert_equal(column(labels, f"intensity_p{percent}", values), [first, np.nan])


@pytest.mark.parametrize("spacing", [None, (0.3, 2), (5, 1)])
@pytest.mark.parametrize("shape", [(400, 300), (900, 7), (150, 2000), (200, 1)])
def test_hulls_of_scattered_objects(shape, spacing, rng):
    """Their rows are not visited, so compare with the painted hulls' own pixels."""
    for pixels in (2, 3, 12):
        labels = scattered(rng, shape, 12, pixels)
        names = ["num_pixels", "area_convex", "feret_diameter_max", "image_convex"]
        table = morpho.regionprops_table(labels, None, names, spacing=spacing)
        steps = np.array(spacing or (1, 1))
        for area, longest, hull in zip(*(table[name] for name in names[1:]), strict=True):
            rows = np.arange(len(hull))
            ends = [hull.argmax(axis=1), hull.shape[1] - 1 - hull[:, ::-1].argmax(axis=1)]
            centres = np.vstack([np.transpose([rows, end]) for end in ends])
            middles = np.vstack([centres + half for half in [*np.eye(2) / 2, *np.eye(2) / -2]])
            corners = middles[spatial.ConvexHull(middles).vertices] * steps
            assert_allclose(longest, spatial.distance.pdist(corners).max(), 1e-12)
            assert_allclose(area, hull.sum() * steps.prod(), 1e-12)


@pytest.mark.parametrize(
    ("name", "ndim", "words"),
    [
        ("centriod", 2, "Did you mean 'centroid'.*circularity"),
        ("intensity_p101", 3, "sphericity.*intensity_p0 to intensity_p100"),
        ("circularity", 3, "not defined in 3-D.*surface_area"),
        ("feret_diameter_min", 3, "not defined in 3-D"),
        ("sphericity", 2, "not defined in 2-D.*circularity"),
        ("intensity_sum", 2, "needs an intensity_image"),
    ],
)
def test_errors_list_the_choices(name, ndim, words):
    for value in (0, 1):
        with pytest.raises(ValueError, match=words):
            column(np.full((3,) * ndim, value), name)


def test_regions_have_no_new_attribute():
    assert not hasattr(morpho.regionprops([[1]])[0], "circularity")
