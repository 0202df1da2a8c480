"""Ordinary jobs that are hard for morpho's methods: huge windows, dithering, lines and balls."""

from collections.abc import Iterator
from functools import partial

import cv2
import diplib as dip
import morpho
import numpy as np
import SimpleITK as sitk
from scipy import ndimage as ndi
from skimage import segmentation

from suite.pictures import box, dithered, volume_of

from .rows import Pictures, Row, beside, beside_scipy, twelve_bit


def medians(p: Pictures) -> Iterator[Row]:
    colour = np.dstack([p.tissue, p.tissue[::-1], p.tissue[:, ::-1]])
    for image, side in [
        (p.tissue, 31),
        (p.tissue, 101),
        (p.tissue, 201),
        (colour, 5),
        (colour, 51),
    ]:
        yield Row(
            f"`median`, {side}x{side} {'RGB' if image.ndim > 2 else 'uint8'}",
            partial(morpho.median, image, box(side), axes=(0, 1)),
            {"OpenCV": partial(cv2.medianBlur, image, side)},
        )


def labels(p: Pictures) -> Iterator[Row]:
    for remark, mask in {
        "dithered": dithered(p.photo),
        "edges": cv2.Canny(p.tissue, 30, 90) > 0,
        "checkerboard": np.indices(p.tissue.shape).sum(axis=0) % 2 == 0,
    }.items():
        yield Row(
            f"`label`, {remark}",
            partial(morpho.label, mask),
            {"OpenCV": partial(cv2.connectedComponents, mask.view(np.uint8))},
            lambda ours, theirs: ours.max() == theirs[0] - 1,
        )


def watersheds(p: Pictures) -> Iterator[Row]:
    """ITK breaks ties in another order, so only most of its pixels are morpho's."""
    stack = morpho.gradient(volume_of(p.tissue, 32, 256))
    edges = ndi.gaussian_gradient_magnitude(twelve_bit(p.tissue) / np.float32(16), 2)
    for remark, relief, depth, ties in [
        ("float32", edges, 2, "skimage"),
        ("uint8, raster ties", morpho.gradient(p.tissue), 12, "raster"),
        ("3-D, raster ties", stack, 12, "raster"),
        ("3-D", stack, 12, "skimage"),
    ]:
        pits = morpho.label(morpho.h_minima(relief, depth))
        given = [sitk.GetImageFromArray(part) for part in (relief, pits.astype(np.uint32))]
        yield Row(
            f"`watershed` with lines, {remark}",
            partial(morpho.watershed, relief, pits, watershed_line=True, ties=ties),
            {"ITK": partial(sitk.MorphologicalWatershedFromMarkers, *given, True)},
            lambda ours, theirs: np.mean(ours == sitk.GetArrayFromImage(theirs)) >= 0.7,
        )
    edges = morpho.gradient(p.small)
    pits = morpho.label(morpho.h_minima(edges, 4))
    yield beside(segmentation, "watershed", "compact", edges, pits, compactness=0.05)


def hard(p: Pictures) -> Iterator[Row]:
    import dijkstra3d

    for rows in (medians, labels, watersheds):
        yield from rows(p)
    field = twelve_bit(p.tissue)
    for radius in (50, 200):
        # DIPlib's paraboloid is separable, but another shape, so the pixels cannot be compared.
        yield Row(
            f"`rolling_ball`, radius {radius}, opening",
            partial(morpho.rolling_ball, field, radius=radius, opening=True),
            {"DIPlib": partial(dip.Opening, field, dip.SE((2 * radius) ** 0.5, "parabolic"))},
            lambda ours, _: (ours <= field).all(),
        )
    costs = volume_of(p.tissue, 32, 256) + np.float32(1)
    start, centre = np.zeros(costs.shape, bool), (16, 128, 128)
    start[centre] = True
    yield Row(
        "`geodesic_distance`, 3-D with weights",
        partial(morpho.geodesic_distance, start, costs > 0, weights=costs),
        {"dijkstra3d": partial(dijkstra3d.distance_field, costs, centre)},
        lambda ours, theirs: np.isclose(ours.mean(), theirs.mean(), 0.05),
    )
    each = np.random.default_rng(0).permutation(p.small.size).reshape(p.small.shape)
    yield beside_scipy("mean", "a label a pixel", p.small, each, np.arange(each.size))
