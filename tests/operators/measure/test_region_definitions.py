"""Regions and tables against their definitions, where scikit-image's values are wrong."""

import pickle

import numpy as np
import pytest
from exact_statistics import HARD_DTYPES, hard_values, statistics_of
from label_samples import blobs
from numpy.testing import assert_allclose, assert_equal

import morpho
from morpho._engines.measure import columns, merging
from morpho._engines.measure.objects import Objects
from morpho._operators.measure.tables import table_of

NAN = np.nan
RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]])
STATISTICS = [f"intensity_{name}" for name in ("mean", "std", "min", "max", "median")]
WEIGHTED = ["centroid_weighted", "centroid_weighted_local", "moments_weighted"]
POSITIONS = ["bbox", "centroid", "centroid_weighted", "coords", "coords_scaled"]


def same_tables(ours, expected, tolerance=0):
    assert list(ours) == list(expected)
    for name, column in expected.items():
        assert ours[name].dtype == column.dtype, name
        if tolerance:
            assert_allclose(ours[name], column, tolerance, tolerance, err_msg=name)
        else:
            assert_equal(list(ours[name]), list(column), name)


def in_parts(labels, values, names, step):
    """Measure bands of rows, and merge them two at a time."""
    wanted, spacing = merging.accumulators_for(names), np.ones(2)
    boxes = [np.s_[top : top + step, 0:] for top in range(0, len(labels), step)]
    parts = [columns.measure(Objects.of(labels[b]), wanted, spacing, values[b], b) for b in boxes]
    while len(parts) > 1:
        parts = [merging.merge(parts[:3]), *parts[3:]]
    return {name: merging.completed(parts[0]).get(name) for name in names}


@pytest.mark.parametrize("dtype", HARD_DTYPES)
def test_intensities_at_the_limits(dtype, engine, rng):
    labels = np.ones((6, 14), int)
    tolerance = np.finfo(dtype).eps if dtype in ("f2", "f4") else 1e-9
    for values in hard_values(rng, dtype, labels.shape):
        exact = {f"intensity_{k}": v for k, v in statistics_of(values.ravel()).items()}
        del exact["intensity_variance"]
        table = morpho.regionprops_table(labels, values, exact)
        assert_allclose([column[0] for column in table.values()], [*exact.values()], tolerance)
        (region,) = morpho.regionprops(labels, values)
        names = ["intensity_mean", "intensity_std"]
        for name, merged in in_parts(labels, values, names, 1).items():
            assert region[name] == table[name][0]
            assert_allclose(merged, exact[name], tolerance, err_msg=name)


def test_an_extreme_is_exact_or_refused():
    labels, values = np.ones((2, 2), int), np.array([[2**62, 2**60], [2**53 + 1, 2**61]])
    assert morpho.regionprops(labels, values)[0].intensity_max == 2**62
    assert morpho.regionprops_table(labels, values, ["intensity_max"])["intensity_max"] == 2**62
    for call in (
        lambda: morpho.regionprops(labels, values)[0].intensity_min,
        lambda: morpho.regionprops_table(labels, values, ["intensity_min"]),
        lambda: in_parts(labels, values, ["intensity_min"], 1),
    ):
        with pytest.raises(OverflowError, match=r"ndimage\.minimum"):
            call()


def test_float32_does_not_drift():
    values = np.full((999, 999, 2), 0.7, np.float32)
    (region,) = morpho.regionprops(np.ones((999, 999), int), values)
    assert_equal([region.intensity_mean, region.intensity_std], [values[0, 0], [0, 0]])


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("odd", [NAN, np.inf])
def test_nan_spoils_only_its_object(odd, rng):
    labels, clean = RING + 2 * (RING == 0), rng.random((3, 3))
    values, names = np.where(RING, clean, odd), [*STATISTICS, *WEIGHTED, "image_intensity"]
    table, expected = (morpho.regionprops_table(labels, v, names) for v in (values, clean))
    same_tables(*({k: column[:1] for k, column in t.items()} for t in (table, expected)))
    ring, centre = morpho.regionprops(labels, values)
    for name in set(names) & set(dir(ring)):  # scikit-image 0.24 has no intensity_median.
        assert_equal(ring[name], morpho.regionprops(labels, clean)[0][name], name)
    for name in ("intensity_mean", "intensity_min", "intensity_max"):
        assert_equal([centre[name], table[name][1]], [odd, odd])
    spoilt = morpho.regionprops_table(labels * 0 + 1, np.where(RING, clean, NAN), STATISTICS)
    assert np.isnan([*spoilt.values()]).all()


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("dtype", ["u1", "i8", "f2", "f8"])
@pytest.mark.parametrize("shape", [(20, 30), (6, 7, 8)])
def test_masked_intensities_are_left_out(dtype, shape, rng):
    labels, hidden = blobs(rng, shape), rng.random(shape) < 0.3
    hidden |= labels == labels.max()
    data = np.where(hidden, 99, rng.integers(1, 50, shape)).astype(dtype)
    values, names = np.ma.array(data, mask=hidden), [*STATISTICS, "intensity_p20"]
    table = morpho.regionprops_table(labels, values, ["label", "area", "intensity_sum", *names])
    expected = morpho.regionprops_table(labels * ~hidden, data, ["label", *names])
    has_data = np.isin(table["label"], expected["label"])
    for name in names:
        assert_equal(table[name][has_data], expected[name], name)
        assert np.isnan(table[name][~has_data]).all()
    assert (table["intensity_sum"][-1], table["area"][-1]) == (0, np.sum(labels == labels.max()))
    weighted = (morpho.regionprops_table(labels, v, WEIGHTED) for v in (values, values.filled(0)))
    same_tables(*weighted, 1e-12)
    regions = morpho.regionprops(labels, np.ma.stack([values, values[::-1]], -1))
    for name in names[:4]:
        assert_equal([float(region[name][0]) for region in regions], table[name], name)
    if len(shape) == 2:
        for name, merged in in_parts(labels, values, names[:4], 3).items():
            assert_allclose(merged, table[name], 1e-3 if dtype == "f2" else 1e-12, 1e-12)


def test_masked_labels_are_background():
    labels = np.ma.masked_equal([[1, 9, 1]], 9)
    assert morpho.regionprops_table(labels, None, ["label"])["label"].tolist() == [1]
    assert [region.area for region in morpho.regionprops(labels)] == [2]


@pytest.mark.parametrize("spacing", [None, 3, (0.5, 0.3, 1.7)])
@pytest.mark.parametrize("shape", [(9, 14), (5, 6, 7)])
def test_a_tile_lies_in_its_whole_image(shape, spacing, rng):
    spacing = spacing[: len(shape)] if isinstance(spacing, tuple) else spacing
    labels, values, offset = blobs(rng, shape), rng.random(shape), (11, 70, 3)[: len(shape)]
    whole = [np.pad(array, [(start, 0) for start in offset]) for array in (labels, values)]
    names = [*POSITIONS, "centroid_local", "moments", "inertia_tensor"]
    regions = morpho.regionprops(labels, values, spacing=spacing, offset=np.uint8(offset))
    for own, other in zip(regions, morpho.regionprops(*whole, spacing=spacing), strict=True):
        for name in names:
            assert_equal(own[name], other[name], name)
        assert (labels[own.slice] == own.label).sum() == own.num_pixels
        assert_equal(pickle.loads(pickle.dumps(own)).centroid, other.centroid)
    names += ["slice", "radius_inscribed"]
    ours = table_of(labels, values, names, spacing=spacing, offset=offset)
    same_tables(ours, morpho.regionprops_table(*whole, names, spacing=spacing))


@pytest.mark.parametrize("spacing", [(1, 4), (0.3, 0.2), (2, 1, 5)])
def test_normalized_moments_are_those_of_the_object_itself(spacing, rng):
    labels = (rng.random((4,) * len(spacing)) < 0.6).astype(int)
    places, size = np.argwhere(labels) * spacing, np.prod(spacing)
    (region,) = morpho.regionprops(labels, labels, spacing=spacing)
    table = morpho.regionprops_table(labels, None, ["moments_normalized"], spacing=spacing)
    for powers in filter(lambda powers: sum(powers) > 1, np.ndindex(labels.shape)):
        integral = ((places - places.mean(axis=0)) ** powers).prod(axis=1).sum() * size
        expected = integral / (len(places) * size) ** (1 + sum(powers) / labels.ndim)
        ours = [region.moments_normalized[powers], region.moments_weighted_normalized[powers]]
        ours += [*table["-".join(["moments_normalized", *map(str, powers)])]]
        assert_allclose(ours, expected, 1e-9, 1e-12)


@pytest.mark.parametrize("spacing", [np.int8(100), np.float16(300), 2**21, 2**40, 2**62, 2**70])
def test_no_spacing_overflows(spacing):
    labels, step = np.ones((3, 3, 3), int), float(spacing)
    (region,) = morpho.regionprops(labels, spacing=spacing)
    table = morpho.regionprops_table(labels, None, ["area"], spacing=spacing)
    assert region.area == region.area_bbox == region.area_filled == table["area"] == 27 * step**3
    assert region.coords_scaled.max() == 2 * step
    assert region.moments_normalized[2, 0, 0] == pytest.approx(18 / 27 ** (5 / 3))


def test_a_thin_object_keeps_its_width():
    table = morpho.regionprops_table(np.ones((2, 10**6), "u1"), None, ["axis_minor_length"])
    assert table["axis_minor_length"] == pytest.approx(2, 1e-12)


@pytest.mark.parametrize(
    "options",
    [
        {"spacing": (1, -1)},
        {"spacing": 0},
        {"offset": (0.5, 1)},
        {"offset": (NAN, 1)},
        {"offset": 1},
    ],
)
@pytest.mark.parametrize("labels", [RING, RING * 0])
def test_nonsense_is_refused(labels, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        morpho.regionprops(labels, **options)


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ([0, 0.5, 2], "f"),
        ([0, np.uint8(3), True], "i"),
        ([False, 2, 300], "i"),
        ([np.float32(1), 0.1, 1], "f"),
        ([0, 2**64 - 1, 2**70], "O"),
        ([0.5, 2**53 + 1, 1], "O"),
        ([0.5, 1j, 1], "c"),
        (["a", "round", "square"], "U"),
        ([0, "none", None], "O"),
        ([0, [1, 2], [1, 2, 3]], "O"),
    ],
)
def test_an_extra_column_holds_its_values(values, kind):
    def pick(mask):
        return values[mask.shape[1] - 1] if len(mask) == 1 else values[0]

    labels = np.array([[3, 1, 1, 2, 2, 2]])
    column = morpho.regionprops_table(labels, extra_properties=[pick])["pick"]
    assert (column.dtype.kind, column.tolist()) == (kind, [*values[1:], values[0]])
    assert not any(isinstance(cell, np.ndarray) for cell in column)


def test_an_extra_property_need_not_take_made_up_masks():
    def circularity(mask, values):
        return values[0, 9] if mask.any() else None

    labels = np.ones((1, 10), int)
    table = morpho.regionprops_table(labels, labels * 7, [], extra_properties=[circularity])
    assert_equal(table, {"circularity": [7]})


class Store:
    """An array on disk, which counts the pixels that are read."""

    def __init__(self, array):
        self.array, self.read = array, 0
        self.shape, self.ndim, self.dtype = array.shape, array.ndim, array.dtype

    def __getitem__(self, box):
        self.read += self.array[box].size
        return self.array[box].copy()

    def __array__(self, dtype=None, copy=None):
        return self[...]


@pytest.mark.parametrize("shape", [(700, 1100), (70, 70, 140)])
@pytest.mark.parametrize("channels", [(), (2,)])
def test_a_stored_image_is_read_by_boxes(shape, channels, rng):
    labels, values = np.zeros(shape, "u1"), rng.integers(1, 99, shape + channels).astype(">u2")
    labels[..., :3, :4], labels[..., -5:, -2:], labels[..., 1, 2] = 2, 1, 7
    names, store = [*STATISTICS[:4], *WEIGHTED, "image_intensity"], Store(values)
    same_tables(*(morpho.regionprops_table(labels, v, names) for v in (store, values)))
    for own, other in zip(*(morpho.regionprops(labels, v) for v in (store, values)), strict=True):
        assert_equal([own[name] for name in names], [other[name] for name in names])
    assert 0 < store.read < values.size / 50


def test_scattered_objects_read_a_store_once(rng):
    labels, store = np.zeros((2600, 2600), "u1"), Store(np.ones((2600, 2600), "u1"))
    labels[::520, ::520], labels[-1, :25] = np.arange(1, 26).reshape(5, 5), 0
    labels[-1, -25:] = np.arange(1, 26)
    assert (morpho.regionprops_table(labels, store, ["intensity_sum"])["intensity_sum"] == 2).all()
    assert store.read == labels.size


@pytest.mark.parametrize("axes", [(2, 3), (3, 1), (1, 2, 3)])
@pytest.mark.parametrize("channels", [(), (2,)])
def test_a_stack_has_the_rows_of_its_slices(axes, channels, rng):
    labels = blobs(rng, (8, 7, 9)).reshape(2, 4, 7, 9) * (np.arange(4) != 1)[:, None, None]
    values, spacing = rng.random(labels.shape + channels) + 1, (2, 0.7, 3)[: len(axes)]
    names = [name for name, known in columns.PROPERTIES.items() if known.spacing == "any"]
    names = [name for name in names if columns.PROPERTIES[name].ndim in (None, len(axes))]
    names = [name for name in names if name[:11] != "intensity_p" and "radius" not in name]
    ours = morpho.regionprops_table(labels, values, iter(names), spacing=spacing, axes=axes)
    # A column of objects needs regions, and so a loop over the slices.
    looped = morpho.regionprops_table(labels, values, [*names, "slice"], spacing=spacing, axes=axes)
    del looped["slice"]
    same_tables(ours, looped)
