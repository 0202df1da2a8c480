"""The watershed, against a slow flood and against scikit-image."""

import heapq
import itertools

import numpy as np
import pytest
from samples import DTYPES, INTEGERS, LAYOUTS, equal, peak_bytes, random_image, random_shape
from scipy import ndimage as ndi
from skimage import segmentation
from versions import SKIMAGE

import morpho
from morpho import watershed
from morpho._engines import basins

same_flood = pytest.mark.skipif(
    SKIMAGE < (0, 25, 2),
    reason="earlier releases let a pixel lie below the one that reached it",
)
VARIANTS = [{}, {"watershed_line": True}, {"compactness": 0.3}]


def raster_flood(image, markers, mask, connectivity, compactness=0, watershed_line=False):
    cells = np.argwhere(ndi.generate_binary_structure(image.ndim, connectivity)) - 1
    steps = sorted(cells.tolist(), key=lambda step: np.abs(step).sum())[1:]
    labels, open_pixels = markers * mask, set(map(tuple, np.argwhere(mask).tolist()))
    ages = itertools.count()
    seeds = map(tuple, np.argwhere(labels).tolist())
    queue = sorted((float(image[at]), next(ages), at, at) for at in seeds)
    while queue:
        height, _, at, source = heapq.heappop(queue)
        if at not in open_pixels or (labels[at] and at != source):
            continue
        near = [tuple(map(sum, zip(at, step, strict=True))) for step in steps]
        near = [other for other in near if other in open_pixels]
        if watershed_line and any(labels[other] not in (0, labels[source]) for other in near):
            open_pixels.remove(at)
        else:
            labels[at] = labels[source]
        for other in near:
            if not labels[other]:
                squares = sum((a - b) ** 2 for a, b in zip(other, source, strict=True))
                cost = float(image[other]) + compactness * squares**0.5
                heapq.heappush(queue, (max(cost, height), next(ages), other, source))
    return labels


def random_case(rng, dtype, pixels):
    ndim = rng.choice([1, 2, 2, 3, 4])
    shape = random_shape(rng, ndim, pixels)
    image = random_image(rng, shape, dtype, rng.choice([0, 2, 5, 40]))
    markers = rng.integers(1, 5, shape) * (rng.random(shape) < rng.choice([0.01, 0.05, 0.5]))
    mask = rng.random(shape) < rng.choice([0.5, 0.8, 1])
    return image, markers.astype(rng.choice(INTEGERS)), mask, int(rng.integers(1, ndim + 1))


@same_flood
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "options", [*VARIANTS, {"compactness": 2, "watershed_line": True}], ids=str
)
def test_equals_scikit_image(dtype, options, rng):
    for _ in range(8):
        image, markers, mask, connectivity = random_case(rng, dtype, 2500)
        if options == {"watershed_line": True} and image.ndim > 2:
            connectivity = 1  # With more neighbours, scikit-image can run out of memory.
        arguments = image, markers, connectivity, None, None if mask.all() else mask
        equal(watershed(*arguments, **options), segmentation.watershed(*arguments, **options))


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_raster_ties(options, engine, rng):
    for dtype in rng.choice(DTYPES, 5):
        image, markers, mask, connectivity = random_case(rng, dtype, 400)
        result = watershed(image, markers, connectivity, mask=mask, ties="raster", **options)
        equal(result, raster_flood(image, markers, mask, connectivity, **options))


@same_flood
def test_a_distance_map_of_several_blocks(engine, rng):
    mask = ndi.uniform_filter(rng.random((270, 301)), 9) > 0.5
    depth = morpho.distance_transform(mask)
    markers = morpho.label(morpho.local_maxima(depth))
    equal(watershed(-depth, markers, mask=mask), segmentation.watershed(-depth, markers, mask=mask))
    untied = rng.random(mask.shape) - depth
    expected = segmentation.watershed(untied, markers, mask=mask)
    equal(watershed(untied, markers, mask=mask, ties="raster"), expected)


@pytest.mark.parametrize("ties", ["skimage", "raster"])
def test_wide_indices_change_nothing(ties, rng, monkeypatch):
    cases = [random_case(rng, "uint8", 2000) for _ in range(10)]
    expected = [watershed(*case[:2], mask=case[2], ties=ties) for case in cases]
    monkeypatch.setattr(basins, "NARROW_PIXELS", 0)
    for case, labels in zip(cases, expected, strict=True):
        equal(watershed(*case[:2], mask=case[2], ties=ties), labels)


@same_flood
@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_footprints_and_offsets(options, rng):
    for _ in range(25):
        image = random_image(
            rng, rng.integers(1, 7 if "watershed_line" in options else 20, 2), "uint8", 4
        )
        markers = rng.integers(-2, 5, image.shape) * (rng.random(image.shape) < 0.1)
        footprint = rng.random(rng.integers(1, 6, 2)) < 0.7
        is_odd = all(side % 2 for side in footprint.shape)
        offset = None if is_odd else [rng.integers(side // 2, side) for side in footprint.shape]
        arguments = image, markers, footprint, offset
        equal(watershed(*arguments, **options), segmentation.watershed(*arguments, **options))


def test_an_offset_never_wraps_round_a_row():
    markers = np.array([[0, 1, 0], [0, 0, 0]])
    equal(watershed(np.zeros((2, 3)), markers, [[1, 1]], (0, 0)), np.array([[0, 1, 1], [0, 0, 0]]))


@same_flood
def test_markers_as_none_or_a_count(rng):
    for _ in range(40):
        image, _, mask, connectivity = random_case(rng, "int16", 1000)
        mask.flat[0] = True
        for markers in (None, int(rng.choice([2, 3, 10, 50, 5000]))):
            arguments = image, markers, connectivity, None, mask
            equal(watershed(*arguments), segmentation.watershed(*arguments))


def test_nan_is_a_wall_and_zeros_are_level():
    equal(watershed([0, 1, np.nan, 1, np.nan], [7, 0, 0, 0, 2]), np.array([7, 7, 0, 0, 0]))
    image = np.array([0.0, 0.0, 0.0, -0.0, -0.0, -0.0])
    equal(watershed(image, [1, 0, 0, 0, 0, 2]), np.array([1, 1, 1, 2, 2, 2]))
    equal(watershed([-np.inf, np.inf, np.inf], [0, 0, 3], compactness=np.inf), np.full(3, 3))


def test_layouts(rng):
    image = random_image(rng, (19, 33), "float32", 5)
    markers = (rng.integers(1, 9, image.shape) * (rng.random(image.shape) < 0.05)).astype("i4")
    mask = rng.random(image.shape) < 0.9
    expected = watershed(image, markers, mask=mask, compactness=1)
    for layout in LAYOUTS.values():
        result = watershed(layout(image), layout(markers), mask=layout(mask), compactness=1)
        equal(result, expected)
        assert result.flags.c_contiguous
    equal(watershed(image, markers > 0, mask=mask), expected > 0)


def test_nothing_to_flood_gives_zeros():
    image, nothing = np.arange(12).reshape(3, 4), np.zeros((3, 4), int)
    for markers, mask in [(nothing, None), (0, None), (image, nothing), (5, nothing)]:
        equal(watershed(image, markers, mask=mask), nothing)
    for markers in (None, 3, nothing[:0]):
        assert watershed(image[:0], markers).shape == (0, 4)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("markers", np.ones((3, 3), int)),
        ("markers", np.ones((3, 4))),
        ("markers", -1),
        ("mask", np.ones(4)),
        ("connectivity", np.ones(3)),
        ("connectivity", np.ones((2, 3))),
        ("offset", (1,)),
        ("offset", (-1, 1)),
        ("compactness", np.nan),
        ("ties", "heap"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} "):
        watershed(np.ones((3, 4)), **{"markers": 2, name: value})


def test_no_copy_of_the_image(rng):
    image = random_image(rng, (600, 600), "uint8")
    markers = (rng.random(image.shape) < 0.001).astype(np.int32)
    for mask in (None, image > 100):
        assert peak_bytes(watershed, image, markers, mask=mask, ties="raster") < 9 * image.size
