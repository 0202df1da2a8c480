"""`axes` and masked arrays on every lazy operator, as the declarations describe its calls."""

import calls
import numpy as np
import pytest
from chunk_samples import da, dask, equal_tables, pick
from samples import equal

import morpho

NAMES = [name for name in morpho.dask.__all__ if name in calls.DECLARED]
pytestmark = pytest.mark.filterwarnings("ignore:Only one label", "ignore:ar has dtype")


@pytest.fixture(autouse=True)
def in_turn():
    with dask.config.set(scheduler="sync"):
        yield


def image_for(rng, name, shape, dtype="int16"):
    reads = calls.DECLARED[name].reads
    if reads == "grey":
        return rng.integers(0, 9, shape).astype(dtype)
    image = rng.integers(1, 3, shape) * (rng.random(shape) < 0.6)
    return image > 0 if reads == "mask" or "holes" in name else image.astype(np.int16)


def same(ours, theirs):
    if isinstance(theirs, dict):
        return equal_tables(ours, theirs)
    if isinstance(theirs, tuple):
        return [same(*pair) for pair in zip(ours, theirs, strict=True)]
    assert np.ma.isMaskedArray(ours) == np.ma.isMaskedArray(theirs)
    equal(np.ma.getmaskarray(ours), np.ma.getmaskarray(theirs))
    return equal(np.asarray(ours), np.asarray(theirs))


def compare(name, image, chunks, **options):
    images, options = calls.images_for(name, image), {**calls.DECLARED[name].example, **options}
    if name == "watershed":
        values = np.asarray(image).astype(int)
        options |= {"markers": values * (values > 6), "mask": values != 2, "ties": "raster"}
    lazy = [da.from_array(each, chunks, asarray=False) for each in images]
    result = getattr(morpho.dask, name)(*lazy, **options)
    if isinstance(result, da.Array) and result.shape == image.shape and image.size:
        assert result.chunks == lazy[0].chunks
    same(dask.compute(result)[0], getattr(morpho, name)(*images, **options))


@pytest.fixture(params=["whole slices", "small slices", "large slices"])
def chunks(request, monkeypatch):
    """Return chunks for a stack of shape (3, 7, 2, 8), whose odd axes are spatial."""
    if request.param == "large slices":
        monkeypatch.setattr("morpho.dask._stacks.MOST_PIXELS_A_CHUNK", 50)
    return (2, -1, 1, -1) if request.param == "whole slices" else (2, 4, 2, -1)


@pytest.mark.parametrize("name", NAMES)
def test_stacks(rng, name, chunks):
    image = image_for(rng, name, (3, 7, 2, 8))
    if rng.random() < 0.4:
        image = np.ma.array(image, mask=rng.random(image.shape) < 0.1)
    compare(name, image, chunks, axes=pick(rng, [(1, 3), (-1, 1)]))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("label", {"return_num": True, "periodic": (True, False)}),
        ("local_maxima", {"indices": True}),
        ("find_boundaries", {"mode": "subpixel"}),
        ("opening", {"footprint": np.ones((1, 4)), "mode": "wrap"}),
        ("distance_transform", {"spacing": (1, 3)}),
        ("regionprops_table", {"properties": ["label", "solidity", "centroid"], "separator": "_"}),
    ],
)
def test_options_speak_of_the_spatial_axes_in_their_order(rng, name, options, chunks):
    compare(name, image_for(rng, name, (3, 7, 2, 8)), chunks, axes=(3, 1), **options)


def test_intensities_of_a_stack_may_have_channels(rng, chunks):
    labels, values = rng.integers(0, 3, (3, 7, 2, 8)), rng.integers(0, 9, (3, 7, 2, 8, 2))
    options = {"intensity_image": values, "properties": ["label", "intensity_max"]}
    compare("regionprops_table", labels, chunks, axes=(1, 3), **options)


@pytest.mark.parametrize("name", ["opening", "h_domes", "label", "granulometry", "skeletonize"])
def test_many_small_slices_share_their_tasks(name):
    function, example = getattr(morpho.dask, name), calls.DECLARED[name].example
    result = function(
        da.ones((2000, 6, 6), chunks=(1000, 3, 3), dtype="u1"), **example, axes=(1, 2)
    )
    assert len(result.__dask_graph__()) < 100


@pytest.mark.parametrize("name", ["opening", "label", "granulometry"])
def test_a_stack_without_slices(name):
    compare(name, np.zeros((0, 5, 6), np.uint8), 3, axes=(1, 2))


def test_a_stack_is_read_only_to_count_labels():
    def fail(block):
        raise KeyError

    stack = da.ones((4, 6, 6), chunks=3, dtype="u1").map_blocks(fail, meta=np.empty((0,) * 3, "u1"))
    morpho.dask.erosion(stack, axes=(1, 2))
    morpho.dask.h_domes(stack, 2, axes=(1, 2))
    morpho.dask.regionprops_table(stack, axes=(1, 2))
    with pytest.raises(KeyError):
        morpho.dask.label(stack, axes=(1, 2))


@pytest.mark.parametrize("dtype", ["uint8", "int64", "float32"])
@pytest.mark.parametrize("name", NAMES)
def test_masked_arrays(rng, name, dtype):
    image = image_for(rng, name, (11, 12), dtype)
    missing = rng.random(image.shape) < 0.15
    missing[:5, :7] |= rng.random() < 0.3
    compare(name, np.ma.array(image, mask=missing), (5, 7))


@pytest.mark.parametrize(
    ("name", "options"),
    [("label", {"return_num": True}), ("watershed", {}), ("regionprops_table", {})],
)
def test_small_chunks_of_a_large_image_are_merged_for_the_call(rng, name, options, monkeypatch):
    monkeypatch.setattr("morpho.dask._tiles._LARGE_IMAGE", 100)
    monkeypatch.setattr("morpho.dask._tiles._TILE", 40)
    image, visits = image_for(rng, name, (11, 12)), []
    compare(name, np.ma.masked_equal(image, 2), 3, **options)
    morpho.dask.label(da.from_array(image, 3), progress=lambda _, chunks: visits.append(chunks))
    assert visits == [4]


def test_a_chain_on_a_masked_array(rng):
    image = np.ma.array(rng.integers(0, 99, (11, 12), "u1"), mask=rng.random((11, 12)) < 0.2)
    chain = morpho.Chain().erosion().reconstruction().geodesic_erosion(image.data // 2).residue()
    same(chain(da.from_array(image, 5, asarray=False)).compute(), chain(image))


@pytest.mark.parametrize("name", ["erosion", "label", "h_domes"])
def test_masks_that_an_array_does_not_declare_are_refused(name):
    hidden = da.arange(6, chunks=3).map_blocks(np.ma.masked_equal, 1, meta=np.empty(0, int))
    with pytest.raises(ValueError, match="meta="):
        getattr(morpho.dask, name)(hidden, **calls.DECLARED[name].example).compute()


def test_masked_integers_that_doubles_would_round_are_refused():
    image = np.ma.masked_equal([0, 2**60, 2**60 + 1, 5], 0)
    with pytest.raises(OverflowError, match="subtract an offset"):
        morpho.dask.local_maxima(image)
