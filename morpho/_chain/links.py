"""A chain's links, as plain data, and the stages that carry them out."""

from typing import Any, NamedTuple

import numpy as np

from .._arguments import as_choice, as_integer
from .._arrays import Array, as_image
from .._pipeline import recipes
from .._pipeline.steps import Combine, Steps, repeated
from .._reconstruction import METHODS, spreading_window
from .._windows import Window, as_sequence, is_sequence

# A method's name and its arguments. Pickles hold links, so both keep their meaning for good.
Link = tuple[str, dict[str, Any]]


class Rebuild(NamedTuple):
    """A reconstruction under one of the sources. It ends a run of fused steps."""

    source: int
    maximum: bool
    window: Window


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


def _stage(name: str, given: dict[str, Any], ndim: int, source: int) -> Steps | Rebuild:
    footprint, maximum = given.get("footprint"), name.endswith(("dilation", "closing"))
    match name:
        case "erosion" | "dilation":
            steps = recipes.single(footprint, ndim, maximum, given["mode"], given["cval"])
            return repeated(steps, as_integer(given["iterations"], "iterations", 0))
        case "opening" | "closing":
            return recipes.double(footprint, ndim, maximum, given["mode"], given["cval"])
        case "geodesic_erosion" | "geodesic_dilation":
            times = as_integer(given["steps"], "steps", 0)
            return recipes.geodesic(footprint, ndim, maximum, source, times)
        case "reconstruction":
            maximum = as_choice(given["method"], "method", METHODS) == "dilation"
            return Rebuild(source, maximum, spreading_window(footprint, ndim))
        case "residue":
            return (Combine("distance", 0),)
    raise ValueError(f"a Chain has no step named {name!r}")


def stages(links: tuple[Link, ...], ndim: int) -> list[Steps | Rebuild]:
    """Return runs of pipeline steps, and the reconstructions between them."""
    found: list[Steps | Rebuild] = []
    own_masks = 0
    for name, given in links:
        has_mask = given.get("mask") is not None
        own_masks += has_mask
        stage = _stage(name, given, ndim, own_masks * has_mask)
        if found and not isinstance(stage, Rebuild) and not isinstance(found[-1], Rebuild):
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
