"""What is on disk stays there until a task needs its chunk."""

import pickle
import tracemalloc

import numpy as np
import pytest
from chunk_samples import da, dask
from samples import equal

import morpho


@pytest.fixture
def mapped(tmp_path, rng):
    array = np.lib.format.open_memmap(tmp_path / "image.npy", "w+", "u2", (1024, 2048))
    array[:] = rng.integers(0, 999, array.shape)
    return array


@pytest.mark.parametrize("view", [np.asanyarray, np.asarray, lambda it: it[900:5:-1, 3::2].T])
def test_a_memory_map_is_neither_loaded_nor_sent(mapped, view):
    morpho.dask.erosion([1])
    tracemalloc.start()
    with dask.config.set({"array.chunk-size": "1MB"}):
        eroded = morpho.dask.erosion(view(mapped))
    sent, peak = pickle.dumps(eroded), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < mapped.nbytes / 8
    assert eroded.npartitions > 1
    equal(pickle.loads(sent).compute(), morpho.erosion(view(mapped)))


def test_a_private_memory_map_is_sent_with_its_changes(mapped):
    private = np.load(mapped.filename, "c")[:4, :4]
    private[:] = 7
    assert (pickle.loads(pickle.dumps(morpho.dask.erosion(private))).compute() == 7).all()


def test_a_lazily_opened_data_array_is_read_by_chunks(rng):
    xarray = pytest.importorskip("xarray")
    image, sizes = rng.integers(0, 99, (64, 64), "u1"), []

    class Backend(xarray.backends.BackendArray):
        shape, dtype = image.shape, image.dtype

        def __getitem__(self, key):
            sizes.append(image[key.tuple].size)
            return image[key.tuple]

    opened = xarray.DataArray(xarray.core.indexing.LazilyIndexedArray(Backend()))
    with dask.config.set({"array.chunk-size": "1KiB"}):
        eroded = morpho.dask.erosion(opened)
    assert not sizes
    equal(eroded.compute(), morpho.erosion(image))
    assert sizes == [1024] * 4


@pytest.mark.parametrize("properties", [["area"], ["solidity"]])
def test_tables_keep_annotations(properties):
    with dask.annotate(retries=3):
        labels = da.ones((4, 4), chunks=2, dtype="u1").map_blocks(np.copy)
    table = morpho.dask.regionprops_table(labels, properties=properties)
    graph = table.__dask_optimize__(table.__dask_graph__(), table.__dask_keys__())
    assert {"retries": 3} in [layer.annotations for layer in graph.layers.values()]


def test_functions_pickle_by_their_public_module():
    for name in morpho.dask.__all__:
        stored = pickle.dumps(getattr(morpho.dask, name))
        assert b"morpho.dask._" not in stored
        assert pickle.loads(stored) is getattr(morpho.dask, name)
