"""The operators that take whole objects, against those in memory."""

import numpy as np
import pytest
from chunk_samples import check, chunked, computed, da, dask, pick
from samples import equal, spiral

import morpho

ON_MASKS = ["split_objects", "skeletonize", "local_thickness"]


@pytest.fixture(autouse=True)
def in_turn():
    with dask.config.set(scheduler="sync"):
        yield


def masks(rng, count=8):
    """Yield discs or balls that touch, noise, and images without objects or background."""
    for _ in range(count):
        shape = tuple(rng.integers(1, *pick(rng, [(60, 2), (60, 2), (16, 3)])))
        seeds = rng.random(shape) < pick(rng, [0.003, 0.01, 0.03])
        noise = rng.random(shape) < pick(rng, [0, 0.2, 0.5, 0.9, 1])
        yield pick(rng, [noise, *[morpho.isotropic_dilation(seeds, rng.uniform(1, 5))] * 2])


def test_split_objects(rng):
    for mask in masks(rng, 16):
        spacing = pick(rng, [1, rng.integers(1, 4, mask.ndim) / 2])
        check(rng, "split_objects", [mask], pick(rng, [0, 0.3, 1, 3]), spacing=spacing)


@pytest.mark.parametrize("method", [None, "lee"])
def test_skeletonize(rng, method):
    for mask in masks(rng):
        check(rng, "skeletonize", [mask * np.uint8(7)], method=method)


def test_local_thickness(rng):
    for mask in masks(rng):
        spacing = pick(rng, [1, rng.integers(1, 4, mask.ndim) / 2])
        check(rng, "local_thickness", [mask], spacing=spacing, dtype=pick(rng, ["f4", "f8"]))


@pytest.mark.parametrize(
    "options",
    [{}, {"watershed_line": True}, {"compactness": 0.5}, {"periodic": True}],
    ids=str,
)
def test_watershed(rng, options):
    for mask in masks(rng, 10):
        image = rng.integers(0, pick(rng, [2, 200]), mask.shape).astype(pick(rng, ["u1", "f4"]))
        markers = rng.integers(-2, 9, mask.shape, "i2") * (rng.random(mask.shape) < 0.05)
        wide = rng.random((5,) * mask.ndim) < 0.4
        wide[(2,) * mask.ndim] = True
        connectivity = pick(rng, [1, 2, mask.ndim, wide])
        given = {"connectivity": connectivity, "mask": mask, "ties": "raster", **options}
        check(rng, "watershed", [image, markers], **given)


@pytest.mark.parametrize("name", ON_MASKS)
def test_objects_in_the_box_of_one_that_spans_all_chunks(rng, name):
    mask = np.kron(spiral(9), np.ones((7, 7), bool))
    mask |= morpho.binary_erosion(~mask, np.ones((5, 5))) & (rng.random(mask.shape) < 0.7)
    result = getattr(morpho.dask, name)(da.from_array(mask, (16, 20)))
    equal(computed(result), getattr(morpho, name)(mask))


def test_long_thin_objects_are_not_loaded_as_one_box(monkeypatch):
    mask, sizes = np.zeros((40, 400), bool), []
    mask[::4] = True
    thin = morpho._operators.skeletons.thinning.thin_plane

    def watched(plane, *arguments, **options):
        sizes.append(plane.size)
        return thin(plane, *arguments, **options)

    monkeypatch.setattr("morpho._operators.skeletons.thinning.thin_plane", watched)
    equal(morpho.dask.skeletonize(da.from_array(mask, 40)).compute(), mask)
    assert max(sizes) == 3 * 400


@pytest.mark.parametrize("chunks", [4, -1])
@pytest.mark.parametrize("name", [*ON_MASKS, "watershed", "regionprops_table"])
def test_a_box_beyond_the_setting_is_refused(name, chunks):
    image = da.from_array(np.pad(np.eye(10, dtype="u1"), 2), chunks)
    more = {
        "watershed": {"markers": image, "connectivity": 2, "mask": image},
        "regionprops_table": {"properties": ["solidity"]},
    }
    with dask.config.set({"morpho.largest-box": 100}):
        getattr(morpho.dask, name)(image, **more.get(name, {})).compute()
    with (
        dask.config.set({"morpho.largest-box": 99}),
        pytest.raises(ValueError, match=r"10 x 10 = 100 pixels.*morpho\.largest-box allows 99"),
    ):
        getattr(morpho.dask, name)(image, **more.get(name, {}))


def test_empty_chunks_are_read_only_for_the_boxes():
    mask, reads = np.pad(np.ones((3, 3), bool), (2, 35)), []
    lazy = da.from_array(mask, 10).map_blocks(lambda it: reads.append(1) or it, meta=mask[:0])
    equal(morpho.dask.split_objects(lazy).compute(), morpho.split_objects(mask))
    assert len(reads) == 16 + 2


@pytest.mark.parametrize(
    ("options", "words"),
    [({"markers": None}, "markers"), ({"markers": 5}, "markers"), ({"mask": None}, "mask")],
)
def test_a_watershed_needs_markers_and_a_mask(rng, options, words):
    image = chunked(rng, np.ones((4, 4), int))
    with pytest.raises(TypeError, match=f"^{words} is"):
        morpho.dask.watershed(image, **({"markers": image, "mask": image} | options))
