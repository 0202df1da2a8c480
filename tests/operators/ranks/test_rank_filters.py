"""SciPy's rank filters and scikit-image's median, in memory and on Dask arrays."""

import numpy as np
import pytest
import reference
import scipy.ndimage
import skimage.filters
from samples import DTYPES, INTEGERS, LAYOUTS, equal, random_footprint, random_image

import morpho
from morpho import ndimage

BORDERS = ["reflect", "constant", "nearest", "mirror", "wrap"]
IMAGE = np.arange(30, dtype=np.uint8).reshape(5, 6) * 7 % 11


def random_call(rng, ndim):
    """Return a filter's name and its arguments, but for the image."""
    axes = tuple(rng.permutation(ndim)[: rng.integers(1, ndim + 1)].tolist())
    axes = tuple(sorted(axes))  # Old versions of SciPy pair them with the origins differently.
    footprint = random_footprint(rng, len(axes), 5) | (ndim == 1)
    options = {"size": footprint.shape} if footprint.all() else {"footprint": footprint}
    origin = [int(rng.integers(-(side // 2), (side + 1) // 2)) for side in footprint.shape]
    options |= {"origin": origin if ndim > 1 else origin[0], "axes": axes}
    options |= {"mode": rng.choice(BORDERS).item(), "cval": rng.choice([0, 1, 2.5]).item()}
    count = int(footprint.sum())
    return [
        ("median_filter", options),
        ("rank_filter", options | {"rank": int(rng.integers(-count, count))}),
        ("percentile_filter", options | {"percentile": rng.choice([0, 100, -20, 33.3, 80])}),
    ][rng.integers(3)]


@pytest.mark.parametrize("dtype", [dtype for dtype in DTYPES if dtype != "float16"])
def test_equal_to_scipy(rng, dtype):
    for _ in range(60):
        ndim = int(rng.integers(1, 4))
        image = random_image(rng, rng.integers(5, 20, ndim), dtype)
        image = image >> 12 if dtype.endswith("int64") else image  # SciPy rounds these.
        name, options = random_call(rng, ndim)
        if dtype == "bool":
            options["cval"] = min(options["cval"], 1)
        elif ndim > 1 and (image.itemsize < 4 or image.dtype.kind == "f"):
            options["output"] = rng.choice([None, None, np.float64, np.float32])
        layout = LAYOUTS[rng.choice(list(LAYOUTS))]
        result = getattr(ndimage, name)(layout(image), **options)
        equal(result, getattr(scipy.ndimage, name)(image, **options))
        assert result.flags.c_contiguous


@pytest.mark.parametrize("dtype", ["bool", *INTEGERS])
@pytest.mark.parametrize("shape", [(4,), (3, 4)])
def test_a_constant_is_clipped_and_exact(rng, dtype, shape):
    image, (low, high) = (
        random_image(rng, shape, dtype),
        map(int, reference.limits(np.dtype(dtype))),
    )
    footprint = np.ones((5,) * len(shape))
    for cval in (low - 1, high + 1, high - 1, -1e30, np.inf, 10**30):
        for rank in (0, 1, footprint.size // 2, footprint.size - 1):
            clipped = min(max(cval, low), high)
            expected = reference.rank_filter(image, rank, footprint, "constant", clipped)
            equal(ndimage.rank_filter(image, rank, 5, mode="constant", cval=cval), expected)


@pytest.mark.parametrize("dtype", ["float16", "float32"])
def test_a_constant_beyond_a_float_is_clipped(dtype):
    for cval, expected in [(1e300, np.finfo(dtype).max), (-np.inf, -np.inf)]:
        assert morpho.median(np.ones(1, dtype), mode="constant", cval=cval) == expected


@pytest.mark.parametrize(
    ("value", "dtype"),
    [(300, "uint8"), (-1, "uint64"), (2**53 + 1, "float64"), (0.5, "int32"), (np.nan, "int8")],
)
@pytest.mark.parametrize("shape", [(4,), (3, 4)])
def test_a_result_that_the_output_cannot_hold(value, dtype, shape):
    image, out = np.full(shape, value), np.full(shape, 7, dtype)
    for output in (out, dtype):
        with pytest.raises(OverflowError, match="output"):
            ndimage.median_filter(image, 3, output=output)
        with pytest.raises(OverflowError, match="output"):
            morpho.median(image, out=output)
    assert (out == 7).all()
    if value == value:
        image.flat[1:] = 1  # The median removes it, so the result fits.
        equal(ndimage.median_filter(image, 3, output=dtype, mode="mirror"), np.ones(shape, dtype))


def test_what_scipy_gets_wrong():
    line = np.array([5.0, 1, 9, 3, 7, 2, 8])
    gaps = [1, 0, 1, 0, 1]
    equal(ndimage.median_filter(line, footprint=gaps), reference.rank_filter(line, 1, gaps))
    assert ndimage.median_filter(line, 3, output=int).tolist() == [5, 5, 3, 7, 3, 7, 8]
    large = IMAGE.astype(np.uint64) + np.uint64(2**63)
    equal(ndimage.median_filter(large, 3), reference.rank_filter(large, 4, np.ones((3, 3))))
    equal(ndimage.median_filter(line[:2], 31), reference.rank_filter(line[:2], 15, np.ones(31)))


@pytest.mark.parametrize("rank", [0, 1, 6, 11])
def test_nan_is_no_data(rng, rank):
    image = np.where(rng.random((20, 30)) < 0.3, np.nan, rng.random((20, 30)))
    expected = reference.rank_filter(image, rank, np.ones((3, 4)))
    equal(ndimage.rank_filter(image, rank, (3, 4)), expected)


@pytest.mark.parametrize("rank", [0, 1, 3])
def test_a_window_without_data_gives_nan(rank):
    ring = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    image = np.array([[7, np.nan, 1, 1], [np.nan, np.nan, 1, 1]])
    expected = np.array([[np.nan, np.nan, 1, 1]] * 2)
    options = {"footprint": ring, "mode": "constant", "cval": np.nan}
    equal(ndimage.rank_filter(image, rank, **options), expected)
    equal(ndimage.rank_filter(image, rank, footprint=ring, mode="mirror"), expected)
    equal(ndimage.rank_filter([[7.0]], rank, **options), np.array([[np.nan]]))


@pytest.mark.parametrize(("dtype", "expected"), [("float32", np.nan), ("uint8", 7)])
def test_a_window_of_masked_pixels_invents_no_value(dtype, expected):
    image = np.ma.masked_equal(np.array([1, 7, 1, 4, 5], dtype), 1)
    equal(morpho.median(image, [1, 0, 1]).compressed(), np.array([expected, 5, 5], dtype))


def test_extremes_take_a_mode_for_each_axis():
    options = {"size": 3, "mode": ["wrap", "constant"]}
    equal(ndimage.rank_filter(IMAGE, 0, **options), scipy.ndimage.minimum_filter(IMAGE, **options))


def test_output_may_overlap_the_input(rng):
    image = random_image(rng, (200, 300), "uint8")
    expected = ndimage.median_filter(image[1:], 3)
    equal(ndimage.median_filter(image[1:], 3, output=image[:-1]), expected)
    equal(image[:-1], expected)


def test_empty_images_and_scalars():
    equal(ndimage.median_filter(IMAGE[:0], 3), IMAGE[:0])
    equal(ndimage.median_filter(np.array(4), 3), np.array(4))


@pytest.mark.parametrize(
    ("name", "options", "error", "word"),
    [
        ("median_filter", {}, RuntimeError, "size"),
        ("median_filter", {"size": 0}, RuntimeError, "size"),
        ("median_filter", {"size": -1}, ValueError, "size"),
        ("median_filter", {"size": 2.5}, TypeError, "size"),
        ("median_filter", {"size": (3, 3, 3)}, RuntimeError, "size"),
        ("median_filter", {"size": 10**6}, ValueError, "size"),
        ("median_filter", {"size": 10**30}, ValueError, "size"),
        ("median_filter", {"footprint": np.zeros((3, 3))}, RuntimeError, "footprint"),
        ("median_filter", {"footprint": [1, 1, 1]}, RuntimeError, "footprint"),
        ("median_filter", {"size": 3, "origin": 2}, ValueError, "origin"),
        ("median_filter", {"size": 3, "mode": "ignore"}, RuntimeError, "mode"),
        ("median_filter", {"size": 3, "mode": ["wrap"] * 2}, RuntimeError, "mode"),
        ("median_filter", {"size": 3, "axes": 2}, ValueError, "axes"),
        ("rank_filter", {"size": 3, "rank": 9}, RuntimeError, "rank"),
        ("rank_filter", {"size": 3, "rank": -10}, RuntimeError, "rank"),
        ("rank_filter", {"size": 3, "rank": 1.0}, TypeError, "rank"),
        ("percentile_filter", {"size": 3, "percentile": 101}, RuntimeError, "percentile"),
        ("percentile_filter", {"size": 3, "percentile": np.nan}, ValueError, "percentile"),
    ],
)
def test_bad_arguments_leave_the_output_alone(name, options, error, word):
    out = np.full_like(IMAGE, 99)
    with pytest.raises(error, match=word):
        getattr(ndimage, name)(IMAGE, output=out, **options)
    assert (out == 99).all()


def test_median_equals_scikit_images(rng):
    for dtype in ["bool", "uint8", "int32", "float32"] * 8:
        ndim = int(rng.integers(2, 4))
        image = random_image(rng, rng.integers(5, 20, ndim), dtype)
        footprint = random_footprint(rng, ndim, 5) if rng.random() < 0.8 else None
        options = {"mode": rng.choice(BORDERS).item(), "cval": 1}
        expected = skimage.filters.median(image, footprint, **options)
        equal(morpho.median(image, footprint, **options), expected)


def test_median_can_behave_as_a_rank_filter():
    expected = skimage.filters.median(IMAGE, behavior="rank")
    with pytest.warns(UserWarning, match="behavior"):
        equal(morpho.median(IMAGE, mode="wrap", behavior="rank"), expected)


@pytest.mark.parametrize("dtype", DTYPES)
def test_median_leaves_out_masked_pixels(rng, dtype):
    image, missing = random_image(rng, (20, 30), dtype), rng.random((20, 30)) < 0.3
    result = morpho.median(np.ma.array(image, mask=missing), mode="constant", cval=1)
    expected = reference.rank_filter(image, 4, np.ones((3, 3)), "constant", 1, ~missing)
    equal(result.mask, missing)
    equal(result.data, np.where(missing, image, expected))


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int64", "float32"])
@pytest.mark.parametrize("rank", [0, 2, 11])
def test_rank_filters_leave_out_masked_pixels(rng, dtype, rank):
    image, missing = random_image(rng, (20, 30), dtype), rng.random((20, 30)) < 0.3
    expected = reference.rank_filter(image, rank, np.ones((3, 4)), present=~missing)
    for output in (None, np.ma.zeros(image.shape, dtype)):
        result = ndimage.rank_filter(np.ma.array(image, mask=missing), rank, (3, 4), output=output)
        equal(result.mask, missing)
        equal(result.data, np.where(missing, image, expected))


def test_masked_pixels_need_not_fit_the_output():
    image = np.ma.masked_equal([-9999, -9999, -9999, 5, 7], -9999)
    assert ndimage.median_filter(image, 3, output=np.uint8).tolist() == [None, None, None, 7, 7]


def test_an_unknown_behavior():
    with pytest.raises(ValueError, match="behavior"):
        morpho.median(IMAGE, behavior="ranks")


@pytest.mark.parametrize("axes", [(1, 2), (2, 0), (0,), (3, 1, 2)])
def test_a_stack_at_once_equals_its_slices(rng, axes):
    spatial = range(-len(axes), 0)
    for dtype in ("bool", "uint8", "float32"):
        stack, footprint = (
            random_image(rng, (3, 20, 19, 4), dtype),
            random_footprint(rng, len(axes)),
        )
        jobs = [(morpho.median, {"footprint": footprint, "mode": "mirror"}), (morpho.median, {})]
        jobs.append((morpho.binary_rank_filter, {"footprint": footprint, "count": 2}))
        for function, options in jobs[: 3 if dtype == "bool" else 2]:
            slices = np.moveaxis(stack, axes, spatial)
            result = np.moveaxis(function(stack, axes=axes, **options), axes, spatial)
            for place in np.ndindex(slices.shape[: -len(axes)]):
                equal(result[place], function(slices[place], **options))


def test_dask_equals_memory_for_any_chunks(rng):
    da = pytest.importorskip("dask.array")
    for turn in range(30):
        ndim = int(rng.integers(1, 4))
        image = random_image(rng, rng.integers(1, 12, ndim), ["uint8", "float32", "bool"][turn % 3])
        if turn % 6 == 1:
            image[rng.random(image.shape) < 0.2] = np.nan
        lazy = da.from_array(image, chunks=tuple(rng.integers(ndim, 7, ndim).tolist()))
        name, options = random_call(rng, ndim)
        if name == "median_filter":
            options = {"footprint": random_footprint(rng, ndim, 9), "mode": options["mode"]}
            result, expected = morpho.dask.median(lazy, **options), morpho.median(image, **options)
        else:
            result = getattr(morpho.dask, name)(lazy, **options)
            expected = getattr(ndimage, name)(image, **options)
        assert (result.chunks, result.dtype) == (lazy.chunks, expected.dtype)
        equal(result.compute(scheduler="synchronous"), expected)


def test_dask_options_and_refusals():
    lazy = pytest.importorskip("dask.array").from_array(IMAGE, chunks=2)
    expected = morpho.median(IMAGE, behavior="rank")
    equal(morpho.dask.median(lazy, behavior="rank").compute(), expected)
    expected = ndimage.rank_filter(IMAGE, 2, 3, output=float)
    equal(morpho.dask.rank_filter(lazy, 2, 3, output=float).compute(), expected)
    with pytest.raises(TypeError, match="output"):
        morpho.dask.rank_filter(lazy, 2, 3, output=np.empty_like(IMAGE))
    with pytest.raises(RuntimeError, match="rank"):
        morpho.dask.rank_filter(lazy, 9, 3)
    wide = IMAGE.astype(int) * 1000
    lazy = morpho.dask.median(lazy.astype(int) * 1000, behavior="rank")
    equal(lazy.compute(), morpho.median(wide, behavior="rank"))
