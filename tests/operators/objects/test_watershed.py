"""The watershed, against a slow flood and against scikit-image."""

import heapq
import itertools
import os
import sys

import numpy as np
import pytest
from processes import output_of
from samples import DTYPES, INTEGERS, LAYOUTS, equal, random_image, random_shape
from scipy import ndimage as ndi
from skimage import segmentation
from versions import SKIMAGE

import morpho
from morpho import watershed
from morpho._engines.watershed import descent as steepest_descent, flooding as engine_module, relief

same_flood = pytest.mark.skipif(
    SKIMAGE < (0, 25, 2),
    reason="earlier releases let a pixel lie below the one that reached it",
)
VARIANTS = [{}, {"watershed_line": True}, {"compactness": 0.3}]
COMPACT_LINES = {"compactness": 2, "watershed_line": True}


def raster_flood(
    image, markers, mask, connectivity, compactness=0, watershed_line=False, periodic=False
):
    if np.ndim(connectivity) == 0:
        connectivity = ndi.generate_binary_structure(image.ndim, connectivity)
    cells = np.argwhere(connectivity) - np.array(connectivity.shape) // 2
    cells = cells[cells.any(axis=1)]
    steps = np.array(sorted(cells.tolist(), key=lambda step: np.square(step).sum()), int)
    labels, open_pixels = markers * mask, set(map(tuple, np.argwhere(mask).tolist()))
    ages = itertools.count()
    seeds = map(tuple, np.argwhere(labels).tolist())
    queue = sorted((image[at].item(), next(ages), at, at) for at in seeds)
    while queue:
        height, _, at, source = heapq.heappop(queue)
        if at not in open_pixels or (labels[at] and at != source):
            continue
        near = steps.reshape(-1, image.ndim) + at
        near = map(tuple, np.where(periodic, near % image.shape, near).tolist())
        near = [other for other in near if other in open_pixels]
        if watershed_line and any(labels[other] not in (0, labels[source]) for other in near):
            open_pixels.remove(at)
        else:
            labels[at] = labels[source]
        for other in near:
            if not labels[other]:
                squares = sum((a - b) ** 2 for a, b in zip(other, source, strict=True))
                cost = image[other].item() + (compactness and compactness * squares**0.5)
                heapq.heappush(queue, (max(cost, height), next(ages), other, source))
    return labels


def random_case(rng, dtype, pixels):
    """Return heights that doubles can add to, since scikit-image rounds larger ones."""
    ndim = rng.choice([1, 2, 2, 3, 4])
    shape = random_shape(rng, ndim, pixels)
    image = random_image(rng, shape, dtype, rng.choice([0, 2, 5, 40]))
    if dtype in ("int64", "uint64"):
        image >>= image.dtype.type(32)
    markers = rng.integers(1, 5, shape) * (rng.random(shape) < rng.choice([0.01, 0.05, 0.5]))
    mask = rng.random(shape) < rng.choice([0.5, 0.8, 1])
    return image, markers.astype(rng.choice(INTEGERS)), mask, int(rng.integers(1, ndim + 1))


@same_flood
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_equals_scikit_image(dtype, options, rng):
    for _ in range(8):
        image, markers, mask, connectivity = random_case(rng, dtype, 2500)
        if options == {"watershed_line": True} and image.ndim > 2:
            connectivity = 1  # With more neighbours, scikit-image can run out of memory.
        arguments = image, markers, connectivity, None, None if mask.all() else mask
        equal(watershed(*arguments, **options), segmentation.watershed(*arguments, **options))


@pytest.mark.parametrize("options", [*VARIANTS, COMPACT_LINES], ids=str)
def test_raster_ties(options, engine, rng, monkeypatch):
    monkeypatch.setattr(relief, "FEWEST_FOR_CONNECTIVITY", rng.choice([0, 1000]))
    monkeypatch.setattr(relief, "FEWEST_FOR_PARTS", 0)
    for dtype in rng.choice(DTYPES, 5):
        image, markers, mask, connectivity = random_case(rng, dtype, 400)
        result = watershed(image, markers, connectivity, mask=mask, ties="raster", **options)
        equal(result, raster_flood(image, markers, mask, connectivity, **options))


@pytest.mark.parametrize("ties", ["skimage", "raster"])
def test_lines_drawn_afterwards_equal_those_of_a_flood(ties, engine, rng, monkeypatch):
    """Markers tie at no level, at a few, and at all; those in rows close each other in chains."""
    monkeypatch.setattr(relief, "FEWEST_FOR_PARTS", 0)
    for dtype in rng.choice(DTYPES, 12):
        shape = random_shape(rng, rng.integers(1, 4), 3000)
        image = random_image(rng, shape, dtype, rng.choice([0, 1, 4, 40]))
        markers = rng.integers(1, 9, shape) * (rng.random(shape) < rng.choice([0.005, 0.05, 0.9]))
        mask = rng.random(shape) < 0.7 if rng.random() < 0.5 else None
        connectivity = rng.integers(1, len(shape) + 1) if len(shape) < 3 or ties == "raster" else 1
        results = []
        for fewest in (0, np.inf):
            monkeypatch.setattr(relief, "FEWEST_FOR_CONNECTIVITY", fewest)
            results.append(watershed(image, markers, connectivity, None, mask, 0, True, ties=ties))
        equal(*results)


@same_flood
def test_a_distance_map_of_several_blocks(engine, rng):
    mask = ndi.uniform_filter(rng.random((270, 301)), 9) > 0.5
    depth = morpho.distance_transform(mask)
    markers = morpho.label(morpho.local_maxima(depth))
    equal(watershed(-depth, markers, mask=mask), segmentation.watershed(-depth, markers, mask=mask))
    untied = rng.random(mask.shape) - depth
    expected = segmentation.watershed(untied, markers, mask=mask)
    equal(watershed(untied, markers, mask=mask, ties="raster"), expected)


@same_flood
def test_the_parts_of_a_mask_flood_apart(engine, rng, monkeypatch):
    monkeypatch.setattr(relief, "FEWEST_FOR_PARTS", 0)
    for dtype in rng.choice(DTYPES, 25):
        image, markers, mask, connectivity = random_case(rng, dtype, 2500)
        arguments = image, markers, connectivity, None, mask & (rng.random(mask.shape) < 0.8)
        equal(watershed(*arguments), segmentation.watershed(*arguments))
    assert not watershed(image, markers, mask=np.zeros_like(mask)).any()


def test_descent_equals_the_queue(engine, rng, monkeypatch):
    """Smooth images with ever coarser heights tie never, here and there, and everywhere."""
    floods = []
    monkeypatch.setattr(relief, "FEWEST_FOR_CONNECTIVITY", 0)
    flood = steepest_descent.flood

    def counted(*arguments, **options):
        floods.append(options.get("heap_ties", False))
        flood(*arguments, **options)

    monkeypatch.setattr(steepest_descent, "flood", counted)
    monkeypatch.setattr(steepest_descent, "_FLOODED_SHARE", 1)
    dtypes = ["u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]
    for dtype, levels in itertools.product(dtypes, [20, 300, 30000]):
        shape = random_shape(rng, rng.integers(1, 4), 6000) if levels > 20 else (40, 90)
        field = ndi.gaussian_filter(rng.random(shape), rng.choice([0, 1, 3]))
        image = ((field - field.min()) / (np.ptp(field) or 1) * levels).round().astype(dtype)
        image -= 0 if dtype[0] == "u" else levels // 2
        markers = rng.integers(1, 100, shape) * (rng.random(shape) < rng.choice([0.002, 0.05]))
        markers = markers.astype(rng.choice(INTEGERS))
        mask = rng.random(shape) < 0.85 if rng.random() < 0.5 else None
        arguments = image, markers, rng.integers(1, len(shape) + 1), None, mask
        for ties, with_lines in itertools.product(["skimage", "raster"], [False, True]):
            monkeypatch.setattr(steepest_descent, "is_faster", lambda *_: False)
            expected = watershed(*arguments, 0, with_lines, ties=ties)
            monkeypatch.setattr(steepest_descent, "is_faster", lambda *_: True)
            equal(watershed(*arguments, 0, with_lines, ties=ties), expected)
    assert set(floods) == {False, True}


@same_flood
@pytest.mark.parametrize("shape", [(9000,), (301, 270), (1, 90, 130), (33, 45, 50)], ids=str)
def test_large_float_images(shape, engine, rng):
    image = ndi.gaussian_filter(rng.random(shape, np.float32), 2)
    markers = morpho.label(rng.random(shape) < 0.002)
    equal(watershed(image, markers), segmentation.watershed(image, markers))


@same_flood
def test_large_images_that_mirror_or_hold_infinity(rng):
    image = np.pad(ndi.gaussian_filter(rng.random((90, 80)), 2), [(0, 89), (0, 79)], "reflect")
    markers = morpho.label(morpho.local_minima(image))
    equal(watershed(image, markers), segmentation.watershed(image, markers))
    image[50:70, 50:70], image[100, 100] = np.inf, -np.inf
    equal(watershed(image, markers), segmentation.watershed(image, markers))


@pytest.mark.parametrize("watershed_line", [False, True])
def test_periodic_equals_a_slow_flood(watershed_line, rng):
    for dtype in rng.choice(DTYPES, 30):
        image, markers, mask, connectivity = random_case(rng, dtype, 200)
        if image.ndim < 3 and rng.random() < 0.4:
            connectivity = rng.random(rng.choice([1, 3, 5], image.ndim)) < 0.6
        options = {"periodic": rng.random(image.ndim) < 0.7, "watershed_line": watershed_line}
        result = watershed(image, markers, connectivity, mask=mask, ties="raster", **options)
        equal(result, raster_flood(image, markers, mask, connectivity, **options))


@pytest.mark.parametrize("shape", [(50,), (100, 120), (9, 10, 11), (4, 5, 6, 7)], ids=str)
def test_periodic_results_roll_with_the_image(shape, rng):
    image, axes = rng.random(shape), range(len(shape))
    for heights in (image, (image * 4).round()):
        shift = rng.integers(1, shape)
        labels = watershed(heights, periodic=True)
        moved = np.roll(watershed(np.roll(heights, shift, axes), periodic=True), -shift, axes)
        assert labels.min() == 1
        assert labels.max() == moved.max()
        if heights is image:
            assert len(np.unique(labels * image.size + moved)) == labels.max()


def test_periodic_minima():
    equal(watershed([1, 2, 5, 3, 4, 1], periodic=True), np.array([1, 1, 1, 2, 1, 1], np.int32))
    assert watershed([1, 2, 3, 0, 1], periodic=True).tolist() == [1] * 5
    assert watershed([1, 2, np.nan, 0, 1], periodic=True).tolist() == [1, 1, 0, 1, 1]
    with pytest.raises(ValueError, match=r"^compactness "):
        watershed([1, 2], periodic=True, compactness=1)


@pytest.mark.parametrize("ties", ["skimage", "raster"])
def test_wide_indices_change_nothing(ties, rng, monkeypatch):
    cases = [random_case(rng, "uint8", 2000) for _ in range(10)]
    expected = [watershed(*case[:2], mask=case[2], ties=ties) for case in cases]
    monkeypatch.setattr(engine_module, "NARROW_PIXELS", 0)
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
        footprint[tuple(offset or np.array(footprint.shape) // 2)] = True
        arguments = image, markers, footprint, offset
        equal(watershed(*arguments, **options), segmentation.watershed(*arguments, **options))


def test_a_masked_marker_is_none():
    assert watershed([0, 1, 0], np.ma.masked_equal([4, 0, -1], -1)).tolist() == [4, 4, 4]


def test_a_footprint_needs_no_centre():
    assert watershed([0] * 5, [0, 0, 3, 0, 0], [1, 0, 1]).tolist() == [3] * 5


@pytest.mark.parametrize("dtype", ["int64", "uint64"])
@pytest.mark.parametrize("options", [*VARIANTS, COMPACT_LINES], ids=str)
def test_64_bit_heights_flood_as_small_ones_do(dtype, options, rng):
    lowest, highest = np.iinfo(dtype).min, np.iinfo(dtype).max
    for ties, shape, levels in [("skimage", (20, 30), 6), ("raster", (9, 8, 7), 6)] * 3:
        small = rng.integers(0, levels, shape)
        markers = rng.integers(1, 9, shape) * (rng.random(shape) < 0.05)
        expected = watershed(small, markers, ties=ties, **options)
        for floor in (lowest, 2**60, highest - levels + 1):
            heights = small.astype(dtype) + np.array(floor, dtype)
            equal(watershed(heights, markers, ties=ties, **options), expected)
        # No distance makes up for either gap, so the width of the gap does not matter.
        is_wall = rng.random(shape) < 0.2
        heights = np.where(is_wall, np.array(highest, dtype), small.astype(dtype))
        expected = watershed(np.where(is_wall, 1000, small), markers, ties=ties, **options)
        assert np.mean(watershed(heights, markers, ties=ties, **options) != expected) <= (
            0.02 if "compactness" in options else 0  # Sums that tie may round apart.
        )


def test_a_descent_of_64_bit_heights(rng):
    small = rng.permutation(10_000).reshape(100, 100)
    markers = morpho.label(rng.random(small.shape) < 0.01)
    equal(watershed(small + 2**62, markers), watershed(small, markers))


@pytest.mark.parametrize("ties", ["skimage", "raster"])
def test_lines_part_compact_basins(ties, rng):
    image, markers = rng.integers(0, 9, (60, 70)), np.zeros((60, 70), int)
    markers[::9, ::9] = np.arange(1, 57).reshape(7, 8)
    labels = watershed(image, markers, 2, ties=ties, **COMPACT_LINES)
    assert len(morpho.label_contacts(labels, connectivity=2)[0]) == 0
    assert labels.astype(bool).mean() > 0.6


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


@pytest.mark.parametrize("levels", [5, 10**6])
def test_layouts_of_large_masked_images(levels, rng):
    image = rng.integers(0, levels, (170, 200)).astype("f4")
    markers = (rng.integers(1, 9, image.shape) * (rng.random(image.shape) < 0.05)).astype("i4")
    mask = rng.random(image.shape) < 0.6
    expected = watershed(image, markers, mask=mask)
    for layout in LAYOUTS.values():
        equal(watershed(layout(image), layout(markers), mask=layout(mask)), expected)
    equal(watershed(np.where(mask, image, np.nan), markers), expected)
    equal(watershed(image, markers, mask=mask * 2.5), expected)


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
        ("compactness", -1),
        ("ties", "heap"),
        ("periodic", [True]),
        ("periodic", (0, 1)),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} "):
        watershed(np.ones((3, 4)), **{"markers": 2, name: value})


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
@pytest.mark.parametrize(
    ("dtype", "ties", "most"), [("u1", "raster", 8), ("u1", "skimage", 13), ("f4", "skimage", 17)]
)
def test_bytes_a_pixel(dtype, ties, most):
    """The operating system's count, unlike tracemalloc, includes the kernels' queues."""
    code = f"""
        import re
        from pathlib import Path
        import numpy as np
        from morpho import watershed

        def peak():
            status = Path("/proc/self/status").read_text()
            return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status)[1])

        rng = np.random.default_rng(0)
        shape = 1500, 1500
        image = rng.random(shape, "f4") if {dtype == "f4"} else rng.integers(0, 256, shape, "u1")
        markers = np.full(shape, 0, np.int32)
        markers[::30, ::30] = np.arange(1, 2501).reshape(50, 50)
        watershed(image[:100], markers[:100], ties={ties!r})
        before = peak()
        watershed(image, markers, ties={ties!r})
        print((peak() - before) / image.size)
    """
    if "LD_PRELOAD" in os.environ:
        pytest.skip("a sanitizer takes memory of its own")
    assert 4 < float(output_of(code, NUMPY_MADVISE_HUGEPAGE="0")) < most


def test_a_fractional_offset_is_a_bad_value():
    with pytest.raises(ValueError, match=r"^offset "):
        morpho.watershed(np.eye(4), 2, np.ones((3, 3)), offset=(0.5, 1))
