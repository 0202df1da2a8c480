"""morpho.dask gives the in-memory results, however an image is cut into chunks."""

from functools import partial

import numpy as np
import pytest
from chunk_samples import (
    KINDS,
    check,
    chunked,
    computed,
    image_of,
    images,
    objects_like,
    pick,
    same_or_overflow,
)
from samples import MODES, equal, random_footprint, spiral

import morpho

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

GREY = ["erosion", "dilation", "opening", "closing", "white_tophat", "black_tophat"]
BASIC = GREY[:4]
SHAPES = ["square", "diamond", "disk"]


@pytest.fixture(autouse=True)
def threaded():
    with dask.config.set(scheduler="threads", num_workers=2):
        yield


def footprint_for(rng, image):
    sequence = [(random_footprint(rng, image.ndim, 3), rng.integers(1, 4)) for _ in range(2)]
    plain = [random_footprint(rng, image.ndim, longest) for longest in (3, 7, 12)]
    return pick(rng, [None, sequence, *plain])


def connectivity_for(rng, image):
    return pick(rng, [None, *range(1, image.ndim + 1)])


@pytest.mark.parametrize("mode", MODES)
def test_grey_operators(rng, mode):
    for image in images(rng):
        footprint, cval = footprint_for(rng, image), pick(rng, [0, 1, -3.5, 300])
        check(rng, pick(rng, GREY), [image], footprint, mode=mode, cval=cval)


@pytest.mark.parametrize("kind", ["full", "inner", "outer"])
def test_gradient(rng, kind):
    for image in images(rng):
        check(rng, "gradient", [image], footprint_for(rng, image), kind=kind)


def mask_like(rng, image):
    return (rng.random(image.shape) < pick(rng, [0, 0.02, 0.5, 0.98, 1])).astype(image.dtype)


@pytest.mark.parametrize("name", BASIC)
def test_binary_operators(rng, name):
    for image in images(rng):
        footprint, mode = footprint_for(rng, image), pick(rng, ["ignore", "min", "max"])
        check(rng, f"binary_{name}", [mask_like(rng, image)], footprint, mode=mode)


@pytest.mark.parametrize("name", BASIC)
def test_isotropic_operators(rng, name):
    for image in images(rng):
        radius = pick(rng, [0, 1, 1.5, 2, 3, 4.2, 9, np.inf])
        spacing = pick(rng, [None, None, 0.7, rng.uniform(0.3, 3, image.ndim)])
        check(rng, f"isotropic_{name}", [mask_like(rng, image)], radius, spacing=spacing)


@pytest.mark.parametrize("name", ["geodesic_dilation", "geodesic_erosion"])
def test_geodesic_steps(rng, name):
    for mask in images(rng):
        seed = image_of(rng, pick(rng, [mask.dtype.str, pick(rng, KINDS)]), mask.shape)
        footprint = pick(rng, [None, random_footprint(rng, mask.ndim, 4)])
        check(rng, name, [seed, mask], pick(rng, [0, 1, 2, 5, 40, 10**9]), footprint)


def test_long_operators_take_several_passes(rng):
    mask = spiral(150)
    seed = np.zeros_like(mask)
    seed[0, 0] = True
    result = morpho.dask.geodesic_dilation(seed, da.from_array(mask, 70), 333)
    equal(computed(result), morpho.geodesic_dilation(seed, mask, 333))

    image = rng.normal(size=2000).cumsum()
    lazy = da.from_array(image, 150)
    for mode in MODES:
        chain = morpho.Chain().erosion([1, 0, 0, 1], mode=mode, iterations=45).residue()
        equal(computed(chain(lazy)), chain(image))
    result = morpho.dask.alternating_sequential_filter(lazy, 20)
    equal(computed(result), morpho.alternating_sequential_filter(image, 20))


@pytest.mark.parametrize("shape", SHAPES)
def test_alternating_sequential_filter(rng, shape):
    for image in images(rng):
        radius, first = pick(rng, [0, 1, 1, 2, 5]), pick(rng, ["opening", "closing"])
        check(rng, "alternating_sequential_filter", [image], radius, first=first, shape=shape)


@pytest.mark.parametrize("by_reconstruction", [False, True])
@pytest.mark.parametrize("name", ["granulometry", "pattern_spectrum"])
def test_granulometries(rng, name, by_reconstruction):
    for image in images(rng):
        # Small whole numbers add up exactly in any order.
        if image.dtype.kind != "b":
            with np.errstate(invalid="ignore"):
                image = np.where(np.isinf(image), image, image // 1 % 100).astype(image.dtype)
        options = {"shape": pick(rng, SHAPES), "by_reconstruction": by_reconstruction}
        options |= pick(rng, [{"max_radius": pick(rng, [0, 1, 3, 6])}, {"radii": [2, 3, 50]}])
        check(rng, name, [image], operation=pick(rng, ["opening", "closing"]), **options)


@pytest.mark.parametrize("by_reconstruction", [False, True])
def test_a_spectrum_on_a_high_pedestal(by_reconstruction):
    image = da.from_array([1e17, 1e17, 1e17, 0, 1, 0, 0], 5)
    assert (
        morpho.dask.pattern_spectrum(image, 1, by_reconstruction=by_reconstruction).compute() == 1
    )


def seed_for(rng, mask, method):
    """Return a seed that is at the far end of the mask's range, except at a few pixels."""
    far = (np.fmin if method == "dilation" else np.fmax).reduce(mask, axis=None)
    seed = np.where(rng.random(mask.shape) < pick(rng, [0.01, 0.1]), mask, far).astype(mask.dtype)
    if mask.dtype.kind == "f":
        seed[rng.random(mask.shape) < pick(rng, [0, 0.1])] = np.nan
    return seed


@pytest.mark.parametrize("method", ["dilation", "erosion"])
def test_reconstruction(rng, method):
    for mask in images(rng):
        footprint = offset = None
        if rng.random() < 0.6:
            footprint = random_footprint(rng, mask.ndim, 5)
            offset = rng.integers(footprint.shape)
        arrays, dtype = [seed_for(rng, mask, method), mask], pick(rng, [None, mask.dtype])
        check(rng, "reconstruction", arrays, method, footprint, offset, dtype=dtype)


@pytest.mark.parametrize(
    ("seed_dtype", "mask_dtype", "base"),
    [
        ("f8", "u1", 0),
        ("?", "i2", 0),
        ("u2", "f2", 0),
        ("f8", "f4", 0),
        ("i8", "u8", 2**63),
        ("u8", "i8", 2**62),
        ("f8", "i8", 2**62),
        ("f4", "u8", 2**63),
    ],
)
def test_seed_and_mask_of_two_dtypes(rng, seed_dtype, mask_dtype, base):
    mask = rng.integers(1, 99, (20, 30)).astype(mask_dtype) + base
    for value in (1, 2**62 if base else 0.5):
        seed = ((rng.random(mask.shape) < 0.02) * value).astype(seed_dtype)
        check(rng, "reconstruction", [seed, mask], dtype=mask_dtype)
        check(rng, "geodesic_dilation", [seed, mask], 3)


@pytest.mark.parametrize("name", ["fill_holes", "remove_marked_objects"])
def test_marked_operators(rng, name):
    for image in images(rng):
        markers = (rng.random(image.shape) < pick(rng, [0, 0.01, 0.1])) * pick(rng, [True, -2.5])
        arrays = pick(rng, [[image], [image, markers]])
        check(rng, name, arrays, connectivity=connectivity_for(rng, image))


@pytest.mark.parametrize("name", ["opening_by_reconstruction", "closing_by_reconstruction"])
def test_filters_by_reconstruction(rng, name):
    for image in images(rng):
        connectivity = connectivity_for(rng, image)
        check(rng, name, [image], footprint_for(rng, image), connectivity=connectivity)


def height_for(rng, image):
    return pick(rng, [1, 2.5, 40, np.float32(70.3), 30 * 256 ** (image.itemsize - 1), np.inf])


@pytest.mark.parametrize(
    "name",
    [
        "h_maxima_transform",
        "h_minima_transform",
        "h_domes",
        "h_basins",
        "extended_maxima",
        "extended_minima",
    ],
)
def test_h_transforms(rng, name):
    for image in images(rng):
        h = pick(rng, [0, *[height_for(rng, image)] * 6])
        check(rng, name, [image], h, connectivity=connectivity_for(rng, image))


@pytest.mark.parametrize("name", ["h_maxima", "h_minima"])
def test_h_extrema(rng, name):
    for image in images(rng):
        cells = rng.random(rng.choice([3, 5], image.ndim)) < 0.6
        cells.flat[0] = True
        check(rng, name, [image], height_for(rng, image), pick(rng, [None, cells]))


def with_nan(rng, image):
    if image.dtype.kind == "f":
        image += rng.choice([0, 0, 0, np.nan], image.shape).astype(image.dtype)
    return image


@pytest.mark.parametrize("background", [None, 1, 5])
def test_label(rng, background):
    for image in images(rng, len(KINDS)):
        image = with_nan(rng, objects_like(rng, image))
        image = pick(rng, [image, image > 0])
        options = {"background": background, "connectivity": connectivity_for(rng, image)}
        labels, count = morpho.dask.label(chunked(rng, image), return_num=True, **options)
        equal(computed(labels), morpho.label(image, **options))
        assert count == morpho.label(image, **options).max()


def test_label_numbers_an_image_that_is_one_pixel_deep_as_in_memory(rng):
    for dtype in (bool, np.uint8):
        check(rng, "label", [(rng.random((9, 8, 1)) < 0.4).astype(dtype)])


@pytest.mark.filterwarnings("ignore:Only one label", "ignore:ar has dtype")
@pytest.mark.parametrize("name", ["remove_small_objects", "remove_small_holes"])
def test_small_objects_and_holes(rng, name):
    for image in images(rng, len(KINDS)):
        image = objects_like(rng, image)
        if image.dtype.kind == "f":
            image = image > 0
        elif image.dtype.kind != "b":
            image = pick(rng, [image, morpho.label(image).clip(0, 99).astype(image.dtype)])
        size, connectivity = pick(rng, [0, 1, 2, 5, 9.5, 30, np.inf]), connectivity_for(rng, image)
        if rng.random() < 0.3:
            check(rng, name, [image], size, connectivity)
        else:
            check(rng, name, [image], connectivity=connectivity, max_size=size)


def test_clear_border(rng):
    for image in images(rng, len(KINDS)):
        image = with_nan(rng, objects_like(rng, image))
        margin, bgval = rng.integers(min(*image.shape, 4)), pick(rng, [0, 0, 1, 7])
        if rng.random() < 0.3:
            mask = rng.random(image.shape) < pick(rng, [0.9, 0.99])
            result = morpho.dask.clear_border(chunked(rng, image), 99, bgval, chunked(rng, mask))
            equal(computed(result), morpho.clear_border(image, 99, bgval, mask))
        else:
            check(rng, "clear_border", [image], margin, bgval)


@pytest.mark.filterwarnings("ignore:maxima can't exist")
@pytest.mark.parametrize("name", ["local_maxima", "local_minima"])
def test_local_extrema(rng, name):
    for image in images(rng, len(KINDS)):
        image = pick(rng, [image, objects_like(rng, image), objects_like(rng, image)])
        cells = rng.random((3,) * image.ndim) < pick(rng, [0.6, 1])
        cells.flat[0] = True
        footprint, connectivity = pick(rng, [None, None, cells]), connectivity_for(rng, image)
        check(rng, name, [image], footprint, connectivity, allow_borders=rng.random() < 0.6)


def test_local_extrema_of_level_chunks_and_as_indices():
    image = np.full((6, 6), 3, np.int8)
    for value in (3, 2, 4):
        image[4:, :2] = value
        lazy = da.from_array(image, 2)
        equal(computed(morpho.dask.local_maxima(lazy)), morpho.local_maxima(image))
        found = dask.compute(*morpho.dask.local_minima(lazy, indices=True))
        equal(np.array(found), np.array(morpho.local_minima(image, indices=True)))


def distance_options(rng, metric, ndim):
    if metric != "euclidean":
        dtype = pick(rng, [None, "i1", "u1", "u8", "f2"])
        return {"metric": metric, "dtype": dtype, "signed": dtype in (None, "i1")}
    spacings = [None, 0.7, 1e-3, rng.integers(1, 4, ndim) / 2, rng.uniform(0.1, 3, ndim)]
    dtype, signed = pick(rng, [None, None, "f4", "f2"]), pick(rng, [False, True])
    return {"spacing": pick(rng, spacings), "dtype": dtype, "signed": signed}


@pytest.mark.parametrize("metric", ["euclidean", "taxicab", "chessboard"])
def test_distance_transform(rng, metric):
    for image in images(rng, len(KINDS)):
        sparse = (rng.random(image.shape) > pick(rng, [1, 3, 9]) / image.size).astype(image.dtype)
        image = pick(rng, [sparse, objects_like(rng, image)])
        check(rng, "distance_transform", [image], **distance_options(rng, metric, image.ndim))


@pytest.mark.parametrize("metric", ["euclidean", "taxicab", "chessboard"])
def test_distances_per_label(rng, metric):
    for image in images(rng):
        seeds = rng.integers(1, 5, image.shape) * (rng.random(image.shape) < 4 / image.size)
        cells = morpho.expand_labels(seeds, pick(rng, [9, 99])).astype(image.dtype)
        image, options = (
            pick(rng, [cells, objects_like(rng, image)]),
            distance_options(rng, metric, image.ndim),
        )
        check(rng, "distance_transform", [image], per_label=True, **options)


@pytest.mark.parametrize("shape", [(700, 500), (40, 90, 80)])
def test_distances_to_a_background_many_chunks_away(shape):
    places = np.indices(shape)
    ball = max(shape) ** 2 // 4 > ((places.T - np.array(shape) // 2) ** 2).sum(axis=-1).T
    spacing = (0.3, 0.3, 0.7)[: len(shape)]
    for image, options in [
        (ball, {"spacing": spacing}),
        (places[-1] > 0, {"metric": "chessboard", "dtype": np.uint16}),
        (places.sum(axis=0) > 9, {"metric": "taxicab"}),
    ]:
        lazy = da.from_array(image, tuple(size // 3 + 1 for size in shape))
        result = morpho.dask.distance_transform(lazy, **options)
        equal(computed(result), morpho.distance_transform(image, **options))


def test_distances_where_a_chunk_has_too_many_sites_to_list(rng, monkeypatch):
    monkeypatch.setattr("morpho._engines.distance.far_sites._SLAB_PIXELS", 1)
    image = rng.random((60, 60)) < 0.5
    image[15:45, 15:45] = True
    result = morpho.dask.distance_transform(da.from_array(image, 30), spacing=0.3)
    np.testing.assert_allclose(result, morpho.distance_transform(image, spacing=0.3), rtol=1e-15)


def test_expand_labels(rng):
    for image in images(rng):
        labels = rng.integers(1, 99, image.shape) * (rng.random(image.shape) < 0.05)
        distance = pick(rng, [0, 1, 1.5, 3, 5, np.inf])
        spacing = pick(rng, [1, 1, 0.7, rng.uniform(0.3, 3, image.ndim)])
        check(rng, "expand_labels", [labels.astype(image.dtype)], distance, spacing)


@pytest.mark.parametrize("name", ["area_opening", "area_closing"])
def test_area_filters(rng, name):
    for image in images(rng):
        threshold = pick(rng, [0, 2, 3, 4.5, 9, 64, np.inf])
        check(rng, name, [image], threshold, connectivity_for(rng, image))


@pytest.mark.parametrize("mode", ["thick", "inner", "outer", "subpixel"])
def test_find_boundaries(rng, mode):
    for image in images(rng):
        connectivity, background = pick(rng, range(1, image.ndim + 1)), pick(rng, [0, 1])
        check(rng, "find_boundaries", [objects_like(rng, image)], connectivity, mode, background)


@pytest.mark.parametrize("opening", [False, True])
def test_rolling_ball(rng, opening):
    for image in images(rng):
        kernel = rng.uniform(0, 9, rng.integers(1, 6, image.ndim))
        shape = pick(rng, [{"radius": pick(rng, [0, 1, 2.5, 7])}, {"kernel": kernel}])
        check(rng, "rolling_ball", [image], opening=opening, nansafe=rng.random() < 0.5, **shape)


@pytest.mark.parametrize("name", ["extended_maxima", "extended_minima"])
def test_a_level_image_is_one_extended_extremum(rng, name):
    check(rng, name, [np.float32([[2, 2, 2, np.nan, 2, 2]] * 4)], 1)
    check(rng, name, [np.full((5, 6), 3, np.uint8)], 1)
    check(rng, name, [np.full((5, 6), np.nan)], 1)


@pytest.mark.parametrize("name", ["path_opening", "path_closing"])
def test_path_filters(rng, name):
    for image in images(rng, len(KINDS)):
        if image.ndim > 1:
            check(rng, name, [image], pick(rng, [1, 2, 3, 6, 15, 99]))


def test_a_thin_component_just_reaches_the_area_threshold():
    line = np.pad(np.full((1, 9), 5, np.uint8), [(1, 1), (8, 19)])
    lazy = da.from_array(line, 9)
    equal(computed(morpho.dask.area_opening(lazy, 9)), line)
    assert not computed(morpho.dask.area_opening(lazy, 10)).any()


@pytest.mark.parametrize("shape", [(5, 6), (3, 3, 3)])
def test_objects_in_chunks_of_one_pixel(rng, shape):
    levels = rng.integers(0, 3, shape)
    for name, image, options in [
        ("label", levels, {}),
        ("remove_small_objects", levels > 0, {"max_size": 2}),
        ("local_maxima", levels, {"connectivity": 2}),
        ("distance_transform", rng.random(shape) < 0.9, {}),
    ]:
        result = getattr(morpho.dask, name)(da.from_array(image, 1), **options)
        equal(computed(result), getattr(morpho, name)(image, **options))


def random_chain(rng, image):
    chain = morpho.Chain()
    for _ in range(rng.integers(5)):
        name, footprint = pick(rng, BASIC), footprint_for(rng, image)
        mask = pick(rng, [None, rng.permutation(image.ravel()).reshape(image.shape)])
        local = getattr(chain, name)(footprint, mode=pick(rng, MODES), cval=1)
        steps = [
            chain.geodesic_erosion(mask, rng.integers(6)),
            chain.geodesic_dilation(mask).reconstruction(mask),
            chain.dilation(mode=pick(rng, MODES), iterations=rng.integers(12)),
            chain.residue(),
        ]
        chain = pick(rng, [local, local, *steps])
    return chain


def test_chains(rng):
    for image in images(rng):
        chain = random_chain(rng, image)
        same_or_overflow(partial(chain, chunked(rng, image)), partial(chain, image))


def test_only_the_result_can_overflow_and_no_halo():
    # Each halo's own border would be 255 below the image, were it the image's.
    image = np.pad(np.full((4, 4), 127, np.int8), 4, constant_values=-128)
    lazy, footprint = da.from_array(image, 6), np.ones((3, 3))
    border = {"mode": "constant", "cval": -128}
    for each in (lazy, da.ma.masked_array(lazy, np.eye(12, k=11))):
        assert not morpho.dask.white_tophat(each, footprint, **border).any().compute()
    assert not morpho.Chain().opening(footprint, **border).residue().erosion()(lazy).any().compute()
    with pytest.raises(OverflowError, match="int8"):
        morpho.dask.white_tophat(lazy, np.ones((5, 5))).compute()

    line = da.from_array(np.int16([0, 0, 0, 999, 0, 0, 999, 0, 0]), 3)
    options = {"size": 3, "output": "u1", "mode": "constant", "cval": 999}
    assert not morpho.dask.rank_filter(line, 1, **options).any().compute()
    with pytest.raises(OverflowError, match="output"):
        morpho.dask.rank_filter(line, 2, **options).compute()


@pytest.mark.parametrize("chunks", [(8, 8), (11, 41), (41, 3)])
def test_a_spiral_crosses_the_borders_many_times(chunks):
    path, rounds = spiral(41), []
    mask = da.from_array(path, chunks)
    seed = np.zeros_like(path)
    seed[0, 0] = True
    result = morpho.dask.reconstruction(
        seed, mask, dtype=bool, progress=lambda number, _: rounds.append(number)
    )
    equal(computed(result), path)
    assert len(rounds) > 10


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("flipped", [False, True])
def test_a_connection_through_a_corner_alone(ndim, flipped):
    image, markers = np.zeros((2, *(12,) * ndim), np.uint8)
    image[(np.arange(12),) * ndim] = markers[(0,) * ndim] = 7
    if flipped:
        image, markers = image[::-1], markers[::-1]
    lazy = da.from_array(image, 4)
    assert not morpho.dask.remove_marked_objects(lazy, markers).any().compute()
    apart = morpho.dask.remove_marked_objects(lazy, markers, connectivity=ndim - 1)
    equal(computed(apart), image - markers)


@pytest.mark.parametrize("kind", ["uint8", "int16", "nan32"])
def test_chunks_large_enough_for_wide_seams(rng, kind):
    for shape, chunks in [((500, 450), (200, 130)), ((70, 130, 140), (64, 70, 100))]:
        image = image_of(rng, kind, shape)
        lazy = da.from_array(image, chunks)
        equal(computed(morpho.dask.fill_holes(lazy)), morpho.fill_holes(image))
        equal(computed(morpho.dask.h_domes(lazy, 90)), morpho.h_domes(image, 90))
