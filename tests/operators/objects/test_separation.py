"""remove_objects_by_distance, against scikit-image."""

import numpy as np
import pytest
from samples import INTEGERS, LAYOUTS, equal
from scipy import ndimage as ndi
from skimage import morphology as ski

from morpho import remove_objects_by_distance


def random_labels(rng, shape):
    seeds = rng.integers(1, 60, shape) * (rng.random(shape) < rng.choice([0.01, 0.05]))
    return ndi.maximum_filter(seeds, rng.integers(1, 4))


@pytest.mark.parametrize("p_norm", [0.5, 1, 2, 3, np.inf])
def test_equals_scikit_image(p_norm, rng):
    for _ in range(30):
        ndim = rng.integers(1, 5)
        shape = rng.integers(1, [400, 50, 14, 7][ndim - 1], ndim)
        labels = random_labels(rng, shape).astype(rng.choice(INTEGERS))
        options = {
            "p_norm": p_norm,
            "priority": rng.integers(0, 9, 60) if rng.random() < 0.5 else None,
            "spacing": rng.choice([0.5, 1, 3], ndim) if rng.random() < 0.5 else None,
        }
        distance = rng.choice([0, 1, 2, 2.5, 5, 1000])
        expected = ski.remove_objects_by_distance(labels.astype(int), distance, **options)
        equal(
            remove_objects_by_distance(labels, distance, **options), expected.astype(labels.dtype)
        )


def test_layouts_out_and_large_labels(rng):
    labels = random_labels(rng, (40, 50))
    expected = remove_objects_by_distance(labels, 6)
    assert 0 < np.count_nonzero(expected) < np.count_nonzero(labels)
    for layout in LAYOUTS.values():
        assert (remove_objects_by_distance(layout(labels), 6) == expected).all()
    equal(remove_objects_by_distance(labels << 55, 6), expected << 55)
    assert len(np.unique(remove_objects_by_distance(labels, np.inf))) == 2
    assert remove_objects_by_distance(labels[:0], 6).shape == (0, 50)
    assert remove_objects_by_distance(labels, 6, out=labels) is labels
    equal(labels, expected)


@pytest.mark.parametrize("dtype", ["U2", object, "datetime64[D]", complex])
def test_any_priority_that_sorts(dtype, rng):
    labels, priority = random_labels(rng, (60, 50)), rng.permutation(60).astype(dtype)
    expected = ski.remove_objects_by_distance(labels, 9, priority=priority)
    equal(remove_objects_by_distance(labels, 9, priority=priority), expected)


def test_a_column_is_indexed_by_its_labels():
    pandas = pytest.importorskip("pandas")
    priority = pandas.Series([5, 1, 3], index=[7, 1, 2])
    labels = np.array([1, 0, 2, 2, 0, 7])
    equal(remove_objects_by_distance(labels, 2, priority=priority), np.array([1, 0, 0, 0, 0, 7]))


def test_a_distance_of_nan_removes_nothing():
    labels = np.array([1, 2, 0, 3])
    equal(remove_objects_by_distance(labels, np.nan), labels)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("label_image", np.eye(3)),
        ("label_image", -np.eye(3, dtype=int)),
        ("min_distance", -1),
        ("priority", [1]),
        ("priority", 1),
        ("priority", np.eye(2)),
        ("p_norm", 0),
        ("spacing", (1, 0)),
        ("spacing", 1),
        ("out", np.zeros(3, int)),
    ],
)
def test_bad_arguments_are_named(name, value):
    arguments = {"label_image": np.eye(3, dtype=int), "min_distance": 1, name: value}
    with pytest.raises(ValueError, match=f"^{name} "):
        remove_objects_by_distance(**arguments)


def test_an_integer_spacing_does_not_wrap():
    labels = np.array([1, 0, 0, 0, 2])
    equal(remove_objects_by_distance(labels, 200, spacing=[2**62]), labels)
