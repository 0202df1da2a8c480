"""morpho.dask on worker processes, one of which may die."""

import os

import numpy as np
import pytest
from chunk_samples import equal_tables
from samples import equal, random_image, spiral

import morpho

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(tmp_path_factory.mktemp("workers")),
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def wait_for_both_workers(client):
    """A nanny gives up on a worker that dies before it has seen it start."""
    client.wait_for_workers(2, timeout=60)
    for nanny in client.cluster.workers.values():
        client.sync(nanny.process.running.wait, callback_timeout=60)


def test_results_equal_those_in_memory(client, rng):
    image = random_image(rng, (40, 30), "float32")
    image[rng.random(image.shape) < 0.02] = np.nan
    lazy = da.from_array(image, ((20, 3, 17), (12, 18)))
    for name, *arguments in [
        ("white_tophat", morpho.disk(4)),
        ("alternating_sequential_filter", 2),
        ("fill_holes",),
        ("h_maxima", 50),
        ("local_minima",),
    ]:
        result = getattr(morpho.dask, name)(lazy, *arguments).compute()
        equal(result, getattr(morpho, name)(image, *arguments))
    chain = morpho.Chain().erosion(iterations=2).reconstruction().residue()
    equal(chain(lazy).compute(), chain(image))

    path = spiral(14)
    seed = da.from_array(path & (np.indices(path.shape).sum(axis=0) == 0), 9)
    equal(morpho.dask.reconstruction(seed, da.from_array(path, 7), dtype=bool).compute(), path)


def test_killed_workers_change_nothing(client, rng, tmp_path):
    image = random_image(rng, (48, 48), "uint8")
    fuse, ours, originals = tmp_path / "fuse", os.getpid(), set(client.run(os.getpid).values())

    def read(block):
        """Kill the worker, in the middle of its task, that is the first to find the fuse."""
        assert os.getpid() != ours
        try:
            fuse.unlink()
        except FileNotFoundError:
            return block
        os._exit(1)

    def light_fuse():
        wait_for_both_workers(client)
        fuse.touch()

    def light_in_round_two(number, _chunks):
        if number == 2:
            light_fuse()

    lazy = da.from_array(image, 16).map_blocks(read, meta=image[:0, :0])
    filled = morpho.dask.fill_holes(lazy, progress=light_in_round_two)
    assert originals - set(client.run(os.getpid, on_error="ignore").values())
    light_fuse()
    equal(filled.compute(), morpho.fill_holes(image))
    assert not fuse.exists()

    mask = lazy > 40
    for name in ("distance_transform", "split_objects"):
        light_fuse()
        result = getattr(morpho.dask, name)(mask)
        assert not fuse.exists()
        if name == "split_objects":
            light_fuse()
        equal(result.compute(), getattr(morpho, name)(image > 40))

    table = morpho.dask.regionprops_table(lazy // 64, None, ["solidity"])
    light_fuse()
    equal_tables(table.compute(), morpho.regionprops_table(image // 64, None, ["solidity"]))
    assert not fuse.exists()
    wait_for_both_workers(client)


def test_patch_workers_keeps_the_originals_results_under_a_check(client):
    def highest():
        from skimage.morphology import white_tophat

        return white_tophat(np.uint8([[9, 8, 9], [9, 9, 9], [9, 9, 9]]), np.eye(3)).max()

    with morpho.patch(check=True):
        morpho.dask.patch_workers(client)
    results = client.run(highest)
    client.unregister_worker_plugin("morpho")
    assert list(results.values()) == [255, 255]


def test_patch_workers_reaches_later_workers_too(client):
    def is_patched():
        from scipy.ndimage import label

        return label.__globals__["__name__"].startswith("morpho")

    morpho.dask.patch_workers(client)
    client.restart_workers(list(client.nthreads())[:1])
    wait_for_both_workers(client)
    assert list(client.run(is_patched).values()) == [True, True]
    client.unregister_worker_plugin("morpho")
    assert list(client.run(is_patched).values()) == [False, False]
