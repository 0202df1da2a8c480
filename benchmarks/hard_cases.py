"""The calls of the sweep's second search: every operator, with each option, on awkward pictures."""

import inspect
import typing
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import morpho
import numpy as np
from morpho._operators.declaration import declaration_of

from suite.pictures import dithered, mirrored, retina, stain

# The scenes for each kind of image that an operator may read.
SCENES = {
    "grey": ["photograph", "noisy uint16", "noisy float32", "colour", "uint16 volume"],
    "mask": ["blobs", "noise", "dithered", "checkerboard", "mask volume"],
    "labels": ["cells", "scattered labels", "dithered", "label volume"],
    "integers": ["cells", "scattered labels", "noise", "label volume"],
}
LARGE = {
    "radius": 50,
    "distance": 20,
    "min_distance": 20,
    "max_radius": 20,
    "max_length": 50,
    "length": 50,
    "steps": 200,
    "h": 60,
    "area_threshold": 5000,
    "diameter_threshold": 100,
    "max_size": 5000,
    "tolerance": 20,
    "compactness": 0.05,
    "markers": 2000,
}
COLUMNS = ["centroid", "solidity", "feret_diameter_max", "area_filled", "euler_number"]


@cache
def scene(name: str, pixels: int) -> np.ndarray:
    """Return a picture of about this many pixels."""
    rng = np.random.default_rng(0)
    if name.endswith("volume"):
        side = round(pixels ** (1 / 3))
        plane = scene(name.split()[0].replace("label", "mask"), 9 * side**2)
        volume = np.stack([plane[z : z + side, 2 * z : 2 * z + side] for z in range(side)])
        return morpho.label(volume, connectivity=1) if name.startswith("label") else volume
    side = round((pixels / (3 if name == "colour" else 1)) ** 0.5)
    tissue, photograph = mirrored(stain(), side), mirrored(retina()[300:, 300:], side)
    noisy = tissue * 16.0 + rng.normal(300, 30, tissue.shape)
    makers: dict[str, Callable[[], np.ndarray]] = {
        "photograph": lambda: photograph,
        "noisy uint16": lambda: noisy.astype(np.uint16),
        "uint16": lambda: noisy.astype(np.uint16),
        "noisy float32": lambda: noisy.astype(np.float32),
        "colour": lambda: np.dstack([tissue, photograph, tissue.T]),
        "blobs": lambda: morpho.median(tissue, morpho.disk(9)) > np.median(tissue),
        "mask": lambda: tissue > np.median(tissue),
        "noise": lambda: rng.random(tissue.shape) < 0.5,
        "dithered": lambda: dithered(photograph),
        "checkerboard": lambda: np.indices(tissue.shape).sum(axis=0) % 2 == 0,
        "cells": lambda: morpho.split_objects(scene("blobs", pixels)),
        "scattered labels": lambda: rng.integers(0, tissue.size // 100, tissue.shape, np.int32),
    }
    return makers[name]()


def _choices(hint: Any) -> Iterator[Any]:
    for part in typing.get_args(hint):
        yield from [part] if typing.get_origin(hint) is typing.Literal else _choices(part)


def options_of(function: Callable[..., Any], ndim: int) -> dict[str, dict[str, Any]]:
    """Return the typical call's arguments, and those with each option changed in turn."""
    hints, changed = typing.get_type_hints(function), {"": {}}
    for name, parameter in list(inspect.signature(function).parameters.items())[1:]:
        values = [not parameter.default] if isinstance(parameter.default, bool) else []
        values += _choices(hints[name])
        values += [LARGE[name]] if name in LARGE else []
        values += {"connectivity": [1, ndim], "spacing": [(2.5, 1.0, 0.7)[:ndim]]}.get(name, [])
        changed |= {f"{name}={it!r}": {name: it} for it in values if it != parameter.default}
        if name == "properties":
            changed |= {column: {name: [column]} for column in COLUMNS}
        elif name == "footprint":
            changed["a large disk"] = {name: morpho.disk(25) if ndim == 2 else morpho.ball(5)}
            changed["a large box"] = {name: np.ones((101, 101) if ndim == 2 else (15,) * 3, "u1")}
    example = declaration_of(function).example
    if "seed_point" in example:
        example = {**example, "seed_point": (0,) * ndim}
    return {remark: {**example, **change} for remark, change in changed.items()}


def images_for(function: Callable[..., Any], image: np.ndarray) -> list[np.ndarray]:
    """Return the picture, with the seeds or markers that an operator needs."""
    tags, parameters = declaration_of(function), inspect.signature(function).parameters
    marked = np.random.default_rng(0).random(image.shape) < 0.001
    if tags.images == 2:
        far = image.max() if function.__name__.endswith("erosion") else image.min()
        return [np.where(marked, image, far), image]
    needed = [it for it in tags.beside if parameters[it].default is inspect.Parameter.empty]
    return [image, *[marked] * len(needed)]


def fast_peer(name: str, image: np.ndarray, options: dict[str, Any]) -> Callable[[], Any] | None:
    """Return OpenCV's call for the same job, if it has one."""
    import cv2

    cells = options.get("footprint")
    if image.ndim > 2 + ("axes" in options) or set(options) - {"footprint", "axes", "metric"}:
        return None
    pixels = image.view(np.uint8) if image.dtype == bool else image
    if name == "median" and cells is not None and cells.all() and image.dtype == np.uint8:
        return lambda: cv2.medianBlur(image, len(cells))
    if name in ("erosion", "dilation") and cells is not None:
        return lambda: cv2.erode(pixels, cells)
    if name == "label" and image.dtype == bool:
        return lambda: cv2.connectedComponents(pixels)
    if name == "distance_transform":
        metric = {"taxicab": cv2.DIST_L1, "chessboard": cv2.DIST_C}.get(options.get("metric"))
        return lambda: cv2.distanceTransform(pixels, metric or cv2.DIST_L2, 3 if metric else 0)
    return None
