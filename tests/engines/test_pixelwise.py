"""The threaded passes that stand in for NumPy's."""

import numpy as np
import pytest
from samples import DTYPES, FLOATS, LAYOUTS, equal, random_image
from skimage import morphology as ski

import morpho
from morpho._core.arrays import has_nan
from morpho._core.dtypes import for_kernel, from_kernel
from morpho._core.pixelwise import value_range

SIZES = [*range(1, 20), 33, 2**16, 2**16 + 1, 3 * 2**16 + 17]


@pytest.mark.parametrize("dtype", DTYPES)
def test_value_range(engine, rng, dtype):
    for size in SIZES:
        line = random_image(rng, size, dtype)
        assert value_range(line) == (line.min(), line.max())
        if line.dtype.kind == "f":
            line[: size // 2] = line[rng.integers(size, size=3)] = np.nan
            np.testing.assert_equal(value_range(line), (np.fmin.reduce(line), np.fmax.reduce(line)))


@pytest.mark.parametrize("dtype", FLOATS)
def test_one_nan_is_found_anywhere(engine, dtype):
    for size in SIZES:
        line = np.resize(np.array([np.inf, -np.inf, 0], dtype), size)
        assert not has_nan(line)
        for at in range(size) if size < 99 else (0, 2**16 - 1, size - 1):
            holed = line.copy()
            holed[at] = np.nan
            assert has_nan(holed)
    assert all(has_nan(layout(np.array([[1, np.nan]] * 2, dtype))) for layout in LAYOUTS.values())


@pytest.mark.parametrize("name", ["h_maxima", "h_minima"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("kind", [float, np.float32, np.float64])
def test_heights_round_as_in_scikit_image(rng, name, dtype, kind):
    image = (rng.integers(-9, 9, (60, 70)) / 10).astype(dtype)
    for h in map(kind, (0.1, 0.3, 0.7)):
        equal(getattr(morpho, name)(image, h), getattr(ski, name)(image, h))


def test_float16_converts_as_in_numpy(engine):
    halves = np.tile(np.arange(2**16, dtype=np.uint16), 3).view(np.float16)
    singles = for_kernel(halves)
    equal(singles, halves.astype(np.float32))
    equal(np.signbit(singles), np.signbit(halves))
    finite = np.unique(singles[np.isfinite(singles)])
    ties = finite[:-1] + np.diff(finite) / 2
    beside = [np.nextafter(ties, np.float32(end)) for end in (-np.inf, np.inf)]
    for values in (singles, ties, *beside, np.float32([1e-45, -1e-30, 65519.9])):
        equal(from_kernel(values, np.float16), values.astype(np.float16))
    with pytest.warns(RuntimeWarning, match="overflow"):
        assert from_kernel(np.float32([1, -65520]), np.float16).tolist() == [1, -np.inf]


def test_an_empty_array_has_no_range():
    with pytest.raises(ValueError, match="empty"):
        value_range(np.zeros(0))
