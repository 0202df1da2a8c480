"""morpho.rank against skimage.filters.rank."""

import inspect
import warnings

import numpy as np
import pytest
from samples import LAYOUTS, equal, random_footprint, random_shape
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


def test_other_dtypes_are_scaled_with_a_warning():
    image, mask = IMAGE / 10, IMAGE.astype(np.uint16) * 100
    with pytest.warns(UserWarning, match="precision loss"):
        equal(rank.median(image, mask=mask), expected_of("median", image, mask=mask))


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
        ({"out": np.empty((5, 6), int)}, TypeError),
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
