"""Top-hats, gradients and residues are exact or refused, and openings obey their laws."""

import os
from functools import partial

import numpy as np
import pytest
from exact_filters import check_exact, exact, near_limits
from samples import DTYPES, FLOATS, INTEGERS, MODES, equal, random_footprint, random_image

import morpho
from morpho._core import departures
from morpho._engines.pipeline.run import run_cropped
from morpho._kernels.pipeline import direct
from morpho._operators.filters import filter_steps

ROUNDS = int(os.environ.get("MORPHO_FUZZ", 1))


@pytest.fixture
def planned():
    usual = direct.set_limit(-1)
    yield
    direct.set_limit(usual)


def check_differences(rng, dtype):
    shape = [(70,), (5, 9), (3, 270), (3, 4, 11), (4, 9, 3)][rng.integers(5)]
    image, footprint = near_limits(rng, shape, dtype), random_footprint(rng, len(shape), 3)
    missing = rng.random(shape) < rng.choice([0, 0, 0.2])
    given = np.ma.array(image, mask=missing) if missing.any() else image
    options = {"mode": rng.choice(MODES), "cval": int(image.flat[0])}
    pixels, opened, closed, eroded = (
        exact(np.asarray(result))
        for result in [image]
        + [f(given, footprint, **options) for f in (morpho.opening, morpho.closing, morpho.erosion)]
    )
    for name, values in [("white_tophat", pixels - opened), ("black_tophat", closed - pixels)]:
        wanted = np.dtype(rng.choice([dtype, dtype, rng.choice([*INTEGERS, "float64"])]))
        out = None if wanted == dtype and rng.random() < 0.5 else np.ones(shape, wanted)
        stops = image.dtype.kind in "bu" or wanted.kind == "u"
        call = partial(getattr(morpho, name), given, footprint, out, **options)
        check_exact(call, np.maximum(values, 0) if stops else values, wanted, missing, out)
    chain, out = morpho.Chain().erosion(footprint, **options).residue(), np.ones(shape, wanted)
    check_exact(partial(chain, given, out), abs(pixels - eroded), wanted, missing, out)
    call = partial(morpho.gradient, given, footprint, kind="inner", **options)
    unsigned = dtype if dtype == "bool" else f"u{image.itemsize}"
    check_exact(call, np.maximum(pixels - eroded, 0), unsigned, missing)


@pytest.mark.parametrize("dtype", ["bool", *INTEGERS])
def test_small_differences_are_exact_or_refused(rng, dtype):
    for _ in range(15 * ROUNDS):
        check_differences(rng, dtype)


@pytest.mark.parametrize("dtype", ["bool", *INTEGERS])
def test_planned_differences_are_exact_or_refused(engine, planned, rng, dtype):
    for _ in range(4 * ROUNDS):
        check_differences(rng, dtype)


@pytest.mark.parametrize("dtype", ["int8", "int64", *FLOATS])
@pytest.mark.parametrize("shape", [(300,), (40, 20), (9, 600), (5, 6, 70)])
def test_one_pixel_overflows_anywhere(engine, planned, rng, dtype, shape):
    largest = (np.finfo if dtype in FLOATS else np.iinfo)(dtype).max
    image = np.full(shape, -largest, dtype)
    if dtype in FLOATS and rng.random() < 0.5:
        image.flat[0] = np.nan
    image.flat[place := rng.integers(1, image.size)] = 0
    assert morpho.white_tophat(image).flat[place] == largest
    image.flat[place], out = largest // 2, np.ones_like(image)
    with pytest.raises(OverflowError, match=dtype):
        morpho.white_tophat(image, out=out)
    assert (out == 1).all()


@pytest.mark.parametrize("dtype", FLOATS)
def test_floats_overflow_only_from_finite_data(planned, dtype):
    largest = np.finfo(dtype).max
    around_a_gap = morpho.gradient(np.array([-largest, np.nan, largest], dtype))
    equal(around_a_gap, np.array([0, np.nan, 0], dtype))
    equal(morpho.gradient(np.array([-largest, np.inf], dtype)), np.full(2, np.inf, dtype))
    with pytest.raises(OverflowError):
        morpho.gradient(np.array([-largest, largest], dtype))


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("size", [1, 10**5])
def test_cval_is_clipped_to_the_largest_float(dtype, size):
    for cval, expected in [(10**400, np.finfo(dtype).max), (np.inf, np.inf)]:
        assert morpho.dilation(np.zeros(size, dtype), mode="constant", cval=cval)[0] == expected


def test_a_wider_out_holds_the_difference_of_floats():
    out = morpho.white_tophat(np.float16([-6e4, 6e4, -6e4]), out=np.empty(3, np.float32))
    assert out.tolist() == [0, 12e4, 0]
    morpho.Chain().dilation().residue()(np.float16([-6e4, 6e4, -6e4]), out)
    assert out.tolist() == [12e4, 0, 12e4]


@pytest.mark.parametrize("shape", [(5, 5), (300, 300), (9, 40, 70)])
def test_a_stop_at_zero_is_noted(rng, shape):
    image = rng.integers(1, 255, shape, np.uint8)
    for mode, noted in [("constant", {"clipped"}), ("ignore", set())]:
        assert departures.during(partial(morpho.black_tophat, image, mode=mode))[1] == noted


def test_only_the_kept_part_can_overflow():
    image = np.int8([-100, 100, -100, 0, 5, 0])
    steps = filter_steps.tophat(None, 1, "reflect", 0, black=False)
    equal(run_cropped(steps, image, [image], (slice(3, 6),)), np.int8([0, 5, 0]))
    with pytest.raises(OverflowError):
        run_cropped(steps, image, [image], (slice(1, 6),))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("mode", ["ignore", "wrap"])
def test_laws_of_openings(rng, dtype, mode):
    for ndim in (1, 2, 3):
        image = random_image(rng, [(90,), (20, 70), (5, 6, 9)][ndim - 1], dtype)
        footprint, missing = random_footprint(rng, ndim, 4), rng.random(image.shape) < 0.15
        holed = np.where(missing, np.nan, image) if dtype in FLOATS else image
        for given in (image, np.ma.array(image, mask=missing), holed):
            opened = morpho.opening(given, footprint, mode=mode)
            closed = morpho.closing(given, footprint, mode=mode)
            assert not (opened > given).any()
            assert not (closed < given).any()
            equal(np.asarray(morpho.opening(opened, footprint, mode=mode)), np.asarray(opened))
            equal(np.asarray(morpho.closing(closed, footprint, mode=mode)), np.asarray(closed))


@pytest.mark.parametrize("name", ["erosion", "binary_erosion"])
def test_an_item_without_repeats_has_no_effect(rng, name):
    image, line = rng.random((9, 20)) < 0.9, np.ones((1, 3))
    function = getattr(morpho, name)
    equal(function(image, [(np.ones((3, 3)), 0), (line, 1)]), function(image, line))
    equal(function(image, [(line, 0)]), image)


@pytest.mark.parametrize("steps", [1, 3, 12])
def test_nothing_spreads_from_where_a_bound_has_no_data(engine, rng, steps):
    seed, mask = np.zeros((40, 200)), np.full((40, 200), 5.0)
    seed[place := (rng.integers(40), rng.integers(200))], mask[place] = 9, np.nan
    equal(morpho.Chain().geodesic_dilation(mask, steps)(seed), 0 * mask)
