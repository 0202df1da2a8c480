"""peak_local_max, against scikit-image."""

import numpy as np
import pytest
from samples import INTEGERS, LAYOUTS, equal, peak_bytes, random_footprint, random_image
from scipy import ndimage as ndi
from skimage import feature

from morpho import label, peak_local_max
from morpho._engines.peaks import maxima as peaks

pytestmark = pytest.mark.filterwarnings("ignore:When min_distance")


def with_centre(footprint):
    footprint = np.array(footprint)
    footprint[tuple(side // 2 for side in footprint.shape)] = True
    return footprint


def same(image, **options):
    theirs = dict(options)
    if "footprint" in options:
        theirs["footprint"] = with_centre(options["footprint"])
    expected = feature.peak_local_max(image, **theirs)
    equal(peak_local_max(image, **options), expected.reshape(-1, image.ndim).astype(np.intp))


def random_options(rng, ndim):
    choices = {
        "min_distance": [0, 2, 2, 3, 5],
        "threshold_abs": [0, 20.5, -1.0, -np.inf],
        "threshold_rel": [0, 0.3],
        "num_peaks": [0, 1, 4],
        "num_peaks_per_label": [1, 2],
        "p_norm": [1, 2, 3],
        "footprint": [random_footprint(rng, ndim, 5), ndi.generate_binary_structure(ndim, 1)],
    }
    options = {
        name: values[rng.integers(len(values))]
        for name, values in choices.items()
        if rng.random() < (0.7 if name == "min_distance" else 0.25)
    }
    borders = [True, False, False, 1, tuple(rng.integers(0, 3, ndim).tolist())]
    return options | {"exclude_border": borders[rng.integers(5)]}


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int8", "int32", "float32", "float64"])
@pytest.mark.parametrize("has_labels", [False, True])
def test_equals_scikit_image(dtype, has_labels, rng):
    for _ in range(25):
        ndim = rng.integers(1, 4)
        shape = rng.integers(1, [90, 24, 9][ndim - 1], ndim)
        image = random_image(rng, shape, dtype, rng.choice([0, 1, 2, 6]))
        options = random_options(rng, ndim)
        if has_labels:
            labels = ndi.maximum_filter(rng.integers(-1, 6, shape) * (rng.random(shape) < 0.2), 3)
            options["labels"] = labels > 0 if rng.random() < 0.2 else labels.astype("i2")
        same(image, **options)


def test_objects_across_blocks(engine, rng):
    mask = ndi.uniform_filter(rng.random((280, 250)), 15) > 0.51
    depth = ndi.distance_transform_edt(mask)
    same(depth, min_distance=4, labels=mask)
    same(depth, min_distance=4, labels=ndi.label(mask)[0] % 9, num_peaks_per_label=5)


def test_wide_plateaus_go_to_the_filter(rng, monkeypatch):
    filtered, by_crops = [], peaks._by_crops
    monkeypatch.setattr(peaks, "_by_crops", lambda *a: filtered.append(a[-1]) or by_crops(*a))
    image = np.zeros((90, 90))
    image[rng.integers(90, size=9), rng.integers(90, size=9)] = 1
    labels = np.ones(image.shape, int)
    labels[40:43, 40:43] = 2
    same(image, min_distance=6, labels=labels)
    assert [names.tolist() for names in filtered] == [[1]]


@pytest.mark.parametrize("footprint", [None, [[1, 0, 1]]])
def test_the_values_of_labels_cost_nothing(footprint, rng):
    image, labels = rng.random((20, 20)), rng.integers(0, 4, (20, 20))
    expected = peak_local_max(image, labels=labels, footprint=footprint)
    equal(peak_local_max(image, labels=labels << 60, footprint=footprint), expected)
    assert peak_bytes(peak_local_max, image, labels=labels << 28, footprint=footprint) < 1e6


def test_layouts_and_dtypes(rng):
    image, labels = rng.integers(0, 99, (20, 31)), rng.integers(0, 3, (20, 31))
    for given in (None, labels):
        expected = peak_local_max(image, 2, labels=given)
        for layout in LAYOUTS.values():
            laid_out = None if given is None else layout(given)
            equal(peak_local_max(layout(image), 2, labels=laid_out), expected)
        for dtype in [*INTEGERS, "float16"]:
            equal(peak_local_max(image.astype(dtype), 2, labels=given), expected)


def test_odd_images():
    line = np.array([0, 3, np.nan, 1, 0, 2, 0])
    for labels in (None, np.ones(7, int)):
        assert peak_local_max(line, labels=labels).tolist() == [[1], [5], [3]]
        assert peak_local_max(line == 2, labels=labels).tolist() == [[5]]
    same(np.array([-np.inf, 0, 5, 5, 0]), labels=np.array([1, 0, 1, 1, 0]), threshold_abs=0)
    assert peak_local_max(np.ones((0, 3, 3))).shape == (0, 3)
    with pytest.warns(RuntimeWarning, match="min_distance"):
        peak_local_max(line, 0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("min_distance", -1),
        ("min_distance", 1.5),
        ("exclude_border", -1),
        ("exclude_border", (1,)),
        ("labels", np.ones((4, 4))),
        ("labels", np.ones(4, int)),
        ("footprint", np.ones(3)),
        ("num_peaks", -1),
        ("p_norm", 0.5),
        ("threshold_abs", "high"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} "):
        peak_local_max(np.eye(4), **{name: value})


@pytest.mark.parametrize("p_norm", [1, 2, np.inf])
@pytest.mark.parametrize("unit", [1, 0.1, 1e-9])
def test_spacing_measures_in_its_own_units(rng, p_norm, unit):
    image, sides = rng.integers(0, 4, (9, 30, 40)), np.array([3, 1, 1.5])
    radii = (1, 3, 2)
    window = np.ones([2 * radius + 1 for radius in radii])
    kept = []
    for peak in peak_local_max(image, footprint=window, exclude_border=radii):
        if not kept or np.linalg.norm((kept - peak) * sides, p_norm, axis=1).min() >= 3:
            kept.append(peak)
    result = peak_local_max(image, 3 * unit, p_norm=p_norm, spacing=sides * unit)
    equal(result, np.array(kept))


def test_spacing_of_one_changes_nothing(rng):
    image, labels = rng.integers(0, 5, (40, 50)), rng.integers(0, 3, (40, 50))
    for options in ({}, {"labels": labels}):
        expected = peak_local_max(image, 3, **options)
        equal(peak_local_max(image, 3, spacing=1, **options), expected)
    with pytest.raises(ValueError, match="spacing"):
        peak_local_max(image, spacing=(1, 0))


def test_a_distance_below_the_spacing_warns():
    with pytest.warns(RuntimeWarning, match=r"min_distance < spacing \(2.5\)"):
        assert len(peak_local_max([1, 2, 3], 2, spacing=2.5)) == 2


def test_no_count_means_all_peaks(rng):
    image, labels = rng.random((30, 30)), np.ones((30, 30), int)
    result = peak_local_max(image, labels=labels, num_peaks=None, num_peaks_per_label=None)
    equal(result, peak_local_max(image, labels=labels))


def test_nested_labels_take_linear_memory():
    radius = np.hypot(*np.ogrid[-200:200, -200:200])
    gapped = np.eye(7, dtype=bool) | np.eye(7, dtype=bool)[::-1]
    rings = label(radius % 8 < 4)
    used = peak_bytes(peak_local_max, radius, footprint=gapped, labels=rings)
    assert used < 8 * radius.nbytes


def test_a_footprint_without_its_centre_still_finds_a_summit():
    peaks = peak_local_max([0, 1, 5, 1, 0, 0, 0], footprint=[1, 0, 1], exclude_border=False)
    assert peaks.tolist() == [[2]]


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint64"])
def test_peaks_at_the_lowest_value_come_last(dtype):
    image = np.array([0, 0, 0, 1, 0], dtype) + np.array(np.iinfo(dtype).min, dtype)
    peaks = peak_local_max(image, threshold_abs=-999, exclude_border=False)
    assert peaks.tolist() == [[3], [0], [1]]


def test_thresholds_of_integers_are_exact():
    image = 2**60 + np.array([0, 1, 0, 2, 0])
    assert peak_local_max(image, threshold_abs=2.0**60).tolist() == [[3], [1]]
    assert peak_local_max(image, threshold_abs=2**60 + 1).tolist() == [[3]]
    assert not len(peak_local_max(image, threshold_rel=1.0))
    assert not len(peak_local_max(np.uint8([0, 200, 0]), threshold_rel=2))
    assert peak_local_max([0, 3, 0, 10, 0], threshold_rel=0.3).tolist() == [[3]]


def test_the_threshold_of_float16_is_not_rounded():
    assert peak_local_max(np.float16([0, 2048, 0]), threshold_abs=2047.9).tolist() == [[1]]


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64])
def test_masked_labels_are_background(dtype):
    labels = np.ma.masked_array(np.ones(5, dtype), [0, 0, 0, 1, 1])
    assert peak_local_max([0, 5, 0, 6, 0], labels=labels).tolist() == [[1]]
