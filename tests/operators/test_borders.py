"""The keywords that say what lies at an image's border: periodic, outside, axes and mode."""

from itertools import product

import numpy as np
import pytest
import reference
from samples import LAYOUTS, MODES, equal, random_footprint, random_image
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import morpho

pytestmark = pytest.mark.filterwarnings("ignore:.*puts every pixel on the border")

SHAPES = [(1,), (2,), (40,), (1, 9), (2, 2), (23, 70), (5, 6, 1), (6, 7, 9), (3, 2, 4, 5)]
METRICS = ["euclidean", "taxicab", "chessboard"]


def some_axes(rng, ndim):
    return tuple(rng.permutation(ndim)[: rng.integers(1, ndim + 1)].tolist())


def flags_of(axes, ndim):
    return [axis in axes for axis in range(ndim)]


def any_layout(rng, image):
    return rng.choice([np.copy, *LAYOUTS.values()])(image)


def chunked(rng, image):
    da = pytest.importorskip("dask.array")
    return da.from_array(image, [-(-size // int(rng.integers(1, 4))) for size in image.shape])


def periodic_labels(image, connectivity, periodic):
    """Join the pixels as a graph, and number its components as `label` would."""
    places, flat, edges = np.argwhere(np.ones(image.shape)), image.ravel(), []
    for step in np.argwhere(reference.neighbourhood(image.ndim, connectivity)) - 1:
        moved = np.where(periodic, (places + step) % image.shape, places + step)
        here = np.flatnonzero(((moved >= 0) & (moved < image.shape)).all(axis=1))
        there = np.ravel_multi_index(moved[here].T, image.shape)
        edges.append(np.stack([here, there])[:, flat[here] == flat[there]])
    edges = np.concatenate(edges, axis=1)
    graph = coo_array((np.ones(edges.shape[1]), tuple(edges)), (image.size, image.size))
    components = connected_components(graph, directed=False)[1].reshape(image.shape)
    result = morpho.label(image, connectivity=connectivity)
    lowest = np.full(image.size, image.size, result.dtype)
    np.minimum.at(lowest, components, result)
    numbers = np.unique(np.r_[0, lowest[components].ravel()])
    return np.searchsorted(numbers, lowest[components]).astype(result.dtype)


def label_cases(rng):
    for shape, dtype in product(SHAPES, ["bool", "int16", "float32"]):
        image = (rng.integers(1, 3, shape) * (rng.random(shape) < 0.8 / len(shape))).astype(dtype)
        connectivity = int(rng.integers(1, image.ndim + 1))
        periodic = flags_of(some_axes(rng, image.ndim), image.ndim)
        yield image, {"connectivity": connectivity, "periodic": periodic}


def test_periodic_label(engine, rng):
    for image, options in label_cases(rng):
        labels, count = morpho.label(any_layout(rng, image), return_num=True, **options)
        equal(labels, periodic_labels(image, **options))
        assert (type(count), count) == (int, labels.max())


def test_periodic_label_of_chunks(rng):
    for image, options in label_cases(rng):
        labels, count = morpho.dask.label(chunked(rng, image), return_num=True, **options)
        equal(labels.compute(), expected := morpho.label(image, **options))
        assert count == expected.max()


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float16, float])
def test_periodic_minima_are_the_local_minima_if_a_wall_lines_the_seam(rng, dtype):
    for _ in range(40):
        image = rng.integers(0, rng.integers(1, 4), rng.integers(2, 7, 2)).astype(dtype)
        walls = rng.random(image.shape) < 0.3
        walls[0] = walls[:, 0] = True
        is_float = image.dtype.kind == "f"
        image = np.where(walls, np.nan, image) if is_float else np.ma.array(image, mask=walls)
        periodic, plain = morpho.watershed(image, periodic=True), morpho.watershed(image)
        equal(np.ma.filled(periodic, 0), np.ma.filled(plain, 0))
    assert not morpho.watershed(np.zeros((3, 4), dtype), periodic=True).any()


def test_opposite_corners_touch_on_a_torus():
    corners = np.diag([1, 0, 0, 1])
    assert morpho.label(corners, periodic=True).max() == 1
    assert morpho.label(corners, periodic=(True, False)).max() == 2
    assert morpho.label(corners, connectivity=1, periodic=True).max() == 2
    assert morpho.label(1 - corners, background=1, periodic=np.True_).max() == 1


@pytest.mark.parametrize("name", ["label", "distance_transform"])
@pytest.mark.parametrize(
    ("periodic", "error"),
    [([True], ValueError), ((0, 1), TypeError), ("ab", TypeError), (None, TypeError)],
)
def test_bad_periodic(name, periodic, error):
    with pytest.raises(error, match="periodic"):
        getattr(morpho, name)(np.ones((3, 3)), periodic=periodic)


def distance_cases(rng, metric):
    for shape, density in product([*SHAPES, (90, 120)], [0, 0.001, 0.2]):
        image = rng.integers(1, 3, shape) if density > 0.1 else np.ones(shape, int)
        image.flat[rng.integers(image.size, size=int(np.ceil(density * image.size)))] = 0
        options = {"metric": metric, "per_label": bool(rng.integers(2))}
        if metric == "euclidean":
            options["spacing"] = rng.choice([0.5, 1, 3], image.ndim)
        options["dtype"] = rng.choice([None, "f2", "f4", "f8" if "spacing" in options else "u1"])
        yield image, options, flags_of(some_axes(rng, image.ndim + 1), image.ndim)


@pytest.mark.parametrize("outside", ["ignore", "background"])
@pytest.mark.parametrize("metric", METRICS)
def test_distances_equal_those_of_a_padded_image(rng, metric, outside):
    for image, options, periodic in distance_cases(rng, metric):
        periods = np.multiply(periodic, image.shape)
        frames = np.logical_not(periodic) * int(outside == "background")
        padded = np.pad(np.pad(image, np.c_[periods, periods], "wrap"), np.c_[frames, frames])
        inner = tuple(map(slice, periods + frames, periods + frames + image.shape))
        result = morpho.distance_transform(
            any_layout(rng, image), periodic=periodic, outside=outside, **options
        )
        equal(result, morpho.distance_transform(padded, **options)[inner])


@pytest.mark.parametrize("metric", METRICS)
def test_distances_of_chunks(rng, metric):
    for image, options, periodic in list(distance_cases(rng, metric))[1::4]:
        options |= {"periodic": periodic, "outside": str(rng.choice(["ignore", "background"]))}
        result = morpho.dask.distance_transform(lazy := chunked(rng, image), **options)
        assert result.chunks == lazy.chunks
        equal(result.compute(), morpho.distance_transform(image, **options))


def test_periodic_indices_point_to_a_nearest_zero(rng):
    for density in (0.001, 0.2):
        image = rng.random((70, 90)) > density
        distances, indices = morpho.distance_transform(image, periodic=True, return_indices=True)
        assert not image[tuple(indices)].any()
        assert indices.min() >= 0
        gaps = abs(indices - np.indices(image.shape))
        gaps = np.minimum(gaps, np.reshape(image.shape, (2, 1, 1)) - gaps)
        equal(distances, np.sqrt((gaps**2).sum(axis=0)))
    _, indices = morpho.distance_transform(np.ones((4, 4)), periodic=True, return_indices=True)
    assert (indices == -1).all()


@pytest.mark.parametrize(
    "options", [{"outside": "zeros"}, {"outside": "background", "return_indices": True}]
)
def test_bad_outside(options):
    with pytest.raises(ValueError, match="outside"):
        morpho.distance_transform([0, 1], **options)


@pytest.mark.parametrize("dtype", ["bool", "int32", "float32"])
def test_clear_border_along_axes(engine, rng, dtype):
    for shape in SHAPES:
        image = (rng.integers(1, 3, shape) * (rng.random(shape) < 0.2)).astype(dtype)
        axes = some_axes(rng, image.ndim)
        margin = int(rng.integers(min(2, *np.take(shape, axes))))
        regions = morpho.label(image)
        ends = [*range(margin + 1), *range(-margin - 1, 0)]
        touching = np.concatenate([regions.take(ends, axis).ravel() for axis in axes])
        expected = image * ~np.isin(regions, touching)
        equal(morpho.clear_border(image, margin, axes=axes), expected)


def by_slices(image, markers, connectivity, axes):
    result = np.empty_like(image)
    others = [1 if axis in axes else size for axis, size in enumerate(image.shape)]
    for index in np.ndindex(*others):
        at = tuple(slice(None) if axis in axes else place for axis, place in enumerate(index))
        marked = None if markers is None else markers[at]
        result[at] = morpho.fill_holes(image[at], marked, connectivity=connectivity)
    return result


def filling_cases(rng, dtype):
    for shape in [*SHAPES, (3, 33, 40)]:
        image = random_image(rng, shape, dtype)
        if image.dtype.kind == "f":
            image[rng.random(shape) < 0.03] = np.nan
        markers = [None, rng.random(shape) < 0.03][rng.integers(2)]
        axes = some_axes(rng, image.ndim)
        connectivity = int(rng.integers(1, len(axes) + 1))
        yield image, markers, {"connectivity": connectivity, "axes": axes}


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int64", "float32"])
def test_fill_holes_slice_by_slice(engine, rng, dtype):
    for image, markers, options in filling_cases(rng, dtype):
        result = morpho.fill_holes(any_layout(rng, image), markers, **options)
        equal(result.astype(dtype), by_slices(image, markers, **options))


@pytest.mark.parametrize("dtype", ["bool", "float32"])
def test_axes_of_chunks(rng, dtype):
    for image, markers, options in filling_cases(rng, dtype):
        lazy, axes = chunked(rng, image), options["axes"]
        result = morpho.dask.fill_holes(lazy, markers, **options).compute()
        equal(result, morpho.fill_holes(image, markers, **options))
        labels = image if dtype == "bool" else np.round(image / 100)
        result = morpho.dask.clear_border(chunked(rng, labels), axes=axes).compute()
        equal(result, morpho.clear_border(labels, axes=axes))


@pytest.mark.parametrize("shape", [(0,), (0, 4), (3, 0, 2)])
def test_empty_images(shape):
    mask = np.zeros(shape, bool)
    results = [
        morpho.label(mask, periodic=True),
        morpho.distance_transform(mask, periodic=True, outside="background"),
        morpho.fill_holes(mask, axes=-1),
        morpho.fill_holes(mask.view("u1"), axes=-1),
        morpho.geodesic_distance(mask, mask, weights=mask),
    ]
    assert {result.shape for result in results} == {shape}


def test_masked_pixels_drain_only_their_own_slice():
    image = np.ma.masked_equal([[5, 1, 5, 5], [5, 1, 9, 9], [5, 1, 1, 5]], 9)
    filled = morpho.fill_holes(image, axes=1)
    assert filled.tolist() == [[5, 5, 5, 5], [5, 1, None, None], [5, 5, 5, 5]]


def test_axes_may_be_negative_or_single():
    image = np.array([[0, 0, 0], [1, 0, 1], [0, 0, 0]])
    equal(morpho.fill_holes(image, axes=-1), np.array([[0, 0, 0], [1, 1, 1], [0, 0, 0]]))
    equal(morpho.clear_border(image, axes=0), image)
    equal(morpho.clear_border(image, axes=()), image)


@pytest.mark.parametrize("name", ["clear_border", "fill_holes"])
@pytest.mark.parametrize(
    ("axes", "error"), [(2, ValueError), ((0, -2), ValueError), (0.5, TypeError)]
)
def test_bad_axes(name, axes, error):
    with pytest.raises(error, match="axes"):
        getattr(morpho, name)(np.ones((3, 3), int), axes=axes)


@pytest.mark.parametrize("name", ["clear_border", "fill_holes"])
@pytest.mark.parametrize("axes", [True, (True, False), np.array([False, True])])
def test_flags_are_no_axes(name, axes):
    with pytest.raises(TypeError, match="axes"):
        getattr(morpho, name)(np.ones((3, 3), bool), axes=axes)


def test_a_wide_buffer_is_measured_against_the_given_axes():
    with pytest.raises(ValueError, match=r"buffer_size is 5.*\(5,\)"):
        morpho.clear_border(np.ones((2, 5), bool), 5, axes=1)


def test_axes_that_leave_nothing_to_do_are_refused():
    with pytest.raises(ValueError, match="axes"):
        morpho.fill_holes([1, 0, 1], axes=())
    with pytest.raises(ValueError, match="axes"):
        morpho.clear_border([1, 0], mask=[True, True], axes=0)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("dtype", ["bool", "int16", "float32"])
def test_gradient_modes(rng, mode, dtype):
    image, footprint = random_image(rng, (19, 70), dtype), np.pad(random_footprint(rng, 2, 3), 1)
    footprint[tuple((np.array(footprint.shape) - 1) // 2)] = True
    border = {"mode": mode, "cval": 1}
    high, low = (f(image, footprint, **border) for f in (morpho.dilation, morpho.erosion))
    for kind, pair in {"full": (high, low), "inner": (image, low), "outer": (high, image)}.items():
        equal(morpho.gradient(image, footprint, kind=kind, **border), reference.difference(*pair))
    expected = reference.difference(high, low)
    equal(morpho.dask.gradient(chunked(rng, image), footprint, **border).compute(), expected)
    if dtype == "bool":
        equal(np.asarray(morpho.gradient(morpho.PackedImage(image), footprint, **border)), expected)
