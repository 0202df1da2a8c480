"""What a program written for skimage.morphology relies on, beyond the pixels."""

import importlib
import inspect
import pickle
import warnings

import numpy as np
import pytest
import skimage.morphology as ski
from calls import CALLS
from samples import LAYOUTS, equal
from versions import SKIMAGE

import morpho
from morpho._core.submodules import SUBMODULES
from morpho._operators.footprints import footprint_rectangle
from morpho._patch.targets import NAMES

_FLAT = NAMES.keys() - {"scipy.ndimage", "skimage.filters.rank"}
PACKAGES = {name: package for package in _FLAT for name in NAMES[package]}


class Boxed:
    """Another library's array."""

    def __init__(self, value):
        self.value = np.asarray(value)
        self.shape, self.ndim = self.value.shape, self.value.ndim

    def __array__(self, dtype=None, copy=None):
        return self.value


@pytest.mark.parametrize("name", SUBMODULES)
def test_submodules_have_scikit_images_names(name):
    ours, theirs = (importlib.import_module(f"{top.__name__}.{name}") for top in (morpho, ski))
    assert getattr(morpho, name) is ours
    defined = {
        key
        for key, value in vars(theirs).items()
        if key[0] != "_" and inspect.isfunction(value) and value.__module__ == theirs.__name__
    }
    assert defined <= set(dir(ours))
    for key in set(ours.__all__) - {"default_footprint"}:
        assert getattr(ours, key) is getattr(morpho, key)
    assert not hasattr(ours, "np")


def test_operators_can_be_pickled():
    assert pickle.loads(pickle.dumps(morpho.erosion)) is morpho.erosion


def arrays_in(result):
    parts = result.values() if isinstance(result, dict) else result
    return [result] if np.isscalar(result) or hasattr(result, "flags") else list(parts)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", sorted(set(CALLS) & set(PACKAGES)))
def test_c_order_wherever_scikit_image_has_it(name, rng, monkeypatch):
    if name.startswith("remove_small") and SKIMAGE < (0, 26):
        pytest.skip("older releases lack max_size")
    theirs = getattr(importlib.import_module(PACKAGES[name]), name, None)
    compared = 0
    for dtype in ("bool", "uint8", "float64"):
        image = rng.integers(0, 4, (20, 24)).astype(dtype)
        forms = [image, *(LAYOUTS[layout](image) for layout in ("fortran", "strided", "reversed"))]
        for form in [*forms, forms[1][::2, ::2], np.broadcast_to(image[:, :1], image.shape)]:
            with monkeypatch.context() as swapped:
                swapped.setattr(morpho, name, theirs)
                try:
                    expected = CALLS[name](form)
                except (TypeError, ValueError, RuntimeError):  # scikit-image lacks this dtype.
                    continue
            for ours, original in zip(*map(arrays_in, [CALLS[name](form), expected]), strict=True):
                # Some originals are crops of a padded array, whose order a copy keeps.
                if np.copy(original, order="K").flags.c_contiguous:
                    assert np.asarray(ours).flags.c_contiguous
                    compared += 1
    assert compared


@pytest.mark.parametrize("box", [Boxed, np.array, lambda value: np.array([value])])
def test_any_array_of_one_element_is_a_number(box, rng):
    image = rng.integers(0, 9, (12, 14)).astype(np.uint8)
    for call in [
        lambda n: morpho.flood(image, (0, 0), tolerance=n(2.0), connectivity=n(1)),
        lambda n: morpho.h_maxima(image, n(2)),
        lambda n: morpho.h_minima(image / 3, n(0.5)),
        lambda n: morpho.erosion(image, mode="constant", cval=n(3)),
        lambda n: morpho.erosion(image / 3, mode="constant", cval=n(np.nan)),
        lambda n: morpho.isotropic_erosion(image, n(1.5)),
        lambda n: morpho.remove_small_objects(image > 4, max_size=n(3)),
        lambda n: morpho.area_opening(image, n(4)),
        lambda n: morpho.label(image, n(3), connectivity=n(1)),
        lambda n: morpho.thin(image, n(1)),
        lambda n: morpho.flood_fill(image, (n(0), n(1)), n(7)),
        lambda n: morpho.granulometry(image, n(2)),
        lambda n: morpho.square(n(2)),
        lambda n: morpho.expand_labels(image * (image > 7), n(2)),
        lambda n: morpho.peak_local_max(image, n(2), threshold_abs=n(3)),
    ]:
        equal(call(box), call(lambda value: value))
    equal(morpho.distance_transform(image, spacing=Boxed(2)), 2 * morpho.distance_transform(image))


def test_flood_fill_paints_a_store():
    zarr = pytest.importorskip("zarr")
    store = zarr.array(np.eye(4, dtype=np.uint8), chunks=(2, 2))
    assert morpho.flood_fill(store, (0, 1), 7, connectivity=1, in_place=True) is store
    equal(store[:], (np.eye(4) + 7 * np.tri(4, k=-1).T).astype(np.uint8))


def test_label_skips_nan():
    line = np.array([1, 1, np.nan, 1, 0, np.nan])
    assert morpho.label(line).tolist() == [1, 1, 0, 2, 0, 0]
    assert morpho.label(line, background=1).tolist() == [0, 0, 0, 0, 1, 0]
    assert morpho.label(line.astype("f4"), background=1e300).tolist() == [1, 1, 0, 2, 3, 0]


def test_single_label_warning_has_the_known_words_and_the_callers_line():
    with warnings.catch_warnings(record=True, action="always") as caught:
        morpho.remove_small_objects(np.array([[1, 1, 0]]), max_size=1)
    (warning,) = caught
    assert str(warning.message).startswith("Only one label was provided")
    assert warning.filename == __file__


@pytest.mark.filterwarnings("ignore:decomposition")
@pytest.mark.parametrize("decomposition", ["separable", "sequence"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (7, 3), (4, 5), (5, 5), (3, 7, 5)])
def test_own_footprint_rectangle(shape, decomposition):
    if not hasattr(ski, "footprint_rectangle"):
        assert morpho.footprint_rectangle is footprint_rectangle
        return
    ours, theirs = (
        make(shape, dtype=bool, decomposition=decomposition)
        for make in (footprint_rectangle, ski.footprint_rectangle)
    )
    np.testing.assert_equal(ours, theirs)
