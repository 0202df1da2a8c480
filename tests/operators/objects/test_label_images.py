import numpy as np
import pytest
from samples import DTYPES, LAYOUTS, equal, peak_bytes, random_image, random_shape
from scipy import ndimage
from skimage import segmentation

from morpho._operators.objects.label_cleaning import clear_border, fill_label_holes


def patches(rng, shape, dtype="int32", background=0.3):
    """Return blocks of a few values, sprinkled with zeros."""
    side = rng.choice([1, 2, 5])
    image = random_image(rng, [length // side + 1 for length in shape], dtype, rng.integers(1, 5))
    image = image.round() if image.dtype.kind == "f" else image
    return image[np.ix_(*[np.arange(n) // side for n in shape])] * (rng.random(shape) > background)


def slow_fill(labels, connectivity):
    around = ndimage.generate_binary_structure(labels.ndim, connectivity)
    regions, count = ndimage.label(labels == 0, around)
    result, border = labels.copy(), ~ndimage.binary_erosion(np.ones(labels.shape))
    for region in np.setdiff1d(np.arange(1, count + 1), regions[border]):
        hole = regions == region
        owners = np.unique(labels[ndimage.binary_dilation(hole, around) & ~hole])
        if len(owners) == 1:
            result[hole] = owners[0]
    return result


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.filterwarnings("ignore:.*puts every pixel on the border")
def test_clear_border_equals_scikit_image(engine, rng, ndim):
    for dtype in DTYPES * 2:
        image = patches(rng, random_shape(rng, ndim), dtype, rng.choice([0, 0.3, 0.7]))
        for options in [
            {},
            {"buffer_size": rng.integers(min(*image.shape, 4)), "bgval": rng.integers(3)},
            {"mask": rng.random(image.shape) < 0.99, "bgval": rng.integers(2)},
        ]:
            equal(clear_border(image, **options), segmentation.clear_border(image, **options))


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_fill_label_holes_equals_its_definition(engine, rng, ndim):
    for dtype in DTYPES:
        shape = [(300,), (19, 67), (7, 9, 15)][ndim - 1]
        image = patches(rng, rng.permutation(shape), dtype, rng.choice([0.03, 0.2]))
        connectivity = rng.integers(1, ndim + 1)
        equal(fill_label_holes(image, connectivity=connectivity), slow_fill(image, connectivity))


def test_a_large_hole_needs_one_owner_in_every_band(engine):
    image = np.pad(np.zeros((200, 300), np.uint64), 1, constant_values=2**64 - 1)
    assert (fill_label_holes(image) == 2**64 - 1).all()
    image[-1, -1] = 5
    assert fill_label_holes(image).all()
    equal(fill_label_holes(image, connectivity=2), image)


@pytest.mark.parametrize("function", [clear_border, fill_label_holes])
@pytest.mark.parametrize("dtype", ["bool", "int16", "float32"])
def test_layouts(rng, function, dtype):
    image = patches(rng, (13, 70), dtype)
    for layout in LAYOUTS.values():
        result = function(given := layout(image))
        equal(result, function(image).astype(given.dtype))
        assert result.flags.c_contiguous


@pytest.mark.parametrize("function", [clear_border, fill_label_holes])
def test_memory_does_not_depend_on_the_values(rng, function):
    image = patches(rng, (300, 300), "int64")
    assert peak_bytes(function, image) < 2 * image.nbytes


def test_any_nonzero_pixel_of_a_mask_is_inside():
    assert clear_border([1, 0, 2, 0, 3], mask=[256, 0.5, 0, -1, 2]).tolist() == [1, 0, 0, 0, 3]


def test_a_single_band_is_all_border_but_not_in_silence():
    band = np.pad([[5]], 1)[None]
    with pytest.warns(UserWarning, match=r"axes=\(1, 2\)"):
        assert not clear_border(band).any()
    equal(clear_border(band, axes=(1, 2)), band)


def test_labels_that_out_cannot_hold():
    out = np.full(3, 9, np.uint8)
    with pytest.raises(OverflowError, match=r"^out "):
        clear_border([0, 300, 0], out=out)
    assert out.tolist() == [9] * 3


def test_out_nan_and_thin_images():
    image = np.array([1, 0, 2, 0, 3])
    out = np.ones(5, np.float32)
    assert clear_border(image, out=out) is out
    assert clear_border(image, out=image) is image
    assert out.tolist() == image.tolist() == [0, 0, 2, 0, 0]
    equal(clear_border(np.array([0, np.nan, 2, 0, 1])), np.array([0, np.nan, 2, 0, 0]))
    with pytest.raises(ValueError, match=r"^labels holds the fraction"):
        clear_border([0, 0.5, 0])
    for thin in (np.array([[4, 0, 4]]), np.zeros((0, 5), int)):
        equal(fill_label_holes(thin), thin)
        equal(clear_border(thin, mask=np.ones(thin.shape, bool)), thin)


@pytest.mark.parametrize(
    ("function", "options", "error"),
    [
        (clear_border, {"buffer_size": 3}, ValueError),
        (clear_border, {"buffer_size": -1}, ValueError),
        (clear_border, {"buffer_size": 1.0}, TypeError),
        (clear_border, {"mask": np.eye(4, dtype=bool)}, ValueError),
        (clear_border, {"bgval": "none"}, TypeError),
        *[(clear_border, {"bgval": bad}, ValueError) for bad in (0.5, np.nan, np.uint64(2**63))],
        (clear_border, {"out": np.eye(4)}, ValueError),
        (fill_label_holes, {"connectivity": 3}, ValueError),
    ],
)
def test_bad_input(function, options, error):
    with pytest.raises(error, match=f"^{next(iter(options))} "):
        function(np.eye(3, dtype=int), **options)
