"""Every public operator, on the inputs that break other libraries."""

import numpy as np
import pytest
from calls import CALLS
from samples import LAYOUTS

import morpho

pytestmark = pytest.mark.filterwarnings("ignore:ar has dtype", "ignore:Only one label")
every_call = pytest.mark.parametrize("name", CALLS)
NO_FLOATS = ("remove_small_holes", "remove_small_objects")


@pytest.fixture
def image(rng):
    return morpho.dilation(rng.choice([0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 5], (21, 70)))


def test_no_operator_is_left_out():
    others = {"square", "rectangle", "cube", "make_lut", "set_workers", "get_workers", "info"}
    assert set(morpho.__all__) - set(CALLS) == {*others, "patch_skimage", *morpho._BORROWED}


@every_call
@pytest.mark.parametrize("dtype", ["bool", "uint16", "int64", "float16", "float64"])
def test_layout_changes_nothing(name, dtype, image, tmp_path):
    if dtype.startswith("float") and name in NO_FLOATS:
        with pytest.raises(TypeError, match="ar"):
            CALLS[name](image.astype(dtype))
        return
    image = image.astype(dtype)
    np.save(tmp_path / "image.npy", image)
    forms = [layout(image) for layout in LAYOUTS.values()]
    forms += [np.load(tmp_path / "image.npy", mmap_mode="r"), np.ma.array(image, mask=False)]
    expected = CALLS[name](image.copy())
    for form in forms:
        before = np.array(form).tobytes()
        result = CALLS[name](form)
        np.testing.assert_equal(result, expected)
        assert np.array(form).tobytes() == before
        for part in result if isinstance(result, tuple) else [result]:
            assert not np.shares_memory(part, form)
            assert part.dtype != bool or part.view(np.uint8).max() <= 1


@every_call
def test_lists_and_broadcast_arrays(name, image):
    np.testing.assert_equal(CALLS[name](image.tolist()), CALLS[name](image))
    for line in (image[:1], image[:, :1]):
        repeated = np.broadcast_to(line, image.shape)
        np.testing.assert_equal(CALLS[name](repeated), CALLS[name](repeated.copy()))


@every_call
@pytest.mark.parametrize("shape", [(0, 0), (0, 70), (5, 0), (1, 1), (1, 70), (70, 1), (2, 2)])
@pytest.mark.parametrize("dtype", ["bool", "int32"])
def test_empty_and_thin_images(name, shape, dtype):
    result = CALLS[name](np.ones(shape, dtype))
    first = result[0] if isinstance(result, tuple) else result
    sums = {"granulometry": (3,), "pattern_spectrum": (2,), "differential_profile": (2, *shape)}
    assert first.shape == sums.get(name, shape)


@every_call
@pytest.mark.parametrize(
    "bad",
    [
        np.ones((3, 3), complex),
        np.ones((3, 3), object),
        np.full((3, 3), "a"),
        np.ma.array(np.ones((3, 3), int), mask=np.eye(3)),
        [[1, 2], [3]],
        None,
    ],
    ids=["complex", "object", "text", "masked", "ragged", "none"],
)
def test_bad_arrays_are_refused_by_name(name, bad):
    with pytest.raises(
        (TypeError, ValueError), match=r"^(image|label_image|ar|seed|markers|mask) "
    ):
        CALLS[name](bad)


@pytest.mark.parametrize("name", sorted(set(CALLS) - set(NO_FLOATS)))
def test_nan_is_kept_or_refused(name, image):
    image = image.astype(float)
    image[5, 5] = np.nan
    try:
        result = CALLS[name](image)
    except ValueError as error:
        result = str(error)
    if isinstance(result, str):
        assert "NaN" in result
    elif result.ndim == 1:
        assert np.isfinite(result).all()
    elif result.dtype.kind == "f":
        assert (np.isnan(result) == np.isnan(image)).all()
    else:
        assert not result[5, 5]


@pytest.mark.parametrize("name", ["erosion", "black_tophat", "binary_closing", "isotropic_opening"])
def test_bad_out(name, image):
    read_only = np.zeros(image.shape, bool)
    read_only.flags.writeable = False
    for out in (read_only, np.zeros((3, 3)), np.zeros(image.shape, complex), image.tolist()):
        with pytest.raises((TypeError, ValueError), match=r"^out "):
            getattr(morpho, name)(image, 1 if name.startswith("iso") else None, out)
