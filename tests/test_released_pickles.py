"""Pickles that morpho 0.1.0 wrote, in format 1. They must load in every later release."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import reference
from samples import equal

import morpho

MASK = np.arange(5 * 70).reshape(5, 70) % 7 < 3


def load(name):
    return pickle.loads((Path(__file__).parent / "pickles" / f"{name}-1.pickle").read_bytes())


@pytest.mark.parametrize("kind", [morpho.PackedImage, morpho.RunLengthImage])
def test_masks(kind):
    mask = load(kind.__name__)
    assert type(mask) is kind
    equal(np.asarray(mask), MASK)


def test_chain_with_every_kind_of_step(rng):
    image, row, square = (
        rng.integers(0, 200, MASK.shape, np.uint8),
        np.ones((1, 3)),
        np.ones((3, 3)),
    )
    cross = reference.neighbourhood(2, 1)
    expected = reference.erosion(reference.erosion(image, row, "constant", 7), row, "constant", 7)
    expected = reference.dilation(reference.dilation(expected, row, "wrap"), row, "wrap")
    expected = reference.dilation(reference.erosion(expected, cross), cross)
    expected = reference.erosion(reference.dilation(expected, square), square)
    expected = reference.geodesic_erosion(expected, MASK * np.uint8(90), 2)
    expected = reference.geodesic_dilation(expected, image, 3, cross)
    expected = reference.reconstruction(expected, image)
    equal(load("Chain")(image), image - expected)
