"""Pickles that released versions wrote. They must load in every later release."""

import pickle
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
import reference
from samples import equal
from skimage import measure

import morpho

PICKLES = Path(__file__).parent / "pickles"
MASK = np.arange(5 * 70).reshape(5, 70) % 7 < 3


def load(name):
    return pickle.loads((PICKLES / f"{name}-1.pickle").read_bytes())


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


def test_functions():
    pytest.importorskip("dask.array")
    functions = pickle.loads((PICKLES / "functions-0.3.0.pickle").read_bytes())
    assert functions.pop("patch_skimage") is morpho.patch
    equal(functions.pop("footprint_rectangle")((2, 3)), np.ones((2, 3), np.uint8))
    assert len(functions) > 180
    for name, function in functions.items():
        assert function is attrgetter(name)(morpho), name


@pytest.mark.parametrize("source", ["direct", "patched"])
def test_regions(source):
    labels, values = np.zeros((9, 12), np.int32), np.arange(108.0).reshape(9, 12)
    labels[1:6, 1:5], labels[3, 2], labels[5:8, 7:11], labels[4, 8] = 1, 0, 4, 4
    expected = {
        "fresh": measure.regionprops(labels, values),
        "used": measure.regionprops(labels, values),
        "spaced": measure.regionprops(labels, values, spacing=(2, 0.5)),
        "volume": measure.regionprops(np.stack([labels] * 3)),
        "channels": measure.regionprops(labels, np.stack([values, -values], -1)),
    }
    stored = pickle.loads((PICKLES / "regions-0.3.0.pickle").read_bytes())[source]
    for kind, regions in expected.items():
        names = ["label", "bbox", "area", "centroid", "solidity", "image", "inertia_tensor"]
        names += ["intensity_mean", "intensity_min", "centroid_weighted"] * (kind != "volume")
        for ours, theirs in zip(stored[kind], regions, strict=True):
            for name in names:
                np.testing.assert_allclose(ours[name], theirs[name], atol=1e-12, err_msg=name)
