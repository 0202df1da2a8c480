import numpy as np
import pytest
import reference
from samples import DTYPES, LAYOUTS, equal, random_image

import morpho

IDENTITY = np.arange(512, dtype=np.uint16)


@pytest.mark.usefixtures("engine")
def test_every_window_gets_its_index(rng):
    widths = [1, 2, 3, 31, 32, 33, 64, 4095, 4096, 4097]
    shapes = [(height, width) for height in (1, 2, 5) for width in widths]
    for shape in [*shapes, (5000, 1), (3000, 3), (300, 457), (2, 70000)]:
        image = rng.random(shape) < 0.6
        equal(morpho.apply_lut(image, IDENTITY), reference.apply_lut(image, IDENTITY))


@pytest.mark.usefixtures("engine")
@pytest.mark.parametrize("dtype", DTYPES)
def test_result_takes_the_values_and_dtype_of_the_table(rng, dtype):
    lut = random_image(rng, 512, dtype)
    flat_areas = np.kron(rng.random((6, 5)) < 0.5, np.ones((7, 70), bool))
    image = flat_areas ^ (rng.random(flat_areas.shape) < 0.003)
    equal(morpho.apply_lut(image, lut), reference.apply_lut(image, lut))


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("dtype", ["bool", "int16", "float64"])
def test_layouts(rng, layout, dtype):
    image, lut = (rng.random((20, 70)) < 0.5).astype(dtype), random_image(rng, 512, dtype)
    expected = reference.apply_lut(image, lut).astype(layout(lut).dtype)
    equal(morpho.apply_lut(layout(image), layout(lut)), expected)


@pytest.mark.parametrize("shape", [(0, 0), (0, 4), (4, 0)])
def test_empty_image(shape):
    equal(morpho.apply_lut(np.zeros(shape), IDENTITY), np.zeros(shape, np.uint16))


def test_make_lut_numbers_pixels_in_row_major_order():
    weights = 2 ** np.arange(9).reshape(3, 3)
    equal(morpho.make_lut(lambda window: weights[window].sum()), np.arange(512))


def test_a_glider_glides():
    life = morpho.make_lut(lambda cells: cells.sum() == 3 or (cells[1, 1] and cells.sum() == 4))
    board = start = np.pad(np.array([[0, 1, 0], [0, 0, 1], [1, 1, 1]], bool), 2)
    for _ in range(4):
        board = morpho.apply_lut(board, life)
    equal(board, np.roll(start, (1, 1), (0, 1)))


@pytest.mark.parametrize(
    ("image", "lut", "error", "message"),
    [
        ([[1]], IDENTITY[:256], ValueError, r"lut has shape \(256,\).*512"),
        ([[1]], IDENTITY.reshape(2, 256), ValueError, "lut has shape"),
        ([[1]], IDENTITY * 1j, TypeError, "lut has dtype"),
        ([1], IDENTITY, ValueError, "image is 1-D"),
        ([[np.nan]], IDENTITY, ValueError, "NaN"),
    ],
)
def test_apply_lut_refuses(image, lut, error, message):
    with pytest.raises(error, match=message):
        morpho.apply_lut(image, lut)


@pytest.mark.parametrize(
    ("rule", "error"), [(3, TypeError), (lambda _: None, TypeError), (np.ravel, ValueError)]
)
def test_make_lut_refuses(rule, error):
    with pytest.raises(error, match="rule"):
        morpho.make_lut(rule)
