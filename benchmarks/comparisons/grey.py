"""Filters and reconstructions of grey images."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import cv2
import diplib as dip
import morpho
import numpy as np
import SimpleITK as sitk
from skimage import morphology as ski

from suite.pictures import border_seed, box, dome_seed, serpentine, volume_of

from .opencv_loops import (
    SQUARE,
    opencv_alternating,
    opencv_geodesic_erosion,
)
from .rows import Pictures, Row


def dip_footprint(footprint: np.ndarray) -> Any:
    if footprint.all():
        return dip.SE(list(footprint.shape[::-1]), "rectangular")
    return dip.SE(dip.Image(footprint.astype(bool)))


def chains(p: Pictures) -> Iterator[Row]:
    for dtype in ("uint8", "uint16", "float32", "float64"):
        mask = p.small.astype(dtype)
        args = (border_seed(mask), mask, 512)
        peers = {"OpenCV": partial(opencv_geodesic_erosion, *args)}
        yield Row(f"512 geodesic steps {dtype}", partial(morpho.geodesic_erosion, *args), peers)
    for dtype in ("uint8", "uint16", "float32", "float64"):
        image = p.photo.astype(dtype)
        peers = {"OpenCV": partial(cv2.erode, image, SQUARE)}
        yield Row(f"erosion 3x3 {dtype}", partial(morpho.erosion, image, SQUARE), peers)
    tiny = p.small[:64, :64].copy()
    peers = {"OpenCV": partial(cv2.erode, tiny, SQUARE)}
    yield Row("erosion 3x3, 64 px square", partial(morpho.erosion, tiny, SQUARE), peers)


def reconstruction_row(name: str, seed: np.ndarray, mask: np.ndarray, method: str) -> Row:
    itk = sitk.ReconstructionByDilation if method == "dilation" else sitk.ReconstructionByErosion
    peers = {
        "DIPlib": partial(dip.MorphologicalReconstruction, seed, mask, mask.ndim, method),
        "ITK": partial(itk, sitk.GetImageFromArray(seed), sitk.GetImageFromArray(mask), True),
    }
    return Row(name, partial(morpho.reconstruction, seed, mask, method, dtype=mask.dtype), peers)


def reconstruction(p: Pictures) -> Iterator[Row]:
    for dtype in ("uint8", "uint16", "float32"):
        mask = p.tissue.astype(dtype)
        yield reconstruction_row(f"domes, tissue {dtype}", dome_seed(mask), mask, "dilation")
    yield reconstruction_row("fill, tissue uint8", border_seed(p.tissue), p.tissue, "erosion")
    noise = np.random.default_rng(0).integers(0, 256, p.small.shape, dtype=np.uint8)
    yield reconstruction_row("fill, noise uint8", border_seed(noise), noise, "erosion")
    entrance, maze = serpentine(len(p.small))
    yield reconstruction_row("one-pixel serpentine", entrance, maze, "dilation")
    volume = volume_of(p.tissue, 64, 256)
    yield reconstruction_row("domes, volume uint8", dome_seed(volume), volume, "dilation")


def footprints(p: Pictures) -> Iterator[Row]:
    shapes = {
        "15x15": box(15),
        "101x101": box(101),
        "disk(5)": ski.disk(5),
        "disk(25)": ski.disk(25),
    }
    for dtype in ("uint8", "float32"):
        image = p.photo.astype(dtype)
        for name, shape in shapes.items():
            peers = {
                "OpenCV": partial(cv2.erode, image, shape),
                "DIPlib": partial(dip.Erosion, image, dip_footprint(shape)),
            }
            yield Row(f"erosion {name} {dtype}", partial(morpho.erosion, image, shape), peers)
    image, disk = p.photo.astype(np.uint16), ski.disk(15)
    peers = {"OpenCV": partial(cv2.morphologyEx, image, cv2.MORPH_TOPHAT, disk)}
    yield Row("white top-hat disk(15) uint16", partial(morpho.white_tophat, image, disk), peers)
    ours = partial(morpho.alternating_sequential_filter, p.small, 11)
    yield Row(
        "alternating filter to radius 11",
        ours,
        {"OpenCV": partial(opencv_alternating, p.small, 11)},
    )
    volume = volume_of(image, 128, 256)
    for name, shape in [
        ("3x3x3", np.ones((3, 3, 3), bool)),
        ("ball(3)", ski.ball(3)),
    ]:
        peers = {"DIPlib": partial(dip.Erosion, volume, dip_footprint(shape))}
        yield Row(f"erosion {name} uint16", partial(morpho.erosion, volume, shape), peers)
