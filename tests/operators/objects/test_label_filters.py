"""Opening and closing labels, their contacts, and keeping the largest."""

import numpy as np
import pytest
import shape_reference as reference
from samples import DTYPES, INTEGERS, blobs, equal, peak_bytes, random_image

import morpho
from morpho._engines.components import adjacency
from morpho._engines.labels import contacts, label_closing

SHAPES = [(60,), (15, 18), (1, 32), (30, 2), (5, 6, 8), (7, 1, 9), (3, 4, 4, 5)]


def random_labels(rng, shape):
    """Return a few labels, in compact objects or scattered, with holes in them."""
    seeds = rng.integers(1, 5, shape) * (rng.random(shape) < 0.05)
    return morpho.expand_labels(seeds, rng.choice([0, 2, 4])) * (rng.random(shape) < 0.8)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("name", ["open_labels", "close_labels", "close_labels in boxes"])
def test_filters_match_the_reference(rng, shape, name, monkeypatch):
    if name.endswith("boxes"):
        monkeypatch.setattr(label_closing, "_BOX_COST", 0)
    name = name.split()[0]
    for distance in (0, 1, 1.5, 2, 3.3, 7, 1e200, np.inf):
        labels, spacing = random_labels(rng, shape), rng.choice([1, 1, 0.75, 2], len(shape))
        expected = getattr(reference, name)(labels, min(distance, 1e200), spacing)
        equal(getattr(morpho, name)(labels, distance, spacing), expected)


@pytest.mark.parametrize("spacing", [1, (0.7, 0.1), (1.1, 1.3)], ids=str)
def test_closing_agrees_with_that_of_masks(engine, rng, spacing):
    labels = morpho.label(blobs(rng, (70, 130))) % 7
    for distance in (1.4, 3.3, 7):
        gains = [
            morpho.isotropic_closing(labels == k, distance, None, spacing) for k in range(1, 7)
        ]
        gained = (np.argmax(gains, axis=0) + 1) * (np.sum(gains, axis=0) == 1)
        expected = np.where(labels, labels, gained).astype(labels.dtype)
        equal(morpho.close_labels(labels, distance, spacing), expected)


@pytest.mark.parametrize("dtype", DTYPES)
def test_labels_of_any_dtype(rng, dtype):
    values = np.append(np.zeros(1, dtype), random_image(rng, 4, dtype))
    labels = values[random_labels(rng, (12, 14))]
    equal(morpho.open_labels(labels), reference.open_labels(labels))
    equal(morpho.close_labels(labels, 2), reference.close_labels(labels, 2))
    pairs, sizes = morpho.label_contacts(labels)
    expected = reference.label_contacts(labels)
    equal(pairs, expected[0])
    equal(sizes, expected[1].astype(np.int64))


def test_many_scattered_labels(rng):
    """Each label's box is much of the image. Only the gaps within a pair are closed."""
    pairs = rng.permutation(np.arange(120_000) // 2 + 1).reshape(300, 400)
    labels = np.kron(pairs, [[1, 0, 1]])
    equal(morpho.close_labels(labels, 1, (9, 1)), np.repeat(pairs, 3, axis=1).astype(labels.dtype))
    assert morpho.label_contacts(pairs)[1].sum() == sum(
        np.count_nonzero(np.diff(pairs, axis=axis)) for axis in (0, 1)
    )


@pytest.mark.parametrize("shape", [*SHAPES, (70, 61), (2, 2100), (17, 16, 15)], ids=str)
def test_contacts_match_the_reference(engine, rng, shape):
    labels = rng.integers(-2, rng.choice([3, 60]), shape).astype(rng.choice(INTEGERS))
    connectivity = rng.integers(1, len(shape) + 1)
    result = morpho.label_contacts(labels, connectivity=connectivity)
    np.testing.assert_equal(result, reference.label_contacts(labels, connectivity))


def test_the_zeros_of_floats_are_background():
    assert morpho.label_contacts([1.5, -0.0, 2, 3])[0].tolist() == [[2, 3]]


def largest(labels, count):
    values, areas = np.unique(labels[labels != 0], return_counts=True)
    return np.isin(labels, values[np.argsort(-areas, kind="stable")[:count]])


@pytest.mark.parametrize("wide_size", [0, adjacency.WIDE_SIZE])
def test_keep_largest_components(engine, rng, wide_size, monkeypatch):
    monkeypatch.setattr(adjacency, "WIDE_SIZE", wide_size)
    for shape in [*SHAPES, (150, 131)]:
        mask, connectivity = rng.random(shape) < 0.4, rng.integers(1, len(shape) + 1)
        labels = morpho.label(mask, connectivity=connectivity)
        for count in (0, 1, 4, 10**30):
            expected = largest(labels, count)
            equal(morpho.keep_largest(mask, count, connectivity=connectivity), expected)


@pytest.mark.parametrize("dtype", INTEGERS)
def test_keep_largest_labels(engine, rng, dtype):
    for highest in (100, np.iinfo(dtype).max):
        labels = rng.choice(rng.integers(0, highest, 400, dtype), (30, 40))
        for count in (0, 1, 9, 500):
            equal(morpho.keep_largest(labels, count), labels * largest(labels, count))


def test_bad_arguments():
    with pytest.raises(ValueError, match=r"^ar holds the negative"):
        morpho.keep_largest([-1, 2])
    with pytest.warns(UserWarning, match="Only one label"):
        morpho.keep_largest([1, 0, 1])
    with pytest.raises(ValueError, match=r"^count"):
        morpho.keep_largest([1, 2], -1)
    with pytest.raises(ValueError, match=r"^connectivity"):
        morpho.label_contacts([1, 2], connectivity=2)
    for name in ("open_labels", "close_labels"):
        with pytest.raises(ValueError, match=r"^distance"):
            getattr(morpho, name)([1, 2], -1)
        with pytest.raises(ValueError, match=r"^spacing"):
            getattr(morpho, name)([1, 2], 1, 0)


@pytest.mark.parametrize("dtype", [*DTYPES[1:], ">u2"])
def test_contacts_of_dense_labels_are_sorted_instead(rng, dtype, monkeypatch):
    monkeypatch.setattr(contacts, "FEWEST_FOR_SORT", 0)
    for shape in [(200,), (13, 21), (5, 1, 6, 7)]:
        labels = random_image(rng, shape, dtype.replace(">u2", "u2"), 60).astype(dtype)
        labels[rng.random(shape) < 0.1] = 0
        connectivity = rng.integers(1, len(shape) + 1)
        pairs, sizes = morpho.label_contacts(labels, connectivity=connectivity)
        expected = reference.label_contacts(labels, connectivity)
        equal(pairs, expected[0].astype(dtype))
        equal(sizes, expected[1].astype(np.int64))


def test_contacts_of_a_label_a_pixel_take_little_more_than_their_result(rng):
    labels = rng.permutation(300 * 300).reshape(300, 300)
    assert peak_bytes(morpho.label_contacts, labels) < 80 * labels.size


@pytest.mark.parametrize("dtype", ["u2", "i4", "u8"])
def test_the_largest_of_nearly_a_label_a_pixel(engine, rng, dtype):
    labels = np.concatenate([np.arange(20_001), np.repeat([5, 6, 7, 8], [253, 254, 255, 256])])
    image = rng.permutation(labels).astype(dtype)
    equal(morpho.keep_largest(image, 2), np.where((image == 7) | (image == 8), image, 0))
