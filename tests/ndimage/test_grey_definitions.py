"""The grey and binary functions of morpho.ndimage against their definitions, where SciPy errs."""

import math
import os
from functools import partial

import numpy as np
import pytest
from exact_filters import check_exact, exact, extreme, near_limits
from samples import INTEGERS, equal, random_footprint
from scipy import ndimage as ndi

import morpho
from morpho import ndimage
from morpho._core import departures
from morpho._core.dtypes import limits
from morpho._engines.pipeline import lanes
from morpho._kernels.pipeline import direct

ROUNDS = int(os.environ.get("MORPHO_FUZZ", 1))
FILTERS = ["grey_erosion", "grey_dilation", "grey_opening", "grey_closing"]
DIFFERENCES = ["white_tophat", "black_tophat", "morphological_gradient", "morphological_laplace"]
MODES = ["reflect", "constant", "constant", "nearest", "mirror", "wrap"]


def defined(name, image, footprint, structure, mode, cval, missing):
    offsets = np.argwhere(footprint) - np.array(footprint.shape) // 2
    heights, border = exact(structure)[footprint], (mode, cval, missing)
    pixels = exact(image)

    def low(values):
        return extreme(values, offsets, -heights, *border, maximum=False)

    def high(values):
        return extreme(values, -offsets, heights, *border, maximum=True)

    return {
        "grey_erosion": lambda: low(pixels),
        "grey_dilation": lambda: high(pixels),
        "grey_opening": lambda: high(low(pixels)),
        "grey_closing": lambda: low(high(pixels)),
        "white_tophat": lambda: pixels - high(low(pixels)),
        "black_tophat": lambda: low(high(pixels)) - pixels,
        "morphological_gradient": lambda: high(pixels) - low(pixels),
        "morphological_laplace": lambda: high(pixels) + low(pixels) - 2 * pixels,
    }[name]()


@pytest.fixture
def any_path(monkeypatch, rng):
    """Return a function that chooses anew between the ways for small images and for large ones."""
    usual = direct.set_limit(0)

    def choose():
        direct.set_limit(usual * rng.integers(2))
        monkeypatch.setattr(lanes, "_OFFSETS_FOR_RANGE", 0)
        monkeypatch.setattr(lanes, "_SUMS_FOR_RANGE", rng.choice([0, 1 << 20]))

    yield choose
    direct.set_limit(usual)


@pytest.mark.parametrize("name", FILTERS + DIFFERENCES)
@pytest.mark.parametrize("dtype", ["bool", *INTEGERS])
def test_integers_are_exact_at_their_limits(name, dtype, rng, any_path):
    for _ in range(20 * ROUNDS):
        any_path()
        shape = [(9,), (4, 5), (2, 3, 4)][rng.integers(3)]
        image, footprint = near_limits(rng, shape, dtype), random_footprint(rng, len(shape), 3)
        wanted = np.dtype(dtype if rng.random() < 0.6 else rng.choice(INTEGERS))
        if wanted.kind == "b" and name.startswith("morphological"):
            continue
        lowest, highest = limits(image.dtype)
        cvals = [0.0, 1, int(image.flat[0])] + [lowest - 5, highest + 5, 10**30] * (wanted == dtype)
        mode, cval = rng.choice(MODES), cvals[rng.integers(len(cvals))]
        missing = rng.random(shape) < rng.choice([0, 0, 0.2])
        held = int(max(lowest, min(cval, highest)))
        if missing.any() or rng.random() < 0.1:  # Then each window must hold some data.
            footprint[tuple(side // 2 for side in footprint.shape)] = True
            cval, held = (cval, held) if missing.any() else (np.nan, None)
        options = {"footprint": footprint, "mode": mode, "cval": cval}
        structure = np.zeros(footprint.shape)
        if is_nonflat := rng.random() < 0.6:
            scale = [1, 1, 0.125, 30, 2.0**40, 2**59 + 1][rng.integers(6)]
            structure = options["structure"] = rng.integers(-6, 7, footprint.shape) * scale
        values = defined(name, image, footprint, structure, mode, held, missing)
        values = np.frompyfunc(math.trunc, 1, 1)(values)
        if name in FILTERS and is_nonflat:
            values = np.minimum(np.maximum(values, limits(wanted)[0]), limits(wanted)[1])
        elif name in DIFFERENCES[:3] and wanted.kind in "bu":
            values = np.maximum(values, 0)
        out = np.ones(shape, wanted) if rng.random() < 0.5 else None
        given = np.ma.array(image, mask=missing) if missing.any() else image
        output = wanted if out is None else out
        call = partial(getattr(ndimage, name), given, output=output, **options)
        check_exact(call, values, wanted, missing, out)


@pytest.mark.parametrize("dtype", INTEGERS)
def test_sums_saturate_in_every_lane(engine, rng, dtype):
    image, footprint = near_limits(rng, (3, 70), dtype), np.ones((2, 4), bool)
    structure, missing = rng.integers(-2, 3, (2, 4)) * 3, np.zeros(image.shape, bool)
    for name in FILTERS[:2]:
        values = defined(name, image, footprint, structure, "wrap", 0, missing)
        values = np.minimum(np.maximum(values, limits(image.dtype)[0]), limits(image.dtype)[1])
        equal(getattr(ndimage, name)(image, structure=structure, mode="wrap"), values.astype(dtype))


@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint32", "int64"])
def test_laws_hold_with_any_heights(rng, dtype):
    image, structure = near_limits(rng, (9, 11), dtype), rng.normal(0, 9, (3, 3))
    for given in (image, np.ma.array(image, mask=rng.random(image.shape) < 0.2)):
        opened = ndimage.grey_opening(given, structure=structure, mode="wrap")
        closed = ndimage.grey_closing(given, structure=structure, mode="wrap")
        assert (opened <= image).all()
        assert (image <= closed).all()
    flat = np.full((4, 4), image.flat[0])
    equal(ndimage.grey_opening(flat, structure=structure), flat)


@pytest.mark.parametrize(
    ("name", "image", "options", "expected"),
    [
        ("black_tophat", np.uint8([5, 5, 5]), {"size": 3, "mode": "constant"}, [0, 0, 0]),
        ("black_tophat", np.ones(3, bool), {"size": 3, "mode": "constant"}, [0, 0, 0]),
        ("morphological_gradient", np.int8([-100, 100]), {"size": 3, "output": "i2"}, [200, 200]),
        ("morphological_laplace", np.uint8([0, 9]), {"size": 3, "output": float}, [9, -9]),
        ("morphological_laplace", np.int8([-128, 20, 127]) // 2, {"size": 3}, [74, -21, -53]),
        ("morphological_laplace", np.float32([-3e38] * 2), {"size": 3}, [0, 0]),
        ("morphological_laplace", np.float32([2**24, 2**24 + 2]), {"size": 3}, [2, -2]),
        ("white_tophat", 1e9 + np.array([0, 1, 0]), {"size": 3, "output": "f4"}, [0, 1, 0]),
        ("white_tophat", 2**60 + np.array([0, 1, 0]), {"size": 3, "output": float}, [0, 1, 0]),
        ("grey_dilation", np.uint8([250]), {"structure": [10]}, [255]),
        ("grey_dilation", np.uint8([250]), {"structure": [10.5], "output": float}, [260.5]),
        ("grey_dilation", np.uint8([1, 9]), {"structure": [-np.inf, 0, -1e300]}, [1, 9]),
        ("grey_erosion", np.uint8([9, 9]), {"structure": [0, 0.5, 0.5]}, [8, 8]),
        ("grey_dilation", [1.0, 1], {"structure": [1e300], "output": "i8"}, [2**63 - 1] * 2),
        ("maximum_filter", np.uint8([1]), {"size": 3, "mode": "constant", "cval": 300}, [255]),
        ("maximum_filter", [1], {"size": 3, "mode": "constant", "cval": 2**62 + 1}, [2**62 + 1]),
        (
            "minimum_filter",
            np.uint8([1]),
            {"footprint": [1, 0, 1], "mode": "constant", "cval": -2.5, "output": float},
            [-2.5],
        ),
    ],
)
def test_right_values(name, image, options, expected):
    assert getattr(ndimage, name)(image, **options).tolist() == expected


@pytest.mark.parametrize(
    ("name", "image", "output"),
    [
        ("morphological_laplace", np.uint8([0, 10, 0]), None),
        ("morphological_gradient", np.float32([-3e38, 3e38]), None),
        ("morphological_laplace", [-1.7e308, 1.7e308], None),
        ("maximum_filter", [2**53 + 1], float),
        ("maximum_filter", [np.nan], int),
        ("maximum_filter", [1e39], np.float32),
    ],
)
def test_results_that_do_not_fit_name_the_output(name, image, output):
    with pytest.raises(OverflowError, match="output"):
        getattr(ndimage, name)(image, 3, output=output)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"size": -3}, "size"),
        ({"size": 2.5}, "size"),
        ({"structure": [[0, np.inf, 0]]}, "structure"),
        ({"structure": [[0, np.nan, 0]]}, "structure"),
        ({"structure": np.ones((1, 3)), "footprint": np.ones((3, 1))}, "structure"),
        ({"footprint": 3}, "disk"),
        ({"footprint": [1, 1, 1]}, "axes="),
        ({"footprint": np.broadcast_to(1, (10**6, 10**6))}, "at most"),
    ],
)
def test_nonsense_is_refused(options, named):
    with pytest.raises((ValueError, RuntimeError), match=named):
        ndimage.grey_erosion(np.ones((4, 4)), **options)


@pytest.mark.parametrize("name", ["binary_erosion", "binary_dilation"])
@pytest.mark.parametrize(("structure", "cure"), [(3, "disk"), (np.ones((3, 3)), "axes=")])
def test_a_misfit_structure_names_the_cure(name, structure, cure):
    with pytest.raises((RuntimeError, IndexError), match=cure):
        getattr(ndimage, name)(np.ones((2, 4, 4)), structure)


@pytest.mark.parametrize(("mode", "noted"), [("constant", {"clipped"}), ("wrap", set())])
def test_a_stop_at_zero_is_noted(mode, noted):
    call = partial(ndimage.black_tophat, np.uint8([9, 9, 9]), structure=[0, 1, 0], mode=mode)
    assert departures.during(call)[1] == noted


def test_an_unknown_mode_is_a_value_error():
    with pytest.raises(ValueError, match="mode"):
        ndimage.grey_erosion([1, 2], 3, mode="edge")


@pytest.mark.parametrize("name", [*FILTERS, *DIFFERENCES, "minimum_filter1d"])
def test_masked_floats_are_like_nan(name, rng):
    image, missing = rng.normal(size=(9, 12)), rng.random((9, 12)) < 0.2
    windows = [{"size": 3, "mode": ["wrap", "nearest"]}, {"structure": np.eye(3)}]
    for options in [{"size": 3}] + windows * (name != "minimum_filter1d"):
        function, out = partial(getattr(ndimage, name), **options), np.ma.zeros(image.shape)
        assert function(np.ma.array(image, mask=missing), output=out) is out
        equal(out.filled(np.nan), function(np.where(missing, np.nan, image)))


def test_masked_masks(rng):
    image, missing = rng.random((20, 30)) < 0.7, rng.random((20, 30)) < 0.1
    given, cross = np.ma.array(image, mask=missing), ndi.generate_binary_structure(2, 1)
    for name, border in [("binary_erosion", "min"), ("binary_closing", "min")]:
        result = getattr(ndimage, name)(given, iterations=2)
        expected = getattr(morpho, name)(given, [(cross, 2)], mode=border)
        assert result.tolist() == expected.tolist()
    for name in ("binary_fill_holes", "binary_hit_or_miss"):
        expected = np.ma.array(getattr(ndi, name)(image & ~missing), mask=missing)
        assert getattr(ndimage, name)(given).tolist() == expected.tolist()
    wall = np.ma.array([1, 0, 1, 0], mask=[0, 0, 1, 0])
    assert ndimage.binary_propagation(wall).tolist() == [True, True, None, False]
    spread = ndimage.binary_propagation([1, 0, 0, 0], mask=np.ma.masked_equal([1, 1, 7, 1], 7))
    assert spread.tolist() == [True, True, False, False]
