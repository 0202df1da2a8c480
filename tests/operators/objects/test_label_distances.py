import numpy as np
import pytest
from samples import DTYPES, LAYOUTS, equal, random_image, random_shape
from scipy import ndimage as ndi
from skimage import segmentation

import morpho
from morpho._operators.objects.label_distances import expand_labels, shrink_labels

LENGTHS = [[1], [1, 2, 3], [0.5, 2.5], [0.7], [0.3, 0.7, 1.1]]


def seeds(rng, shape, density):
    return rng.integers(1, 5, shape) * (rng.random(shape) < density)


def cases(rng):
    """Yield scattered and touching objects, each with a spacing."""
    shapes = [random_shape(rng, ndim, 3000) for ndim in (1, 2, 2, 2, 3, 3, 3, 4)]
    for shape in [*shapes, (270, 21), (3, 500), (2, 420, 3)]:
        labels = seeds(rng, shape, rng.choice([0.003, 0.03, 0.5]))
        spacing = rng.choice(LENGTHS[rng.integers(len(LENGTHS))], len(shape))
        yield labels, spacing
        yield segmentation.expand_labels(labels, rng.choice([3, 20, 400])), spacing


def one_by_one(labels, transform, highest=np.inf):
    result = np.zeros(labels.shape, type(highest))
    for value in np.unique(labels[labels != 0]):
        mask = labels == value
        result[mask] = highest if mask.all() else transform(mask)[mask]
    return result


def test_expand_labels_equals_scikit_image(engine, rng):
    for labels, spacing in cases(rng):
        exact = rng.choice(ndi.distance_transform_edt(labels == 0, spacing).ravel())
        for distance in (0, 2.2, exact, np.nextafter(exact, 0), np.inf):
            expected = segmentation.expand_labels(labels, distance, spacing)
            equal(expand_labels(labels, distance, spacing), expected)


def test_euclidean_distances_are_those_of_each_mask(engine, rng):
    for labels, spacing in cases(rng):
        expected = one_by_one(labels, lambda mask, s=spacing: ndi.distance_transform_edt(mask, s))
        for dtype in ("f8", "f4"):
            actual = morpho.distance_transform(labels, spacing=spacing, dtype=dtype, per_label=True)
            equal(actual, expected.astype(dtype))
        for distance in (0, 1, rng.choice(expected.ravel()), np.inf):
            equal(
                shrink_labels(labels, distance, spacing), labels * (expected > min(distance, 1e200))
            )


@pytest.mark.parametrize("metric", ["taxicab", "chessboard"])
def test_steps_are_those_of_each_mask(rng, metric):
    for labels in [np.zeros((2, 3)), np.full((2, 3), 7), *(case[0] for case in cases(rng))]:
        expected = one_by_one(
            labels, lambda mask: ndi.distance_transform_cdt(mask, metric), np.int32(2**31 - 1)
        )
        equal(morpho.distance_transform(labels, metric=metric, per_label=True), expected)


@pytest.mark.parametrize("dtype", DTYPES)
def test_dtypes_and_layouts(rng, dtype):
    values = random_image(rng, 5, dtype)
    values[0] = 0
    labels = values[segmentation.expand_labels(seeds(rng, (24, 37), 0.02), 3)]
    labels[0] *= values.dtype.kind != "f" or -1  # Gives floats a negative zero.
    depth = one_by_one(labels, ndi.distance_transform_edt)
    for layout in LAYOUTS.values():
        arranged = layout(labels)
        equal(morpho.distance_transform(arranged, per_label=True), depth)
        for actual, expected in [
            (expand_labels(arranged, 2), segmentation.expand_labels(labels, 2)),
            (shrink_labels(arranged), labels * (depth > 1)),
        ]:
            equal(actual, expected.astype(arranged.dtype))
            assert actual.flags.c_contiguous
        assert np.array_equal(arranged, labels)


def test_nothing_to_grow():
    for labels, distance in [(np.zeros((3, 4), int), 9), (np.ones((0, 2)), 1)]:
        equal(expand_labels(labels, distance), np.zeros_like(labels))


@pytest.mark.parametrize("function", [expand_labels, shrink_labels])
@pytest.mark.parametrize(
    ("error", "options"),
    [
        (TypeError, {"label_image": [1j]}),
        (ValueError, {"distance": np.nan}),
        (ValueError, {"distance": -1}),
        (TypeError, {"distance": "1"}),
        (ValueError, {"spacing": 0}),
        (ValueError, {"spacing": (1, 2, 3)}),
    ],
)
def test_bad_arguments(function, error, options):
    with pytest.raises(error, match=next(iter(options))):
        function(**{"label_image": np.eye(3), **options})


def test_what_has_no_meaning_per_label():
    with pytest.raises(ValueError, match="NaN"):
        shrink_labels([np.nan])
    with pytest.raises(ValueError, match="NaN"):
        morpho.distance_transform([np.nan], per_label=True)
    with pytest.raises(ValueError, match="return_indices"):
        morpho.distance_transform([1], per_label=True, return_indices=True)


@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint32", "int64"])
def test_shrinking_by_adjacent_pixels(dtype, engine, rng):
    for shape in [(300,), (9, 133), (40, 2), (4, 1, 34), (5, 6, 18), (3, 3, 4, 5)]:
        labels = (expand_labels(seeds(rng, shape, 0.03), 4) % 100).astype(dtype)
        labels.flat[0] = 0
        spacing = rng.choice([1, 1, 1.25, 3], len(shape))
        depth = one_by_one(labels, lambda mask, at=spacing: ndi.distance_transform_edt(mask, at))
        for distance in (0.5, 1, 2**0.5, 1.7, 1.99):
            equal(shrink_labels(labels, distance, spacing), labels * (depth > distance))
