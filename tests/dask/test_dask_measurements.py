"""Tables of objects on Dask arrays, against those in memory."""

import inspect

import numpy as np
import pytest
from chunk_samples import chunked, equal_tables
from label_samples import blobs, small_shapes

import morpho
from morpho._engines.measure import columns, merging

da = pytest.importorskip("dask.array")

NAMES = list(filter(merging.adds_up, columns.PROPERTIES))
OF_INTENSITIES = list(filter(columns.needs_intensities, NAMES))


def check(labels, image, names, chunks, **options):
    lazy = da.from_array(labels, chunks, asarray=False)
    table = morpho.dask.regionprops_table(lazy, image, names, **options)
    table = table.compute(scheduler="sync")
    expected = morpho.regionprops_table(labels, image, names, **options)
    assert list(table) == list(expected)
    for name, column in expected.items():
        assert table[name].dtype == column.dtype
        if "weighted" in name or "local" in name or "mean" in name or "std" in name:
            np.testing.assert_allclose(table[name], column, 1e-9, 1e-12, err_msg=name)
        else:
            np.testing.assert_array_equal(table[name], column, name)


@pytest.mark.parametrize("chunks", [-1, 7, ((1, 0, 29), (40, 1))])
@pytest.mark.parametrize("channels", [(), (2,)])
def test_planes(chunks, channels, rng):
    labels = blobs(rng, (30, 41))
    image = 1e3 + rng.random(labels.shape + channels)
    check(labels, image, [*NAMES, "mean_intensity"], chunks, spacing=(0.3, 2), separator="_")
    check(labels * 0, image, NAMES, chunks)


def test_volumes(rng):
    labels = blobs(rng, (9, 10, 11)).astype(np.uint64) << np.uint64(50)
    names = [name for name in NAMES if name not in ("eccentricity", "orientation")]
    check(labels, rng.integers(1, 9, labels.shape, np.uint8), names, (4, 10, 5))


def test_symmetry_survives_the_chunks(rng):
    check(small_shapes(rng, 2, 20), None, ["orientation", "eccentricity"], (7, 2))


def test_nan_spoils_only_its_own_object(rng):
    labels, image = blobs(rng, (20, 20)), rng.random((20, 20))
    image[tuple(np.argwhere(labels)[5])] = np.nan
    check(labels, image, OF_INTENSITIES, 8)


def test_masked_pixels(rng):
    labels, image = blobs(rng, (20, 20)), rng.random((20, 20))
    labels, image = (np.ma.array(it, mask=rng.random(it.shape) < 0.2) for it in (labels, image))
    check(labels, image, OF_INTENSITIES, 8)
    check(labels, image, ["perimeter", "intensity_median"], 8)


@pytest.mark.parametrize("name", ["intensity_max", "intensity_median"])
def test_a_mostly_empty_slide(name):
    labels = np.pad([[1]], (0, 79))
    check(labels, labels * 2.0, [name], 10)
    check(labels * 0, labels * 2.0, [name], 10)


def every_property(ndim):
    names = [name for name, known in columns.PROPERTIES.items() if known.ndim in (None, ndim)]
    names = [name for name in names if name not in columns.PERCENTILES or name == "intensity_p90"]
    return [*names, "coords", "coords_scaled", "image", "image_filled", "image_intensity", "slice"]


@pytest.mark.parametrize("shape", [(30, 41), (9, 10, 11)])
@pytest.mark.parametrize("channels", [(), (2,)])
def test_every_property_of_whole_objects(rng, shape, channels):
    # Labels return in far places, and a ring holds all others in its box.
    labels = np.pad(blobs(rng, shape).astype(int) % 7, 1, constant_values=2**40)
    image, names = rng.random(labels.shape + channels), every_property(len(shape))
    spacing = 1
    if not channels:
        spacing, names = 0.3, [name for name in names if not name.endswith("_hu")]
    table = morpho.dask.regionprops_table(chunked(rng, labels), image, names, spacing=spacing)
    equal_tables(table.compute(), morpho.regionprops_table(labels, image, names, spacing=spacing))


def test_extra_properties_whose_dtypes_and_shapes_vary():
    def half(mask):
        return 0.5 if mask.sum() > 1 else 0

    def widths(mask):
        return np.ones(3) if mask.all() else mask.sum(axis=1)

    def ends(mask, values):
        return values[mask][[0, -1]]

    labels = np.uint64([[2**63, 0, 0, 0, 3, 3], [0, 0, 0, 0, 3, 0], [0, 0, 1, 1, 0, 0]])
    values = np.arange(18).reshape(3, 6)
    for names in (["area"], ["area", "label"]):
        options = {"properties": names, "extra_properties": [half, widths, ends]}
        table = morpho.dask.regionprops_table(da.from_array(labels, 3), values, **options)
        equal_tables(table.compute(), morpho.regionprops_table(labels, values, **options))


def test_nothing_is_read_until_it_is_computed():
    def fail(block):
        raise KeyError

    labels = da.ones((4, 4), dtype=int, chunks=2).map_blocks(fail, meta=np.empty((0, 0), int))
    for lazy in (morpho.dask.regionprops_table(labels), morpho.dask.find_objects(labels)):
        with pytest.raises(KeyError):
            lazy.compute()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"properties": ["area", "solidty"]}, ValueError, "solidity"),
        ({"properties": "area"}, ValueError, "list of names"),
        ({"properties": ["intensity_mean"]}, AttributeError, "intensity_image"),
        ({"intensity_image": np.ones((4, 5))}, ValueError, "intensity_image"),
        ({"spacing": (1, 2, 3)}, ValueError, "spacing"),
    ],
)
def test_refusals_come_at_once(options, error, words):
    with pytest.raises(error, match=words):
        morpho.dask.regionprops_table(da.ones((4, 4), dtype=int, chunks=2), **options)


@pytest.mark.parametrize("shape", [(50,), (12, 13), (4, 5, 3, 6)])
def test_find_objects(shape, rng):
    labels = (rng.integers(-3, 60, shape) * (rng.random(shape) < 0.2)).astype(np.int8)
    cases = [(labels, 0), (labels, 9), (labels, 300), (labels * 1.0, 20), (labels > 0, 2)]
    for image, most in [*cases, (labels * 0, 0), (labels[:0], 2)]:
        boxes = morpho.dask.find_objects(da.from_array(image, 4), most).compute(scheduler="sync")
        assert boxes == morpho.ndimage.find_objects(image, most)


def test_signatures_are_those_in_memory():
    for function in (morpho.regionprops_table, morpho.ndimage.find_objects):
        ours, theirs = (
            [(p.name, p.kind, p.default) for p in inspect.signature(one).parameters.values()]
            for one in (getattr(morpho.dask, function.__name__), function)
        )
        assert [each for each in ours if each[0] != "progress"] == theirs
