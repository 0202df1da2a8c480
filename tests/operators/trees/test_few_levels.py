"""An image of few values is ranked and flooded, which must give what sorting its pixels does."""

import numpy as np
import pytest
from samples import equal

import morpho
from morpho._engines.trees import palette

CALLS = [
    lambda image: np.append(*morpho.max_tree(np.where(image == image, image, 0), 2)),
    lambda image: morpho.attribute_opening(image, "inertia", 0.3),
    lambda image: morpho.attribute_closing(image, "height", 5),
    lambda image: morpho.attribute_opening(image, "std", 5),
    lambda image: morpho.attribute_closing(image, "volume", 50),
    *[
        lambda image, it=it: morpho.extinction_values(image, it)
        for it in ("height", "area", "volume")
    ],
]


@pytest.mark.parametrize("dtype", ["float32", "float64", "int64"])
@pytest.mark.parametrize(
    ("levels", "extra", "is_ranked"),
    [(5, [0], True), (300, [np.inf, -np.inf], True), (5, [0, -0.0], False), (5, [np.nan], False)],
)
def test_ranks_have_the_same_tree(engine, monkeypatch, rng, dtype, levels, extra, is_ranked):
    if dtype == "int64":
        values, is_ranked = rng.integers(-(2**62), 2**62, levels), True
    else:
        values = np.append(rng.normal(0, 9, levels), extra).astype(dtype)
    image = rng.choice(values, (131, 70))
    expected = [call(image) for call in CALLS]
    monkeypatch.setattr(palette, "FEWEST_PIXELS", 1)
    assert (palette.ranked(image) is not None) == is_ranked
    for call, wanted in zip(CALLS, expected, strict=True):
        equal(found := call(image), wanted)
        equal(np.signbit(found), np.signbit(wanted))


def test_values_that_the_samples_miss(rng):
    image = rng.random(300 * 1024)
    image[:: image.size // 2039 | 1] = 0.5
    assert palette.ranked(image) is None
