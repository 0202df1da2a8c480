"""The GPU's results are the CPU's. Without a GPU, the same kernels run on the host."""

import numpy as np
import pytest
from gpu_calls import DTYPES, ON_GPU, check, example
from host_cupy import HostCuPy
from random_gpu_calls import blobs, grey, random_call

import morpho
from morpho._core.neighbours import neighbourhood
from morpho._cuda import components, wavefront
from morpho._cuda.operators import OPERATORS
from morpho._engines.pipeline.steps import MODES

FLOATS = [dtype for dtype in DTYPES if dtype.kind == "f"]


def spiral(side):
    """Return a path, one pixel wide, that winds from a corner to the centre."""
    y, x = np.indices((side, side))
    path = np.minimum(np.minimum(y, side - 1 - y), np.minimum(x, side - 1 - x)) % 2 == 0
    turns = np.arange(0, side // 2 - 1, 2)
    path[turns + 1, turns], path[turns + 2, turns + 1] = False, True
    return path


def test_the_declared_operators_are_those_that_run():
    assert sorted(OPERATORS) == ON_GPU
    assert len(ON_GPU) == 28


@pytest.mark.parametrize("name", ON_GPU)
def test_random_calls(gpu, rng, name):
    repeats, most_pixels = (3, 5000) if isinstance(gpu, HostCuPy) else (8, 150_000)
    outcomes = []
    for dtype in DTYPES * repeats:
        images, others = random_call(rng, name, dtype, most_pixels)
        outcomes.append(check(gpu, name, *images, **others))
    assert sum(isinstance(outcome, Exception) for outcome in outcomes) < len(outcomes) / 2


@pytest.mark.parametrize("flips", [(), (0,), (1,), (0, 1)])
@pytest.mark.parametrize("ndim", [2, 3])
def test_a_diagonal_passes_the_corners_of_tiles(gpu, ndim, flips):
    mask = np.zeros((64,) * ndim, np.uint8)
    mask[(np.arange(64),) * ndim] = 9
    seed = np.zeros_like(mask)
    seed.flat[0] = 7
    seed, mask = np.flip(seed, flips), np.flip(mask, flips)
    assert check(gpu, "reconstruction", seed, mask).sum() == 7 * 64
    assert (
        check(gpu, "reconstruction", seed, mask, footprint=neighbourhood(ndim, ndim - 1)).sum() == 7
    )
    assert check(gpu, "label", mask).max() == 1


def test_a_spiral_is_followed_to_its_end(gpu, monkeypatch):
    path = spiral(97)
    seed = np.zeros_like(path)
    seed[0, 0] = True
    assert check(gpu, "label", path, connectivity=1).max() == 1
    assert np.array_equal(
        check(gpu, "geodesic_dilation", seed[:49, :49], spiral(49), steps=10**9), spiral(49)
    )
    monkeypatch.setattr(wavefront, "_CROSSINGS", 10**6)
    monkeypatch.setattr(wavefront, "_finished_on_host", None)
    assert np.array_equal(check(gpu, "reconstruction", seed, path), path)


@pytest.mark.parametrize("dtype", [bool, np.float32])
def test_a_maze_is_finished_on_the_host(gpu, monkeypatch, dtype):
    paths = np.stack([spiral(97), spiral(97).T]).astype(dtype)
    seed = np.zeros_like(paths)
    seed[0, 0, 0] = 1
    if dtype is not bool:
        seed[0, 44:53, 44] = np.nan
    finished, finish = [], wavefront._finished_on_host
    monkeypatch.setattr(wavefront, "_finished_on_host", lambda *a: finished.append(1) or finish(*a))
    assert np.nansum(check(gpu, "reconstruction", seed, paths, axes=(1, 2))) > 4000
    assert finished


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("dtype", [np.uint8, np.float64])
def test_footprints_beyond_shared_memory_and_beyond_the_image(gpu, rng, dtype, mode):
    image = rng.integers(1, 250, (70, 300)).astype(dtype)
    sparse = rng.random((170, 450)) < 2e-4
    for footprint in sparse, np.ones((151, 2)), np.ones((12, 701)), np.eye(40):
        check(gpu, "erosion", image, footprint=footprint, mode=mode, cval=30)
    check(gpu, "dilation", image.reshape(14, 15, 100), footprint=np.ones((33, 1, 4)), mode=mode)


@pytest.mark.parametrize("dtype", FLOATS)
def test_subnormals_are_values(gpu, rng, dtype):
    unit = np.finfo(dtype).smallest_subnormal
    image = (rng.integers(0, 9, (20, 40)) * unit).astype(dtype)
    for name in "gradient", "white_tophat", "binary_erosion", "distance_transform", "fill_holes":
        assert check(gpu, name, image).any()
    assert check(gpu, "h_domes", image, h=2 * float(unit)).max() == 2 * unit
    assert check(gpu, "reconstruction", image, image, dtype=float).max() == 8 * unit


def test_floats_round_as_in_numpy(gpu, rng):
    halves = np.arange(0x7BFF, dtype=np.uint16).view(np.float16).reshape(-1, 1)
    assert np.array_equal(check(gpu, "reconstruction", halves, halves, dtype="f8"), halves)
    singles = rng.integers(0, 0x7F7FFFFF, (8000, 1), np.uint32).view(np.float32)
    singles[:4000] = rng.integers(0, 1 << 24, (4000, 1), np.uint32).view(np.float32)
    for low in halves[::3], singles:
        ties = (low.astype(float) + np.nextafter(low, low.dtype.type(np.inf))) / 2
        values = np.hstack([ties, np.nextafter(ties, 0), -np.nextafter(ties, np.inf)])
        rounded = check(gpu, "reconstruction", values, values, dtype=low.dtype)
        assert np.array_equal(rounded, values.astype(low.dtype))


@pytest.mark.parametrize("name", ON_GPU)
def test_strides(gpu, rng, name):
    images, others = example(name, rng.integers(0, 5, (40, 3, 70), np.uint8))
    for view in (lambda a: a[::-1, 1, 3::2], lambda a: a.transpose(2, 1, 0), lambda a: a[1:]):
        found = getattr(morpho, name)(*(view(gpu.asarray(image)) for image in images), **others)
        assert np.array_equal(found.get(), getattr(morpho, name)(*map(view, images), **others))


@pytest.mark.parametrize("name", ON_GPU)
def test_empty_images_and_single_pixels(gpu, name):
    for shape, axes in ((0, 5), None), ((0, 4, 5), (1, 2)), ((3, 4, 0), (1, 2)), ((1, 1), None):
        images, others = example(name, np.full(shape, 3, np.int16))
        others |= {
            "label": {"return_num": True},
            "distance_transform": {"return_indices": True},
        }.get(name, {})
        assert not isinstance(check(gpu, name, *images, **others, axes=axes), Exception)


def test_true_bytes_other_than_one(gpu, rng):
    mask = (rng.integers(0, 4, (40, 40)) * 64).astype(np.uint8).view(bool)
    for name in "label", "gradient", "fill_holes", "remove_small_holes", "distance_transform":
        check(gpu, name, mask)


@pytest.mark.parametrize("name", ["h_maxima", "erosion", "label", "distance_transform"])
def test_more_slices_than_a_grid_has_blocks(gpu, rng, name):
    # The stand-in has a small grid. On a GPU, this passes the limit of a grid's other axes too.
    count = 150 if isinstance(gpu, HostCuPy) else 70_000
    images, others = example(name, rng.integers(0, 4, (count, 5, 6), np.uint8))
    check(gpu, name, *images, **others, axes=(1, 2))


def test_wide_indices(gpu, rng, monkeypatch):
    monkeypatch.setattr(components, "WIDE_SIZE", 0)
    for dtype in np.dtype(bool), np.dtype(np.uint16):
        image = blobs(rng, (9, 33, 40), dtype)
        check(gpu, "label", image, connectivity=2)
        check(gpu, "remove_small_objects", image, max_size=30, axes=(1, 2))


def test_many_distinct_labels(gpu, rng):
    labels = rng.integers(0, 3000, (2, 60, 70)).astype(np.uint64) << np.uint64(50)
    assert check(gpu, "remove_small_objects", labels, max_size=1, axes=(1, 2)).mean() > 0


@pytest.mark.parametrize("shape", [(3, 5000), (700, 90), (70, 9, 66)])
def test_distances_to_few_and_far_sites(gpu, rng, shape):
    mask = np.ones(shape, bool)
    mask.flat[rng.integers(mask.size, size=4)] = False
    check(gpu, "distance_transform", mask, return_indices=True)
    check(gpu, "distance_transform", mask, spacing=(1e-9, 1e9, 0.1)[: len(shape)])


@pytest.mark.parametrize("name", ON_GPU)
def test_large_images(real_gpu, rng, name):
    for shape in (2100, 3000), (130, 200, 150):
        image = grey(rng, shape, np.dtype(np.uint8)) // 2 + rng.integers(0, 2, shape, np.uint8)
        images, others = example(name, image)
        check(real_gpu, name, *images, **others)
