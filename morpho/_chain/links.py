"""A chain's links, as plain data, and the stages that carry them out."""

from typing import Any

import numpy as np

from .._core.arguments import as_integer
from .._core.arrays import Array, as_image
from .._core.windows import as_sequence, is_sequence
from .._engines.pipeline.steps import Combine, Steps, repeated
from .._operators.filters import filter_steps
from .._operators.reconstruction.geodesic import reconstruction_recipe
from .._operators.reconstruction.rebuilding import UnderSource

# A method's name and its arguments. Pickles hold links, so both keep their meaning for good.
Link = tuple[str, dict[str, Any]]


def _frozen(array: Array) -> Array:
    array = array.copy()
    array.flags.writeable = False
    return array


def make_link(name: str, arguments: dict[str, Any]) -> Link:
    """Check a link as far as is possible without an image, and give it its own arrays."""
    arguments, ndim = dict(arguments), 1
    if arguments.get("mask") is not None:
        arguments["mask"] = _frozen(as_image(arguments["mask"], "mask"))
    if (footprint := arguments.get("footprint")) is not None:
        pairs = tuple((_frozen(cells), times) for cells, times in as_sequence(footprint, None))
        arguments["footprint"] = pairs if is_sequence(footprint) else pairs[0][0]
        ndim = pairs[0][0].ndim
    stages(((name, arguments),), ndim)
    return name, arguments


def masks(links: tuple[Link, ...]) -> list[Array]:
    """Return the links' own masks, which follow the chain's input as sources."""
    return [given["mask"] for _, given in links if given.get("mask") is not None]


def _stage(name: str, given: dict[str, Any], ndim: int, source: int) -> Steps | UnderSource:
    footprint, maximum = given.get("footprint"), name.endswith(("dilation", "closing"))
    border = given.get("mode"), given.get("cval")
    match name:
        case "erosion" | "dilation":
            steps = filter_steps.min_or_max(footprint, ndim, *border, maximum=maximum)
            return repeated(steps, as_integer(given["iterations"], "iterations", 0))
        case "opening" | "closing":
            return filter_steps.open_or_close(footprint, ndim, *border, closing=maximum)
        case "geodesic_erosion" | "geodesic_dilation":
            times = given["steps"]
            return filter_steps.geodesic(footprint, ndim, times, maximum=maximum, mask=source)
        case "reconstruction":
            return UnderSource(source, reconstruction_recipe(given["method"], footprint, ndim))
        case "residue":
            return (Combine("distance", 0),)
    raise ValueError(f"a Chain has no step named {name!r}")


def stages(links: tuple[Link, ...], ndim: int) -> list[Steps | UnderSource]:
    """Return runs of pipeline steps, and the reconstructions between them."""
    found: list[Steps | UnderSource] = []
    own_masks = 0
    for name, given in links:
        has_mask = given.get("mask") is not None
        own_masks += has_mask
        stage = _stage(name, given, ndim, own_masks * has_mask)
        if found and not isinstance(stage, UnderSource) and not isinstance(found[-1], UnderSource):
            found[-1] += stage
        else:
            found.append(stage)
    return found


def show(value: Any) -> str:
    """Return a short form of an argument."""
    if isinstance(value, np.ndarray):
        return f"<{'x'.join(map(str, value.shape))} {value.dtype}>"
    if isinstance(value, tuple):
        return f"({', '.join(map(show, value))})"
    return repr(value)
