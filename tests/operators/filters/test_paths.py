import numpy as np
import pytest
import reference
from samples import DTYPES, LAYOUTS, equal, peak_bytes, random_image

import morpho
from morpho._engines import paths


def inverse(image):
    return -image if image.dtype.kind == "f" else ~image


@pytest.mark.parametrize("dtype", DTYPES)
def test_paths_equal_their_definition_in_any_tiles(engine, rng, monkeypatch, dtype):
    for shape in [(1, 9), (23, 2), (17, 63), (9, 135), (5, 8, 11), (1, 6, 7)]:
        image, length = random_image(rng, shape, dtype), rng.choice([1, 2, 3, 5, 10, 18])
        image.flat[::13], image.flat[::17] = reference.limits(dtype)[1], image.min()
        tile = rng.integers(3, np.add(shape, 4))
        monkeypatch.setattr(paths, "_tile", lambda *_, tile=tile: tile)
        monkeypatch.setattr(paths, "_SLOT_BYTES", rng.choice([0, 2**20]))
        expected, layout = reference.path_opening(image, length), rng.choice([*LAYOUTS.values()])
        dtype_given = layout(image).dtype
        equal(morpho.path_opening(layout(image), length), expected.astype(dtype_given))
        equal(morpho.path_closing(inverse(image), length), inverse(expected))


@pytest.mark.parametrize("length", [7, 8, 28, 29, 85, 139, 140])
def test_long_paths_remake_their_layers(rng, monkeypatch, length):
    monkeypatch.setattr(paths, "_SLOT_BYTES", 0)
    image = random_image(rng, (60, 80), "uint16")
    equal(morpho.path_opening(image, length), reference.path_opening(image, length))


@pytest.mark.parametrize("shape", [(300, 1000), (70, 75, 20)])
def test_images_of_several_tiles(rng, shape):
    image = random_image(rng, shape, "uint8")
    equal(morpho.path_opening(image, 4), reference.path_opening(image, 4))


@pytest.mark.parametrize("sign", [1, -1])
def test_no_path_crosses_missing_pixels(rng, sign):
    function = morpho.path_opening if sign > 0 else morpho.path_closing
    image, missing = rng.integers(-99, 99, (30, 40)), rng.random((30, 40)) < 0.4
    expected = sign * reference.path_opening(np.where(missing, image[~missing].min(), image), 6)
    masked = function(np.ma.MaskedArray(sign * image, missing), 6)
    equal(masked.compressed(), expected[~missing])
    equal(function(np.where(missing, np.nan, sign * image), 6), np.where(missing, np.nan, expected))
    assert np.isnan(function(np.full((3, 3), np.nan), 2)).all()


def test_a_path_longer_than_the_image_leaves_its_lowest_value():
    equal(morpho.path_opening(np.eye(4) + 2, 10**30), np.full((4, 4), 2.0))


def test_memory_does_not_follow_the_length(rng):
    image = random_image(rng, (500, 500), "uint8")
    assert peak_bytes(morpho.path_opening, image, 400) < 13 * image.size


def test_bad_arguments():
    for length in (0, -1, 2.5):
        with pytest.raises((ValueError, TypeError), match=r"^length"):
            morpho.path_opening(np.eye(3), length)
    for shape in [(5,), (2, 2, 2, 2)]:
        with pytest.raises(ValueError, match="2-D or 3-D"):
            morpho.path_closing(np.ones(shape), 2)
