"""Masked pixels are no data, like NaN, in every dtype; to objects they are background."""

import numpy as np
import pytest
from calls import CALLS, DECLARED, having
from samples import INTEGERS, equal

import morpho
from morpho._operators.no_data import as_background, refused

pytestmark = pytest.mark.filterwarnings(
    "ignore:ar has dtype", "ignore:Only one label", "ignore:Input image is entirely zero"
)
# A masked pixel is NaN to these too, but their results in integers differ from those in floats.
_BY_DTYPE = {"impose_minima", "peak_local_max", "rolling_ball", "watershed"}
LIKE_NAN = [*sorted(set(having(reads="grey", nan="no data")) - _BY_DTYPE), "label", "Chain"]
LIKE_ZERO = [
    name for name in having(masked=as_background) if DECLARED[name].gives not in ("table", "other")
]
LIKE_ZERO += ["clear_border", "find_boundaries", "geodesic_distance"]


@pytest.fixture
def image(rng):
    return morpho.dilation(rng.choice([0, 0, 0, 0, 0, 0, 0, 1, 2, 5, 9], (21, 70)))


@pytest.fixture
def missing(rng):
    holes = rng.random((21, 70)) < 0.1
    holes[0, 0] = False
    return holes


def masked(image, missing, dtype):
    """Hide values that would show if they were read."""
    pixels = np.where(missing, np.indices(image.shape).sum(axis=0) % 2 * 100, image)
    return np.ma.array(pixels.astype(dtype), mask=missing, fill_value=1)


def same_data(result, expected, missing):
    if result.ndim == 1:
        return np.testing.assert_array_equal(result, expected)
    equal(result.mask, np.broadcast_to(missing, result.shape))
    return np.testing.assert_array_equal(result.data[..., ~missing], expected[..., ~missing])


@pytest.mark.parametrize("name", LIKE_NAN)
@pytest.mark.parametrize("dtype", [*INTEGERS, ">i2", "float32", "float64"])
def test_like_nan(name, dtype, image, missing):
    given = masked(image + 10, missing, dtype)
    before = given.copy()
    result = CALLS[name](given)
    expected = CALLS[name](np.where(missing, np.nan, image + 10))
    if name in ("area_closing", "diameter_closing") and given.dtype.kind != "f":
        # A region that is too small as a whole becomes the inverse of 0.
        expected = np.where(
            expected == 1, ~np.zeros((), dtype), np.nan_to_num(expected).astype(dtype)
        )
    same_data(result, expected, missing)
    assert result.dtype.newbyteorder("=") == CALLS[name](given.data).dtype.newbyteorder("=")
    equal(given.data, before.data)
    assert not np.shares_memory(np.ma.getmaskarray(result), given.mask)


@pytest.mark.parametrize(
    "name", ["erosion", "closing", "area_opening", "fill_holes", "opening_by_reconstruction"]
)
def test_far_apart_64_bit_values_stay_exact(name, image, missing):
    levels = np.uint64(2**64 - 1) - np.uint64([2**63, 2**40, 9, 8, 7, 6, 5, 4, 3, 0])
    expected = np.nan_to_num(CALLS[name](np.where(missing, np.nan, image + 1))).astype(int)
    result = CALLS[name](np.ma.array(levels[image], mask=missing))
    same_data(result, np.append(np.uint64(0), levels)[expected], missing)


@pytest.mark.parametrize("name", LIKE_ZERO)
@pytest.mark.parametrize("dtype", ["bool", "int16"])
def test_like_background(name, dtype, image, missing):
    given = masked(image, missing, "int16" if name.endswith("distance") else dtype)
    same_data(CALLS[name](given), CALLS[name](given.filled(0)), missing)


@pytest.mark.parametrize("name", ["erosion", "dilation", "opening", "closing"])
def test_filters_on_masks_skip_masked_pixels(name, image, missing):
    given, disk = masked(image > 1, missing, bool), morpho.disk(2)
    expected = getattr(morpho, name)(np.where(missing, np.nan, image > 1), disk, mode="ignore")
    same_data(getattr(morpho, name)(given, disk, mode="ignore"), expected, missing)
    same_data(getattr(morpho, f"binary_{name}")(given, disk), expected, missing)
    same_data(getattr(morpho, f"isotropic_{name}")(given, 2), expected, missing)


@pytest.mark.parametrize("name", having(masked=refused))
def test_refused_where_nan_is(name, image, missing):
    with pytest.raises(ValueError, match=r"^image has masked pixels"):
        CALLS[name](masked(image, missing, int))


@pytest.mark.parametrize(
    "name",
    having(gives=("image", "new labels", "scales")),
)
@pytest.mark.parametrize("is_masked", [False, True])
def test_result_is_masked_where_nothing_or_all_is(name, image, is_masked):
    if is_masked and name in ("flood", "flood_fill", *having(masked=refused)):
        with pytest.raises(ValueError, match="masked"):
            CALLS[name](np.ma.array(image, mask=True))
        return
    result = CALLS[name](np.ma.array(image, mask=is_masked))
    for part in result if isinstance(result, tuple) else [result]:
        equal(part.mask, np.full(part.shape, is_masked))


def test_fill_value_and_hidden_pixels_stay():
    result = morpho.erosion(np.ma.masked_equal([5, 6, -9999, 8, 7], -9999))
    equal(result.filled(), np.array([5, 5, -9999, 7, 7]))
    equal(result.data, result.filled())


def test_in_place():
    image = np.ma.masked_equal([5, 6, -9, 6, 7], -9)
    assert morpho.erosion(image, out=image) is image
    assert image.tolist() == [5, 5, None, 6, 6]
    assert morpho.flood_fill(image, 0, 1, tolerance=99, in_place=True) is image
    assert image.tolist() == [1, 1, None, 6, 6]


def test_either_of_a_pair_may_be_masked():
    result = morpho.reconstruction([7, 0, 0, 0], np.ma.masked_equal([9, 8, -1, 8], -1), dtype="u1")
    assert result.tolist() == [7, 7, None, 0]


def test_label_with_a_background_that_no_pixel_can_have():
    image = np.ma.array(np.uint8([0, 0, 0, 255]), mask=[0, 1, 0, 0])
    assert morpho.label(image, background=-1).tolist() == [1, None, 2, 3]


def test_segmentation_stops_at_masked_pixels():
    relief = np.ma.masked_equal([[0, 1, 2, 99, 3, 1, 2]], 99)
    assert morpho.watershed(relief, np.array([[1, 0, 0, 0, 0, 0, 0]])).tolist() == [
        [1, 1, 1, None, 0, 0, 0]
    ]
    peaks = morpho.peak_local_max(relief[0], exclude_border=False)
    assert sorted(peaks[:, 0]) == [2, 4, 6]
    flat = np.ma.masked_equal(np.int16([[50, 50, -9999, 50]]), -9999)
    assert morpho.rolling_ball(flat, radius=3).tolist() == [[50, 50, None, 50]]
