"""The row pipeline's own paths, each against the definition of its steps."""

import gc
import re
import tracemalloc

import numpy as np
import pytest
import reference
from samples import DTYPES, LAYOUTS, MODES, equal, random_footprint, random_image
from scipy import ndimage
from skimage import draw, morphology as ski

import morpho
from morpho._core.caches import Cache
from morpho._core.dtypes import limits
from morpho._core.windows import from_cells
from morpho._engines.pipeline import compiler, factors, graph, layout, passes
from morpho._engines.pipeline.misfits import report_misfit
from morpho._engines.pipeline.run import describe, run, run_around
from morpho._engines.pipeline.steps import Combine, Filter, Framed, Repeat, bounds_of
from morpho._kernels.pipeline import direct
from morpho._operators.filters import filter_steps


@pytest.fixture
def as_if_large(monkeypatch, rng):
    """Give small images the plans of large ones: factors, merged sequences and, at times, tiles."""
    monkeypatch.setattr(graph, "_LEAST_FACTORISED", 0)
    monkeypatch.setattr(graph, "factorise", lambda window, *_: factors.factorise(window, np.inf))
    monkeypatch.setattr(passes, "_LEAST_FOR_SEQUENCES", 0)
    monkeypatch.setattr(passes, "_WIDEST_FRAME", 4)
    monkeypatch.setattr(compiler, "_SHORT_ROW", 16)
    monkeypatch.setattr(layout, "cache_size", lambda level: rng.choice([256, 1 << 20]))
    monkeypatch.setattr(layout, "_NARROWEST_STRIP", 16)
    monkeypatch.setattr(layout, "_STRIP_PER_HALO", 1)
    monkeypatch.setattr(layout, "_TILE_PER_HALO", 1)
    monkeypatch.setattr(compiler, "_PLANS", Cache(compiler._exact_plan, compiler._weigh))
    monkeypatch.setattr(compiler, "_SHARED_PLANS", Cache(compiler._plan, compiler._weigh))
    limit = direct.set_limit(-1)
    yield
    direct.set_limit(limit)


def defined(steps, image, sources):
    """Take the steps literally."""
    for at, step in enumerate(steps):
        if (bound := bounds_of(steps).get(at)) is not None and image.dtype.kind == "f":
            image = np.where(np.isnan(sources[bound]), np.nan, image)
        if isinstance(step, Repeat):
            image = defined(step.steps * step.times, image, sources)
        elif isinstance(step, Combine):
            other = defined(step.steps, sources[step.source], sources)
            high, low = np.maximum(image, other), np.minimum(image, other)
            if step.operation != "excess":
                image = {"min": low, "max": high}[step.operation]
            else:
                top = image if image.dtype.kind == "f" else high
                image = reference.difference(top, other).view(other.dtype)
        else:
            cells = np.zeros([2 * far + 1 for far in step.window.reach], bool)
            cells[tuple((step.window.offsets() + step.window.reach).T)] = True
            missing, function = (
                image != image,
                [reference.erosion, reference.dilation][step.maximum],
            )
            neutral = np.array(limits(image.dtype)[not step.maximum], image.dtype)
            filtered = function(np.where(missing, neutral, image), cells, step.mode, step.cval)
            image = np.where(missing, image, filtered)
    return image


def random_steps(rng, ndim, longest, modes=MODES, depth=0):
    steps = []
    for _ in range(rng.integers(1, 4 - depth)):
        kind = rng.choice(
            ["filter", "combine", "repeat"], p=[1, 0, 0] if depth else [0.6, 0.3, 0.1]
        )
        if kind == "filter":
            cells = random_footprint(rng, ndim, longest)
            window = from_cells(cells, tuple(rng.integers(-longest, 2, ndim).tolist()))
            steps.append(Filter(window, bool(rng.integers(2)), str(rng.choice(modes)), 1))
        elif kind == "repeat":
            steps.append(Repeat(random_steps(rng, ndim, 2, modes, 1), int(rng.choice([2, 9]))))
        else:
            inner = random_steps(rng, ndim, longest, modes, 1) if rng.random() < 0.5 else ()
            steps.append(Combine(str(rng.choice(["min", "max"])), int(rng.integers(2)), inner))
    if not depth and rng.random() < 0.3:
        steps.append(Combine("excess", 0))
    return tuple(steps)


def line(down, across):
    cells = np.zeros((down + 1, abs(across) + 1), bool)
    cells[draw.line(0, 0, down, abs(across))] = True
    return cells[:, :: np.sign(across)]


@pytest.mark.parametrize("dtype", [name for name in DTYPES if name != "float16"])
def test_small_images_run_directly(rng, dtype):
    served = 0
    for _ in range(24):
        ndim = rng.integers(1, 4)
        shape = rng.integers(1, [60, 20, 6][ndim - 1], ndim)
        image, mask = (random_image(rng, shape, dtype) for _ in range(2))
        steps = random_steps(rng, ndim, [40, 9, 3][ndim - 1])
        given = [rng.choice([np.copy, *LAYOUTS.values()])(each.copy()) for each in (image, mask)]
        out = given[0] if given[0].flags.writeable and rng.random() < 0.3 else None
        if (result := direct.run(steps, given[0], given, out, report_misfit)) is not None:
            equal(result, defined(steps, image, [image, mask]))
            served += 1
    assert served > 8


@pytest.mark.parametrize("dtype", ["bool", "uint8", "float32", "float64"])
def test_any_steps_equal_their_definition_around_nan(engine, as_if_large, rng, dtype):
    for shape in [(300,), (40, 70), (33, 200), (9, 12, 66)]:
        image, mask = (random_image(rng, shape, dtype) for _ in range(2))
        for array in (image, mask) if image.dtype.kind == "f" else ():
            array.flat[rng.integers(array.size, size=rng.choice([0, 1, 2, 200]))] = np.nan
        steps = random_steps(rng, len(shape), [20, 6, 3][len(shape) - 1])
        equal(run(steps, image, [image, mask]), defined(steps, image, [image, mask]))


@pytest.mark.parametrize("dtype", [name for name in DTYPES if name != "float16"])
def test_boxes_of_any_size(engine, as_if_large, rng, dtype):
    for sides in [*rng.integers(1, 20, (8, 2)), *rng.integers(1, [40, 140], (4, 2)), (3, 450)]:
        shape = rng.integers(1, 50), rng.choice([5, 33, 70, 500]) + rng.integers(4)
        image, mode = (
            random_image(rng, shape, dtype),
            str(rng.choice(["reflect", "nearest", "mirror", "wrap"])),
        )
        # Rows then start anywhere within a vector.
        given = np.pad(image, [(0, 0), (left := rng.integers(64), 0)])[:, left:]
        window = from_cells(np.ones(sides, bool), tuple((-(np.array(sides) // 2)).tolist()))
        values, ranks = np.unique(image, return_inverse=True)  # SciPy rounds 64-bit integers.
        expected = values[ndimage.minimum_filter(ranks.reshape(shape), sides, mode=mode)]
        result = run((Filter(window, False, mode, 0),), given, [])
        equal(result, expected)


def test_lines_of_every_length_cover_their_pixels(as_if_large):
    image = np.zeros((2, 1900), np.uint8)
    image[:, 950] = 1
    for length in range(1, 900):
        result = morpho.dilation(image, np.ones((1, length), bool))
        equal(np.flatnonzero(result[0]), np.arange(length) + 950 - length // 2)


@pytest.mark.parametrize("modes", [MODES[:4], MODES[4:]], ids=str)
def test_factors_are_exact(engine, as_if_large, rng, modes):
    shapes = [
        line(rng.integers(25, 50), rng.choice([-1, 1]) * rng.integers(9, 50)),
        [ski.diamond(11), ski.octagon(9, 9), ski.disk(15), np.tri(24)][rng.integers(4)],
        [ski.octahedron(5), line(20, 17)[:, None], line(3 * 7, 14)[None]][rng.integers(3)],
    ]
    for cells, mode in zip(
        [*shapes, ski.diamond(7)], map(str, rng.permutation(modes)), strict=True
    ):
        shape = (rng.choice([30, 70]), rng.choice([53, 140])) if cells.ndim == 2 else (23, 24, 25)
        image = random_image(rng, shape, rng.choice(["bool", "uint16", "float32"]))
        if image.dtype == bool:
            image = rng.random(shape) < 0.7 / cells.sum()
        low = -np.array(cells.shape) // 2 + rng.choice([0, 0, -4, 7], cells.ndim)
        window = from_cells(cells, tuple(low.tolist()))
        steps = (Filter(window, True, mode, 0), Filter(window.mirrored, False, mode, 1))
        steps = steps[: rng.integers(1, 3)]
        equal(run(steps, image, []), defined(steps, image, []))


@pytest.mark.parametrize(
    ("cells", "most"),
    [
        (line(140, 140), 30),
        (line(100, -174), 45),
        (line(197, 35), 45),
        (ski.diamond(100), 60),
        (ski.octagon(60, 40), 75),
        (ski.octahedron(12), 60),
    ],
)
def test_slanted_footprints_cost_little(cells, most):
    assert factors.factorise(from_cells(cells), np.inf).cost < most
    image = np.empty((2048, 2048) if cells.ndim == 2 else (200,) * 3, np.uint8)
    assert "shifted copies" in "".join(describe((Filter(from_cells(cells), False),), image))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("decomposition", ["sequence", "crosses"])
def test_merged_sequences_are_exact(as_if_large, rng, mode, decomposition):
    lopsided = [(np.array([[1, 1, 1], [0, 1, 0], [0, 1, 0]]), 30)]
    for footprint in (ski.disk(14, decomposition=decomposition), lopsided, [(ski.diamond(1), 10)]):
        image = random_image(rng, (70, 200), rng.choice(["bool", "uint8", "float32"]))
        if image.dtype == bool:
            image = rng.random(image.shape) < 0.001
        elif image.dtype.kind == "f" and rng.random() < 0.5:
            image[rng.random(image.shape) < 0.4] = np.nan
        steps = filter_steps.min_or_max(footprint, 2, mode, 0, maximum=True)
        equal(run(steps, image, []), defined(steps, image, []))


def test_a_decomposed_disk_takes_few_passes():
    steps = filter_steps.min_or_max(
        ski.disk(100, decomposition="sequence"), 2, "reflect", 0, maximum=False
    )
    parts = passes.PASSES[steps, passes.SEQUENCES].parts
    assert [type(step) for part, _ in parts for step in part] == [Framed, Filter]


@pytest.mark.parametrize("shape", [(700,), (30, 130), (9, 10, 64)])
def test_repeats_on_masks(engine, rng, shape):
    seeds, mask = rng.random(shape) < 0.02, rng.random(shape) < 0.7
    cross = Filter(from_cells(reference.neighbourhood(len(shape), 1)), True, "min")
    for steps in [(Repeat((cross,), 10),), (Repeat((cross, Combine("min", 0)), 20),)]:
        equal(run(steps, seeds, [mask]), defined(steps, seeds, [mask]))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("dtype", ["uint8", "uint32"])
def test_unsigned_tophats_never_wrap(rng, mode, dtype):
    for _ in range(10):
        image, footprint = (
            random_image(rng, (6, 7), "uint8").astype(dtype),
            random_footprint(rng, 2),
        )
        if rng.random() < 0.3:
            footprint = [(footprint, 1), (random_footprint(rng, 2, 3), 2)]
        options = {"mode": mode, "cval": 128}
        white = image.astype(int) - morpho.opening(image, footprint, **options).astype(int)
        black = morpho.closing(image, footprint, **options).astype(int) - image.astype(int)
        for function, exact in [(morpho.white_tophat, white), (morpho.black_tophat, black)]:
            equal(function(image, footprint, **options), exact.clip(0).astype(dtype))
            equal(function(image, footprint, np.empty_like(exact), **options), exact.clip(0))


@pytest.mark.parametrize(
    ("shape", "cells", "bytes_a_pixel"),
    [((4096, 4096), ski.disk(40), 0.5), ((256,) * 3, ski.ball(20), 1)],
)
def test_scratch_is_bounded_at_many_workers(shape, cells, bytes_a_pixel):
    steps = filter_steps.open_or_close(cells, len(shape), "reflect", 0, closing=False)
    with morpho.set_workers(64):
        line = next(describe(steps[: 4 - len(shape)], np.empty(shape, np.uint8)))
    threads, kib = map(int, re.search(r"(\d+) thread.* (\d+) KiB", line).groups())
    assert threads >= 8
    assert threads * kib * 1024 < bytes_a_pixel * np.prod(shape)


def test_tiles_that_make_room_for_threads_join_up(monkeypatch, engine, rng):
    monkeypatch.setattr(layout, "_FREE_SCRATCH", 0)
    monkeypatch.setattr(compiler, "_PLANS", Cache(compiler._exact_plan, compiler._weigh))
    monkeypatch.setattr(compiler, "_SHARED_PLANS", Cache(compiler._plan, compiler._weigh))
    image = random_image(rng, (12, 60, 70), "float32")
    image[7, 30, 5] = np.nan
    steps = (Filter(from_cells(ski.ball(2)), False, "mirror"),)
    equal(run(steps, image, []), defined(steps, image, []))


def test_caches_keep_little_memory_alive():
    image = np.zeros((8, 8), np.uint8)
    tracemalloc.start()
    try:
        for side in range(1000, 1030):
            morpho.erosion(image, np.ones((side, 1000), np.uint8))
        gc.collect()
        assert tracemalloc.get_traced_memory()[0] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("dtype", DTYPES)
def test_sums_of_large_images(engine, rng, dtype):
    image = random_image(rng, (301, 499), dtype)
    if image.dtype.kind == "f":
        image[7, 7] = np.nan
    expected = np.nansum(image, dtype=np.float64)
    assert morpho.granulometry(image.T, 0)[0] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("dtype", DTYPES)
def test_missing_pixels_are_neutral_at_every_step(rng, dtype):
    image, mask = (random_image(rng, (20, 70), dtype) for _ in range(2))
    footprint, missing = random_footprint(rng, 2, 2).repeat(3, 0), rng.random(image.shape) < 0.3
    lowest, highest = (np.array(limit, dtype) for limit in limits(image.dtype))
    expected = image
    for _ in range(2):
        expected = reference.erosion(np.where(missing, highest, expected), footprint, "reflect")
    steps = filter_steps.min_or_max([(footprint, 2)], 2, "reflect", 0, maximum=False)
    equal(run_around(steps, image, [], missing)[~missing], expected[~missing])
    expected = image
    for _ in range(12):
        grown = reference.dilation(np.where(missing, lowest, expected), np.ones((3, 3)), "ignore")
        expected = np.minimum(grown, mask)
    steps = filter_steps.geodesic(None, 2, 12, maximum=True)
    equal(run_around(steps, image, [mask], missing)[~missing], expected[~missing])


def test_the_direct_executor_refuses_a_kind_of_step_that_it_does_not_know():
    step = Filter(from_cells(np.ones((3, 3), bool)), False)
    with pytest.raises(TypeError, match="framed"):
        direct.run((Framed(step, (step,), (1, 1)),), np.zeros((4, 4)), [], None, print)


def test_an_image_beyond_the_cache_gets_the_same_pixels_from_narrower_vectors(rng):
    image = rng.random((1030, 1030))
    equal(morpho.erosion(image, ski.disk(1)), ndimage.grey_erosion(image, footprint=ski.disk(1)))
