import itertools
import os
import pickle

import numpy as np
import pytest
from samples import MODES, equal, random_footprint, random_image, random_shape

import morpho
from morpho import Chain

SQUARE = np.ones((3, 3), bool)


def add_random_step(rng, chain, current, image):
    """Extend a chain, and apply the same step to `current` by its function."""
    name = rng.choice(
        ["erosion", "dilation", "opening", "closing", "geodesic", "rebuild", "residue"]
    )
    footprint = random_footprint(rng, image.ndim, 4)
    if name == "residue":
        high, low = np.maximum(current, image), np.minimum(current, image)
        return chain.residue(), high ^ low if image.dtype == bool else high - low
    if name == "rebuild":
        seed = morpho.geodesic_dilation(current, image)
        result = morpho.reconstruction(seed, image, dtype=image.dtype)
        return chain.geodesic_dilation().reconstruction(), result
    if name == "geodesic":
        mask, steps = rng.permuted(image), rng.choice([0, 2, 12])
        return chain.geodesic_erosion(mask, steps), morpho.geodesic_erosion(current, mask, steps)
    options = {"mode": rng.choice(MODES), "cval": 1}
    times = {"iterations": rng.choice([0, 1, 2, 10])} if name in ("erosion", "dilation") else {}
    for _ in range(times.get("iterations", 1)):
        current = getattr(morpho, name)(current, footprint, **options)
    return getattr(chain, name)(footprint, **options, **times), current


@pytest.mark.parametrize("dtype", ["bool", "uint8", "uint64", "float32"])
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_equals_the_calls_one_by_one(engine, rng, dtype, ndim):
    for _ in range(12):
        image = random_image(rng, random_shape(rng, ndim), dtype)
        if dtype == "float32" and rng.random() < 0.3:
            image[rng.random(image.shape) < 0.2] = np.nan
        chain, expected = Chain(), image
        for _ in range(rng.integers(6)):
            with np.errstate(invalid="ignore"):
                chain, expected = add_random_step(rng, chain, expected, image)
        equal(chain(image), expected)
        assert chain(image, out=image) is image
        equal(image, expected)


@pytest.mark.parametrize("mode", MODES)
def test_folding_changes_no_pixel(rng, mode):
    for _ in range(30):
        expected = image = random_image(rng, rng.integers(1, 14, 2), "uint8")
        chain = Chain()
        for _ in range(3):
            box = np.pad(np.ones(rng.integers(1, 4, 2)), rng.integers(0, 2, (2, 2)))
            chain = chain.erosion(box, mode=mode, cval=90)
            expected = morpho.erosion(expected, box, mode=mode, cval=90)
        equal(chain(image), expected)


def test_explain_shows_folding_and_engines():
    chain = Chain().erosion(SQUARE, iterations=50).erosion(morpho.disk(5))
    text = chain.geodesic_dilation(steps=99).reconstruction().explain(np.zeros((600, 600), "u1"))
    for fact in ("101x101 box", "van Herk", "11 chords", "KiB", "thread", "in place", "wavefront"):
        assert fact in text


def test_is_immutable():
    footprint = SQUARE.copy()
    chain = Chain().dilation(footprint)
    chain.erosion()
    footprint[0] = False
    assert chain(np.pad([[1]], 2)).sum() == 9
    with pytest.raises(AttributeError, match="immutable"):
        chain.steps = ()


def test_repr():
    chain = Chain().erosion(SQUARE, mode="wrap").geodesic_dilation(steps=3).residue()
    assert (
        repr(chain)
        == "Chain().erosion(footprint=<3x3 bool>, mode='wrap').geodesic_dilation(steps=3).residue()"
    )


def test_pickles(rng):
    image = random_image(rng, (9, 9), "uint8")
    chain = Chain().opening([(SQUARE, 2)]).geodesic_dilation(image // 2, 3).reconstruction()
    stored = pickle.dumps(chain)
    assert b"morpho._" not in stored
    equal(pickle.loads(stored)(image), chain(image))


def test_format_1_stays_readable():
    options = {"footprint": np.ones(3), "mode": "reflect", "cval": 0.0, "iterations": 1}
    rebuild = {"mask": None, "method": "dilation", "footprint": None}
    steps = [("erosion", options), ("reconstruction", rebuild), ("residue", {})]
    chain = Chain.__new__(Chain)
    chain.__setstate__({"version": 1, "steps": steps})
    equal(chain([0, 9, 0, 4, 4, 4]), np.array([0, 9, 0, 0, 0, 0]))
    with pytest.raises(ValueError, match="upgrade"):
        chain.__setstate__({"version": 2})


def test_signed_residue_is_exact_or_refused():
    chain = Chain().dilation().residue()
    equal(chain(np.int8([-27, 100, 90])), np.int8([127, 0, 10]))
    with pytest.raises(OverflowError, match="astype"):
        chain(np.int8([-28, 100, 90]))


def test_a_chunked_data_array_stays_lazy(rng):
    xarray, da = pytest.importorskip("xarray"), pytest.importorskip("dask.array")
    image, loaded = random_image(rng, (20, 30), "uint8"), []
    chunks = da.from_array(image, 10).map_blocks(lambda a: loaded.append(1) or a, meta=image[:0])
    chain, raster = Chain().opening(SQUARE).residue(), xarray.DataArray(chunks)
    result, (mapped,) = chain(raster), chain.map(iter([raster]), optimize="throughput")
    assert "uint8" in chain.explain(raster)
    assert not loaded
    equal(result.compute(), chain(image))
    equal(mapped.compute(), chain(image))


def test_takes_compact_masks(rng):
    mask, chain = (
        rng.random((20, 70)) < 0.8,
        Chain().opening(SQUARE).geodesic_dilation(steps=12).residue(),
    )
    for kind in (morpho.PackedImage, morpho.RunLengthImage):
        equal(np.asarray(chain(kind(mask))), chain(mask))
        with pytest.raises(TypeError, match="asarray"):
            chain.reconstruction()(kind(mask))


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: Chain().erosion(mode="edge"), "mode"),
        (lambda: Chain().erosion(iterations=-1), "iterations"),
        (lambda: Chain().closing([0, 0]), "footprint"),
        (lambda: Chain().closing(SQUARE)([1, 2]), "footprint"),
        (lambda: Chain().reconstruction(method="both"), "method"),
        (lambda: Chain().geodesic_erosion([1, 2])([1]), "mask"),
        (lambda: Chain().geodesic_erosion([0.5])([1]), "mask"),
        (lambda: Chain().dilation().reconstruction()([1, 2]), "seed"),
        (lambda: Chain().map([], optimize="speed"), "optimize"),
        (lambda: Chain().map(3), "frames"),
    ],
)
def test_bad_arguments(build, named):
    with pytest.raises((TypeError, ValueError), match=named):
        build()


@pytest.mark.parametrize("optimize", ["latency", "throughput"])
@pytest.mark.parametrize("pin", [False, True])
def test_map_is_lazy_ordered_and_bounded(engine, optimize, pin):
    taken = []

    def camera():
        buffer = np.empty((50, 50), int)
        for number in itertools.count():
            taken.append(number)
            buffer[...] = number
            yield buffer

    affinity = getattr(os, "sched_getaffinity", lambda pid: None)
    before = affinity(0)
    results = Chain().opening().map(camera(), optimize=optimize, pin=pin)
    assert not taken
    for number, result in enumerate(itertools.islice(results, 30)):
        assert (result == number).all()
        assert len(taken) <= number + 1 + morpho.get_workers()
    assert affinity(0) == before


@pytest.mark.parametrize("optimize", ["latency", "throughput"])
def test_map_reports_progress_and_errors(capsys, optimize):
    chain = Chain().erosion()
    assert len(list(chain.map([np.eye(3)] * 4, optimize=optimize, progress=True))) == 4
    assert "4/4" in capsys.readouterr().err
    with pytest.raises(TypeError, match="image"):
        list(chain.map([np.eye(3), [1j]], optimize=optimize))


@pytest.mark.parametrize("optimize", ["latency", "throughput"])
def test_map_delivers_the_frames_before_a_source_fails(engine, optimize):
    class Camera:
        buffer = np.empty((50, 50), int)

        def __getitem__(self, number):
            if number == 5:
                raise OSError("unplugged")
            self.buffer[...] = number
            return memoryview(self.buffer)

    results = Chain().opening().map(Camera(), optimize=optimize)
    assert [next(results).mean() for _ in range(5)] == [0, 1, 2, 3, 4]
    with pytest.raises(OSError, match="unplugged"):
        next(results)
