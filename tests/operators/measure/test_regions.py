"""regionprops and regionprops_table, against scikit-image."""

import copy
import os
import pickle
import pickletools
from fractions import Fraction

import numpy as np
import pytest
from label_samples import blobs, small_shapes
from skimage import measure
from skimage.measure._regionprops import COL_DTYPES
from versions import SKIMAGE

import morpho
from morpho._operators.measure import lazy_region
from morpho._operators.measure.regionprops import regions_as, table_as
from morpho._operators.objects.hulls import is_flat

RegionProperties = type(measure.regionprops(np.ones((1, 1), int))[0])  # Releases move it.
NAMES = sorted(name for name in COL_DTYPES if hasattr(RegionProperties, name))
IN_A_PLANE = {"eccentricity", "orientation", "perimeter", "perimeter_crofton"}
IN_A_PLANE |= {"moments_hu", "moments_weighted_hu"}
BY_ROUNDING = {"axis_minor_length", "eccentricity", "orientation"}
OF_INTENSITIES = [name for name in NAMES if "intensity" in name or "weighted" in name]
DTYPES = ["?", "u1", "i1", "u2", ">i2", "u4", "i4", "u8", "i8", "f4", ">f4", "f8"]


class Rounding(lazy_region.PicklesAsParent, lazy_region.RegionProperties):
    """Has scikit-image's values wherever its rounding decides them."""

    def _ill_conditioned(self, name, runs, value):
        arguments = self.slice, self.label, self._label_image, None, True
        return getattr(RegionProperties(*arguments, spacing=self._spacing), name)


def agree(ours, theirs, name="", digits=9):
    assert type(ours) is type(theirs), name
    if name == "slice" and isinstance(ours, tuple):
        assert ours == theirs
    elif isinstance(theirs, tuple | list) or getattr(theirs, "dtype", None) == np.dtype(object):
        assert len(ours) == len(theirs), name
        assert list(map(type, ours)) == list(map(type, theirs)), name
        for own, other in zip(ours, theirs, strict=True):
            agree(own, other, name, digits)
    else:
        ours, theirs = np.asarray(ours), np.asarray(theirs)
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype), name
        if theirs.dtype.kind == "f":
            scale = np.abs(theirs[np.isfinite(theirs)], dtype=float).max(initial=1)
            np.testing.assert_allclose(ours, theirs, 0, scale / 10**digits, err_msg=name)
        else:
            np.testing.assert_array_equal(ours, theirs, name)


def same_regions(labels, image=None, names=NAMES, digits=9, **options):
    ours = regions_as(Rounding, labels, image, **options)
    theirs = measure.regionprops(labels, image, **options)
    assert len(ours) == len(theirs) > 0
    for name in names:
        table = table_as(Rounding, labels, image, [name], **options)
        expected = measure._regionprops._props_to_dict(theirs, [name])
        assert list(table) == list(expected)
        agree(np.array([*table.values()]).T, np.array([*expected.values()]).T, name, digits)
        for own, other in zip(ours, theirs, strict=True):
            agree(own[name], other[name], name, digits)


def test_every_property_in_a_plane(engine, rng):
    labels = blobs(rng, (37, 135))
    same_regions(labels, rng.random(labels.shape) + 1)


def test_every_property_in_a_volume(engine, rng):
    labels = blobs(rng, (9, 11, 14)) % 4
    same_regions(labels, rng.random(labels.shape) + 1, sorted({*NAMES} - IN_A_PLANE))


@pytest.mark.parametrize("spacing", [2, (0.5, 0.5), (0.3, 1.7), np.float32([2, 3]), (2, 0.4, 1.1)])
def test_spacing(spacing, rng):
    labels = blobs(rng, (30, 20) if np.size(spacing) < 3 else (8, 9, 10)) % 4
    names = {*NAMES} - {"moments_hu", "moments_weighted_hu"}
    names -= IN_A_PLANE if labels.ndim == 3 else set()
    names -= (
        {n for n in names if "perimeter" in n or "normalized" in n} if np.ptp(spacing) else set()
    )
    digits = 5 if isinstance(spacing, np.ndarray) else 9
    same_regions(labels, rng.random(labels.shape), names, digits, spacing=spacing)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("channels", [(), (2,)])
def test_intensities_of_every_dtype(dtype, channels, rng):
    labels = np.repeat([1, 0, 2, 3], [130, 3, 2, 9]) * (rng.random((41, 144)) < 0.9)
    image = rng.uniform(0 if "u" in dtype else -20, 120, labels.shape + channels).astype(dtype)
    same_regions(labels, image, OF_INTENSITIES, 5 if dtype.endswith("f4") else 9)


@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "i2", "u4", "u8", "i8"])
def test_labels_of_every_dtype_and_layout(dtype, rng):
    labels = (blobs(rng, (20, 90)) - 3 * ("i" in dtype)).astype(dtype)
    image = rng.random(labels.shape)
    names = ["label", "bbox", "coords", "image", "intensity_mean", "orientation"]
    for view in (np.s_[:], np.s_[::-1, ::-2]):
        same_regions(labels[view], image[view], names)
        same_regions(labels[view].T, image[view].T, names)


@pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning")
@pytest.mark.parametrize("dtype", [complex, np.longdouble])
def test_intensities_beyond_the_kernels(dtype, rng):
    labels = blobs(rng, (12, 14))
    same_regions(labels, rng.random(labels.shape).astype(dtype), OF_INTENSITIES)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("spacing", [None, 0.3])
def test_a_subclass_is_asked_for_all_values_that_rounding_decides(order, spacing, rng):
    labels = np.array(small_shapes(rng, 2, 250), order=order)
    ours = table_as(Rounding, labels, None, BY_ROUNDING, spacing=spacing)
    theirs = measure.regionprops_table(labels, None, BY_ROUNDING, spacing=spacing)
    for name in BY_ROUNDING:
        np.testing.assert_allclose(ours[name], theirs[name], 1e-10, 0)


def test_counts_and_extremes_have_the_originals_bits(rng):
    names = [name for name in NAMES if name.startswith(("area", "image", "coords"))]
    names += ["bbox", "centroid", "centroid_local", "euler_number", "extent", "feret_diameter_max"]
    names += ["intensity_max", "intensity_min", "label", "num_pixels", "slice", "solidity"]
    for labels in (small_shapes(rng, 2, 60), blobs(rng, (50, 70)), blobs(rng, (8, 9, 10)) % 4):
        image = rng.random(labels.shape)
        ours = morpho.regionprops_table(labels, image, names)
        for name, column in measure.regionprops_table(labels, image, names).items():
            np.testing.assert_equal(list(ours[name]), list(column), name)


def test_symmetric_shapes_are_exactly_so():
    labels = np.zeros((40, 40), int)
    labels[1:4, 1:9], labels[4, 4:6] = 1, 1
    labels[10:31, 10:31] = 2 * morpho.disk(10)
    labels[np.arange(33, 38), np.arange(5)] = 3
    lying, disk, line = morpho.regionprops(labels)
    assert (lying.orientation, disk.eccentricity, line.axis_minor_length) == (np.pi / 2, 0, 0)


def test_small_solids(rng):
    labels = small_shapes(rng, 3, 60)
    same_regions(labels, None, ["euler_number", "area_filled"])
    solid = [region.label for region in morpho.regionprops(labels) if not is_flat(region.image)]
    same_regions(labels * np.isin(labels, solid), None, ["area_convex"])
    if SKIMAGE >= (0, 26):  # Older releases take the root of a rounded zero.
        same_regions(labels, None, ["axis_minor_length"])


def test_a_flat_object_in_a_volume_has_a_hull():
    labels = np.zeros((3, 5, 6), int)
    labels[1, 1:4, 1:5], labels[0, 0, 0] = 1, 2
    assert [region.solidity for region in morpho.regionprops(labels)] == [1, 1]
    table = morpho.regionprops_table(labels, properties=["solidity", "feret_diameter_max"])
    np.testing.assert_equal(table, {"solidity": [1, 1], "feret_diameter_max": [20**0.5, 1]})


def test_a_region_is_like_the_original(rng):
    labels, image = blobs(rng, (9, 9)), rng.random((9, 9))
    ours, theirs = morpho.regionprops(labels, image)[0], measure.regionprops(labels, image)[0]
    assert isinstance(ours, RegionProperties)
    assert (type(ours).__name__, list(ours)) == (type(theirs).__name__, list(theirs))
    public = [[name for name in region.__dir__() if name[0] != "_"] for region in (ours, theirs)]
    assert public[0] == public[1]
    assert ours._label_image is labels
    assert (ours._intensity_image is image, ours._slice) == (True, theirs._slice)
    ours.note, area = "mine", ours.area
    for twin in (pickle.loads(pickle.dumps(ours)), copy.deepcopy(ours)):
        assert (twin.note, twin.area, twin.perimeter) == ("mine", area, ours.perimeter)
    rebuilt = type(ours)(ours.slice, ours.label, labels, image, True)
    assert rebuilt.centroid == ours.centroid


@pytest.mark.parametrize("cache", [True, False])
@pytest.mark.parametrize("first", ["label", "area", "image", "intensity_mean", "image_intensity"])
def test_arrays_are_read_when_the_original_reads_them(cache, first):
    results = []
    for owner in (morpho, measure):
        labels, image = np.ones((4, 5), int), np.arange(20.0).reshape(4, 5)
        (region,) = owner.regionprops(labels, image, cache)
        labels[3], image[1] = 0, 7
        assert region[first] is not None
        labels[:, 0], image[2] = 0, 50
        names = ["area", "centroid", "intensity_max", "image", "image_intensity", "perimeter"]
        results.append([region[name] for name in [*names, "moments", "moments_weighted"]])
    agree(*results)


EDITS = {
    "image": lambda region: region.image[0].fill(False),
    "image, enlarged": lambda region: region.image.fill(True),
    "image_intensity": lambda region: region.image_intensity[1].fill(70),
    "image_filled": lambda region: region.image_filled[2].fill(False),
    "image_convex": lambda region: region.image_convex[:2].fill(False),
    "_spacing": lambda region: region._spacing.fill(2),
    "a new _spacing": lambda region: setattr(region, "_spacing", np.array([3.0, 3.0])),
    "_pixel_area": lambda region: setattr(region, "_pixel_area", np.float64(5)),
    "intensities": lambda region: region._intensity_image.fill(9),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("first", ["label", "area", "perimeter", "intensity_mean"])
@pytest.mark.parametrize("side", [7, 300])
def test_a_region_follows_the_program(edit, first, side):
    results = []
    for owner in (morpho, measure):
        labels, image = np.pad(np.eye(side, dtype=int), 1), np.indices((side + 2,) * 2)[0] + 1.0
        labels[1:5, 1:6], labels[2, 3], labels[0, 0] = 1, 0, 2
        region, other = owner.regionprops(labels, image)
        assert region[first] > 0
        EDITS[edit](region)
        names = ["area", "area_filled", "area_convex", "feret_diameter_max", "centroid", "coords"]
        names += ["perimeter", "intensity_max", "intensity_mean", "centroid_weighted"]
        results.append([region[name] for name in names] + [other.area, other.axis_major_length])
    agree(*results)


@pytest.mark.parametrize("first", ["label", "intensity_mean", "image", "eccentricity"])
def test_a_subclass_may_unpickle_as_the_original(first, rng):
    labels, image = blobs(rng, (9, 9)), rng.random((9, 9))
    region, expected = regions_as(Rounding, labels, image)[0], measure.regionprops(labels, image)[0]
    assert np.all(region[first] == pytest.approx(expected[first]))
    labels[region.slice[0].start], image[:] = 0, 1
    stored = pickle.dumps(region)
    assert not [text for _, text, _ in pickletools.genops(stored) if "morpho" in str(text)]
    loaded = pickle.loads(stored)
    assert type(loaded) is RegionProperties
    assert type(copy.copy(region)) is type(copy.deepcopy(region)) is Rounding
    for name in ("area", "centroid", "intensity_mean", "image_intensity"):
        agree(loaded[name], expected[name], name)


def test_the_cache_can_be_turned_off_later():
    (region,) = morpho.regionprops(labels := np.ones((3, 3), int))
    assert region.area == 9
    labels[0], region._cache_active = 0, False
    assert (region.area, region.image.sum(), region.centroid) == (6, 6, (1.5, 1))


@pytest.mark.parametrize("shape", [(30, 40), (8, 9, 10)])
def test_a_table_has_the_very_numbers_of_the_regions(shape, rng):
    labels, image = blobs(rng, shape), rng.random(shape)
    names = [name for name in NAMES if len(shape) == 2 or name not in IN_A_PLANE]
    expected = measure._regionprops._props_to_dict(morpho.regionprops(labels, image), names)
    for name, column in morpho.regionprops_table(labels, image, names).items():
        np.testing.assert_equal(list(column), list(expected[name]), name)


def test_an_erased_region_is_empty():
    labels = np.ones((2, 2), int)
    (region,) = morpho.regionprops(labels)
    labels[:] = 0
    assert (region.area, region.coords.shape, region.perimeter) == (0, (0, 2), 0)


def test_intensities_that_no_longer_fit_are_refused():
    (region,) = morpho.regionprops(np.ones((9, 9), int), np.ones((9, 9)))
    region._intensity_image = np.ones((2, 2))
    with pytest.raises(ValueError, match="beyond the intensities"):
        _ = region.intensity_mean


def test_extra_properties_old_names_and_empty_tables(rng):
    def quartiles(mask, values):
        return np.percentile(values[mask], [25, 75])

    def corners(mask):
        return np.argwhere(mask)[::3]

    names = ["Area", "area", "mean_intensity", "weighted_centroid", "bbox", "coords"]
    for labels in (blobs(rng, (12, 12)), np.zeros((12, 12), int)):
        arguments = labels, rng.random((12, 12, 2)), names
        options = {"extra_properties": [quartiles, corners], "separator": "_"}
        ours = morpho.regionprops_table(*arguments, **options)
        with np.errstate(invalid="ignore"):
            theirs = measure.regionprops_table(*arguments, **options)
        assert list(ours) == list(theirs)
        agree(list(ours.values()), list(theirs.values()))
        assert not np.shares_memory(ours["Area"], ours["area"])


PLANE, VOLUME = np.ones((2, 3), int), np.ones((2, 3, 4), int)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "words"),
    [
        ((PLANE[0],), {}, TypeError, "label_image"),
        ((PLANE > 0,), {}, TypeError, "label_image"),
        ((PLANE * 1.0,), {}, TypeError, "label_image"),
        ((PLANE, PLANE.T), {}, ValueError, "intensity_image"),
        ((PLANE,), {"spacing": (1, 2, 3)}, ValueError, "spacing"),
        ((PLANE,), {"spacing": np.nan}, ValueError, "spacing"),
        ((PLANE,), {"spacing": "a"}, TypeError, "spacing"),
        ((PLANE, None, ["intensity_mean"]), {}, AttributeError, "intensity"),
        ((PLANE, None, ["nonsense"]), {}, AttributeError, "nonsense"),
        ((PLANE, None, ["perimeter"]), {"spacing": (1, 2)}, NotImplementedError, "isotropic"),
        ((PLANE, None, ["moments_hu"]), {"spacing": 2}, NotImplementedError, "spacing"),
        ((VOLUME, None, ["orientation"]), {}, NotImplementedError, "orientation"),
    ],
)
def test_errors_are_the_originals(arguments, options, error, words):
    with pytest.raises(error, match=words):
        morpho.regionprops_table(*arguments, **options)
    with pytest.raises(error):
        measure.regionprops_table(*arguments, **options)


def test_labels_may_be_huge_and_sparse(engine):
    numbers = [1, 2**40, 2**62 + 5, 2**63 - 1]
    labels = np.array([[numbers[2], 0, 1, 1], [numbers[3], numbers[1], -(2**63), numbers[3]]])
    table = morpho.regionprops_table(labels, properties=["label", "area"])
    np.testing.assert_equal(table, {"label": numbers, "area": [2, 1, 1, 2]})
    assert morpho.regionprops_table(labels.astype("u8"))["label"].tolist() == [*numbers, 2**63]
    areas = {region.label: region.area for region in morpho.regionprops(labels)}
    assert areas == dict(zip(numbers, [2, 1, 1, 2], strict=True))


@pytest.mark.parametrize("shape", [(300, 500), (3, 70000), (70000, 3), (40, 50, 60)])
def test_scattered_objects_across_bands(shape, engine, rng):
    labels = np.repeat(rng.integers(0, 3000, np.prod(shape) // 5), 5).reshape(shape)
    table = morpho.regionprops_table(labels, labels, ["area", "centroid", "intensity_min"])
    counts = np.bincount(labels.ravel())
    present = np.flatnonzero(counts[1:]) + 1
    np.testing.assert_equal([table["area"], table["intensity_min"]], [counts[present], present])
    for axis, grid in enumerate(np.indices(shape)):
        sums = np.bincount(labels.ravel(), grid.ravel())
        np.testing.assert_equal(table[f"centroid-{axis}"], sums[present] / counts[present])
    for k, region in enumerate(morpho.regionprops(labels, labels)[:5]):
        assert (region.area, region.intensity_mean) == (counts[present[k]], present[k])
        np.testing.assert_equal(region.coords, np.argwhere(labels == present[k]))


def test_sums_neither_overflow_nor_cancel(rng):
    width = 3_000_000
    labels = np.ones((2, width), np.uint8)
    labels[:, -3:] = [[2, 2, 2], [0, 2, 0]]
    image = np.broadcast_to(1e9 + np.arange(width) % 2 / 1024, labels.shape)
    names = ["inertia_tensor", "intensity_std"]
    table = morpho.regionprops_table(labels, image, names)
    long = float(Fraction((width - 3) ** 2 - 1, 12))
    np.testing.assert_allclose(table["inertia_tensor-0-0"], [long, 0.5], 1e-15)
    np.testing.assert_equal(table["inertia_tensor-0-1"], [0, 0])
    np.testing.assert_allclose(table["intensity_std"][0], 1 / 2048, 1e-6)
    big = np.array([[2**63 - 1, 2**63 - 1, -(2**63), -(2**63), 7]])
    assert morpho.regionprops(np.ones((1, 5), int), big)[0].intensity_mean == 1


def test_no_digit_depends_on_the_engine(rng, engine):
    labels = blobs(np.random.default_rng(0), (300, 300))
    image = rng.random(labels.shape)
    names = ["intensity_std", "moments_weighted_central", "orientation"]
    table = morpho.regionprops_table(labels, image, names)
    with morpho.set_workers(1):
        np.testing.assert_equal(table, morpho.regionprops_table(labels, image, names))


@pytest.mark.parametrize("width", [1, 2, 57, 58, 59, 60, 61, 62, 63, 64, 65, 120, 200])
def test_measures_of_whole_masks(width, engine, rng):
    for density in (0, 0.1, 0.5, 0.9, 1):
        mask = rng.random((9, width)) < density
        for name, choices in [("perimeter", (4, 8)), ("perimeter_crofton", (2, 4))]:
            for choice in choices:
                agree(getattr(morpho, name)(mask, choice), getattr(measure, name)(mask, choice))
        for image in (mask * 3, rng.random((4, 5, width)) < density):
            for connectivity in (1, None):
                ours = morpho.euler_number(image, connectivity)
                agree(ours, measure.euler_number(image, connectivity))


def test_a_mask_in_several_tasks_and_any_layout(engine, rng):
    mask = rng.random((1030, 130)) < rng.random((1030, 1))
    mask[20:30], mask[40:44, 3:], mask[-9:], mask[50:60] = True, True, True, False
    for image in (mask, np.tile(mask[:5], 31), mask.T, mask[::-2, ::3]):
        for name in ("perimeter", "perimeter_crofton", "euler_number"):
            agree(getattr(morpho, name)(image), getattr(measure, name)(image))
        agree(morpho.perimeter(image, 8), measure.perimeter(image, 8))


def test_whole_masks_that_are_refused():
    for function in (morpho.perimeter, morpho.perimeter_crofton):
        with pytest.raises(NotImplementedError, match="image"):
            function(VOLUME)
    with pytest.raises(NotImplementedError, match="connectivity"):
        morpho.euler_number(VOLUME, 2)
    for function, name, value in [
        (morpho.perimeter, "neighborhood", 6),
        (morpho.perimeter_crofton, "directions", 3),
        *((morpho.euler_number, "connectivity", value) for value in (0, 1.5, 4)),
    ]:
        with pytest.raises(ValueError, match=name):
            function(PLANE, value)


@pytest.mark.parametrize("value", [np.uint8(255), np.int8(-128), 256, 0.25, -np.inf])
def test_every_nonzero_pixel_of_a_mask_counts(value, rng):
    mask = rng.random((9, 30)) < 0.6
    for function in (morpho.perimeter, morpho.perimeter_crofton, morpho.euler_number):
        assert function(np.where(mask, value, value.__class__(0))) == function(mask)


def test_masked_pixels_of_a_mask_are_background():
    image = np.ma.array(np.ones((3, 3), int), mask=np.eye(3))
    for function in (morpho.perimeter, morpho.perimeter_crofton, morpho.euler_number):
        assert function(image) == function(image.filled(0)) != function(image.data)
    assert (morpho.relabel_sequential(image * 4)[0] == image.filled(0)).all()


@pytest.mark.skipif(not os.environ.get("MORPHO_HUGE_TESTS"), reason="set MORPHO_HUGE_TESTS=1")
@pytest.mark.parametrize("shape", [(2**15, 2**16), (1, 2**31)])
def test_one_object_of_two_billion_pixels(shape):
    labels = np.ones(shape, np.uint8)
    names = ["area", "centroid", "solidity", "inertia_tensor", "intensity_mean"]
    row = {name: cell[0] for name, cell in morpho.regionprops_table(labels, labels, names).items()}
    assert (row["area"], row["solidity"], row["intensity_mean"]) == (2**31, 1, 1)
    assert row["centroid-1"] == (shape[1] - 1) / 2
    assert row["inertia_tensor-0-0"] == pytest.approx((shape[1] ** 2 - 1) / 12, 1e-12)
