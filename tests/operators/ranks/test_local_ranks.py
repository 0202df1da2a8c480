"""morpho.rank against skimage.filters.rank, and against its definitions."""

import inspect
import warnings
from collections import Counter

import numpy as np
import pytest
from samples import INTEGERS, LAYOUTS, equal, random_footprint, random_image, random_shape
from skimage.filters import rank as theirs
from skimage.morphology import disk

from morpho import rank

NAMES = ["median", "percentile", "minimum", "maximum", "gradient", "enhance_contrast"]
NAMES += ["majority", "modal"]
IMAGE = np.arange(30, dtype=np.uint8).reshape(5, 6) * 7 % 11
BOX = np.ones((3, 3), bool)


def expected_of(name, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return getattr(theirs, name)(*args, **options)


@pytest.mark.parametrize("name", NAMES)
def test_equal_to_scikit_image(engine, rng, name):
    for _ in range(12):
        ndim = 2 if name == "percentile" else int(rng.integers(2, 4))
        shape, top = random_shape(rng, ndim, 2000), rng.choice([2, 10, 256, 700])
        image = rng.integers(0, top, shape, np.uint8 if top <= 256 else np.uint16)
        footprint = random_footprint(rng, ndim, 5 if ndim == 3 else 12)
        if ndim == 2 and rng.random() < 0.2:
            footprint = disk(rng.integers(1, 14))
        names = ["shift_y", "shift_x"] if ndim == 2 else ["shift_x", "shift_y", "shift_z"]
        options = {
            shift: int(rng.integers(-(side // 2), (side + 1) // 2))
            for shift, side in zip(names, footprint.shape, strict=True)
        }
        if rng.random() < 0.5:
            options["mask"] = rng.random(shape) < rng.choice([0.05, 0.8])
        if name == "percentile":
            options["p0"] = rng.choice([0, 0.1, 0.3, 0.7, 0.99, 1])
        layout = LAYOUTS[rng.choice(["fortran", "strided", "read-only", "reversed"])]
        result = getattr(rank, name)(layout(image), footprint, **options)
        equal(result, expected_of(name, image, footprint, **options))
        assert result.flags.c_contiguous


@pytest.mark.parametrize("levels", [3, 5000])
def test_majority_of_few_and_of_many_levels(engine, rng, levels):
    image = rng.integers(0, levels, (130, 100), np.uint16)
    image[:, 50:] //= 7
    equal(rank.majority(image, disk(2)), expected_of("majority", image, disk(2)))


def test_majority_of_the_highest_value():
    image = np.append(np.arange(0, 2**16, 300), [2**16 - 1] * 2).astype(np.uint16)[np.newaxis]
    assert (rank.majority(image, np.ones((1, 445))) == 2**16 - 1).all()


@pytest.mark.parametrize("name", NAMES)
def test_signature_out_and_empty_footprint(name):
    ours = getattr(rank, name)
    given, wanted = (
        inspect.signature(f).parameters.values() for f in (ours, getattr(theirs, name))
    )
    assert [(p.name, p.kind, p.default) for p in given] == [
        (p.name, p.kind, p.default) for p in wanted
    ]
    for dtype in ("uint8", "uint16", "float32", "float64"):
        out = np.empty(IMAGE.shape, dtype)
        assert ours(IMAGE, BOX, out=out) is out
        equal(out, expected_of(name, IMAGE, BOX).astype(dtype))
    equal(ours(IMAGE, ~BOX), np.zeros_like(IMAGE))


def commonest(values, _):
    return min(Counter(values).items(), key=lambda item: (-item[1], item[0]))[0]


# Each takes a window's sorted values, as Python integers, and its own pixel.
DEFINITIONS = {
    "median": lambda values, _: values[len(values) // 2],
    "percentile": lambda values, _: values[int(0.3 * len(values))],
    "minimum": lambda values, _: values[0],
    "maximum": lambda values, _: values[-1],
    "gradient": lambda values, _: values[-1] - values[0],
    "enhance_contrast": lambda values, own: values[-(2 * own > values[0] + values[-1])],
    "majority": commonest,
}


def by_definition(name, image, footprint, present):
    result = np.zeros(image.shape, object)
    offsets = np.argwhere(footprint) - np.array(footprint.shape) // 2
    for place in np.ndindex(image.shape):
        near = offsets + place
        near = tuple(near[((near >= 0) & (near < image.shape)).all(axis=1)].T)
        if values := sorted(image[near][present[near]].tolist()):
            result[place] = DEFINITIONS[name](values, image[place].item())
    return result


@pytest.mark.parametrize("name", DEFINITIONS)
@pytest.mark.parametrize("dtype", INTEGERS)
def test_integers_rank_by_their_own_values(rng, name, dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    options = {"p0": 0.3} if name == "percentile" else {}
    for levels in ([low, low + 1, 0, high - 1, high], [high - 3, high - 2, high], [low, low + 2]):
        shape = [(5, 9), (2, 4, 5)][rng.integers(2)]
        image = rng.choice(np.array(levels, dtype), shape)
        footprint = random_footprint(rng, len(shape), 4)
        labels = rng.choice([0, 0, -1, 256, 1e-9], shape) if rng.random() < 0.7 else None
        present = np.ones(shape, bool) if labels is None else labels != 0
        expected = by_definition(name, image, footprint, present)
        given = LAYOUTS[rng.choice(list(LAYOUTS))](image)
        if expected.max() <= high:
            result = getattr(rank, name)(given, -1 * footprint, mask=labels, **options)
            equal(result, expected.astype(dtype))
            continue
        with pytest.raises(OverflowError, match=f"out of u{dtype}"):
            rank.gradient(given, footprint, mask=labels)
        out = np.empty(shape, f"u{dtype}")
        equal(rank.gradient(given, footprint, out, labels), expected.astype(out.dtype))


@pytest.mark.parametrize("dtype", ["int16", "int32", "uint64"])
@pytest.mark.parametrize("levels", [3, 5000])
def test_majority_of_scattered_labels(engine, rng, dtype, levels):
    values = np.unique(random_image(rng, levels, dtype))
    codes = rng.integers(0, len(values), (70, 100), np.uint16)
    equal(rank.majority(values[codes], disk(2)), values[rank.majority(codes, disk(2))])


def test_majority_of_more_labels_than_16_bits_hold():
    labels = np.arange(300 * 300, dtype=np.int32).reshape(300, 300).repeat(2, axis=1)
    equal(rank.majority(labels, np.ones((1, 3)))[:, :-1], labels[:, :-1])


@pytest.mark.parametrize("name", DEFINITIONS)
def test_masked_pixels_do_not_count(rng, name):
    image, missing = rng.integers(-50, 50, (6, 7), np.int8), rng.random((6, 7)) < 0.4
    mask, options = rng.random((6, 7)) < 0.8, {"p0": 0.3} if name == "percentile" else {}
    expected = np.where(missing, -128, by_definition(name, image, BOX, mask & ~missing))
    given = np.ma.array(np.where(missing, -128, image).astype(np.int8), mask=missing)
    for out in (None, np.ma.zeros((6, 7), np.int8)):
        result = getattr(rank, name)(given, BOX, out=out, mask=mask, **options)
        equal(result.mask, missing)
        equal(result.data, expected.astype(np.int8))


@pytest.mark.parametrize("name", NAMES)
def test_an_out_that_is_too_narrow_stays_untouched(name):
    image, out = 300 + 300 * IMAGE.astype(np.uint16), np.full(IMAGE.shape, 7, np.uint8)
    with pytest.raises(OverflowError, match="out"):
        getattr(rank, name)(image, BOX, out=out)
    assert (out == 7).all()


def test_floats_are_scaled_with_a_warning():
    with pytest.warns(UserWarning, match="precision loss"):
        equal(rank.median(IMAGE / 10), expected_of("median", IMAGE / 10))
    with pytest.warns(UserWarning, match="precision loss"):
        assert rank.minimum([[1, np.nan, 0.2]], BOX).tolist() == [[255, 51, 51]]


def test_a_plane_has_no_third_shift():
    with pytest.raises(ValueError, match="shift_z"):
        rank.median(IMAGE, shift_z=1)


def test_many_bins_bring_no_warning():
    image = IMAGE.astype(np.uint16) * 6000
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        equal(rank.median(image), expected_of("median", image))


def test_percentile_takes_volumes(rng):
    volume, cube = rng.integers(0, 256, (5, 6, 7), np.uint8), np.ones((3, 3, 3))
    equal(rank.percentile(volume, cube, p0=0.5), theirs.median(volume, cube))


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"image": IMAGE > 3}, ValueError),
        ({"image": IMAGE[0]}, ValueError),
        ({"image": IMAGE[:0]}, ValueError),
        ({"footprint": BOX[0]}, ValueError),
        ({"footprint": ((BOX, 2),)}, ValueError),
        ({"mask": BOX}, ValueError),
        ({"out": IMAGE}, NotImplementedError),
        ({"out": np.empty((5, 6), complex)}, TypeError),
        ({"mask": IMAGE * np.nan}, ValueError),
        ({"shift_x": 0.5}, ValueError),
        ({"out": np.empty((6, 5), np.uint8)}, ValueError),
        ({"out": np.empty((6, 5), np.uint8).T}, ValueError),
        ({"shift_x": 2}, AssertionError),
        ({"shift_y": 200}, OverflowError),
        ({"p0": 1.5}, ValueError),
    ],
)
def test_bad_arguments(options, error):
    with pytest.raises(error, match=next(iter(options))):
        rank.percentile(**{"image": IMAGE, "footprint": BOX} | options)


def test_other_names_are_scikit_images():
    assert rank.entropy is theirs.entropy
    assert set(rank.__all__) == set(theirs.__all__)
    assert not hasattr(rank, "nothing")
