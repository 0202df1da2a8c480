"""Random images in random chunks, and their comparison with the call in memory."""

import numpy as np
import pytest
from samples import DTYPES, equal, random_image

import morpho

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

KINDS = [*DTYPES, ">u2", ">i4", ">f4", "nan16", "nan32", "nan64"]


def pick(rng, options):
    return options[rng.integers(len(options))]


def image_of(rng, kind, shape):
    """Return noise or a few levels. The "nan" kinds have NaN and, at times, infinities."""
    dtype = kind.replace("nan", "float")
    image = random_image(rng, shape, np.dtype(dtype).newbyteorder("="), pick(rng, [None, None, 4]))
    if kind != dtype:
        image[rng.random(shape) < pick(rng, [0, 0.03])] = pick(rng, [np.inf, -np.inf])
        image[rng.random(shape) < pick(rng, [0.01, 0.1, 0.5])] = np.nan
    return image.astype(dtype)


def images(rng, count=6):
    """Yield images of different kinds, one at least with NaN, of 1 to 3 dimensions."""
    last = pick(rng, KINDS[-3:])
    for kind in [
        *rng.permutation([kind for kind in KINDS if kind != last]).tolist()[: count - 1],
        last,
    ]:
        ndim = pick(rng, [1, 2, 2, 3])
        yield image_of(rng, kind, tuple(rng.integers(1, [60, 40, 13][ndim - 1], ndim)))


def chunked(rng, image):
    """Cut an image anywhere, so that some chunks are thinner than any halo, or empty."""
    most = [6, 3, 2][image.ndim - 1]
    cuts = [np.sort(rng.integers(0, size + 1, rng.integers(most + 1))) for size in image.shape]
    sizes = [np.diff([0, *at, size]).tolist() for at, size in zip(cuts, image.shape, strict=True)]
    return da.from_array(image, tuple(map(tuple, sizes)))


def computed(lazy):
    """Compute chunk by chunk, to check that each has the dtype and shape that Dask was promised."""
    assert isinstance(lazy, da.Array)
    whole = np.empty(lazy.shape, lazy.dtype)
    blocks = dask.get(dict(lazy.__dask_graph__()), list(dask.core.flatten(lazy.__dask_keys__())))
    for place, block in zip(da.core.slices_from_chunks(lazy.chunks), blocks, strict=True):
        assert (block.shape, block.dtype) == (whole[place].shape, lazy.dtype)
        whole[place] = block
    return whole


def same_or_overflow(lazily, in_memory):
    try:
        expected = in_memory()
    except OverflowError:
        with pytest.raises(OverflowError):
            computed(lazily())
    else:
        equal(computed(lazily()), expected)


def check(rng, name, arrays, *arguments, **options):
    """Compare with the call in memory, or its overflow. Each array gets chunks of its own."""
    before = [array.copy() for array in arrays]
    lazy = [chunked(rng, array) for array in arrays]
    same_or_overflow(
        lambda: getattr(morpho.dask, name)(*lazy, *arguments, **options),
        lambda: getattr(morpho, name)(*arrays, *arguments, **options),
    )
    for array, copy in zip(lazy, before, strict=True):
        np.testing.assert_array_equal(array.compute(), copy)


def objects_like(rng, image):
    """Return a few values at random, or in patches that span chunks, in the dtype of `image`."""
    values = rng.integers(1, pick(rng, [2, 2, 4]), image.shape)
    values *= rng.random(image.shape) < pick(rng, [0, 0.3, 0.5, 0.6, 0.8, 0.97, 1])
    values = values[np.ix_(*(np.arange(size) // pick(rng, [1, 1, 3, 7]) for size in image.shape))]
    return values.astype(image.dtype)


def equal_tables(table, expected):
    assert list(table) == list(expected)
    for name, column in expected.items():
        assert table[name].dtype == column.dtype, name
        if column.dtype == object:
            for ours, theirs in zip(table[name], column, strict=True):
                np.testing.assert_array_equal(ours, theirs, name)
        else:
            np.testing.assert_array_equal(table[name], column, name)
