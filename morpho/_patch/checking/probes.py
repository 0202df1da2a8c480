"""Compares a function with its original at first use, in a release newer than any tested one.

An equal signature does not prove that a function still means the same.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import modes
from ..serving import corrections, forms
from ..serving.call import Call, Target
from .comparing import difference

_SHAPE = (13, 17)
_LOPSIDED = np.array([[0, 1, 1], [1, 1, 1], [0, 1, 0]], bool)
_EVEN = np.ones((2, 4), bool)
_PROPERTIES = [
    *["label", "area", "bbox", "centroid", "area_convex", "area_filled", "euler_number"],
    *["perimeter", "eccentricity", "orientation", "axis_major_length", "feret_diameter_max"],
    *["moments_hu", "intensity_mean", "intensity_std"],
]

# By a parameter's name: the values to try, one at a time. A required parameter takes the first.
_TRIALS: dict[str, list[Any]] = {
    "area_threshold": [5],
    "background": [1],
    "border_value": [1],
    "buffer_size": [1],
    "compactness": [0.5],
    "connectivity": [1, 2],
    "diameter_threshold": [3],
    "distance": [2.5],
    "exclude_border": [False],
    "footprint": [np.ones((3, 3), bool), _LOPSIDED, _EVEN],
    "h": [2, 20],
    "iterations": [2],
    "max_num_iter": [1],
    "max_size": [4],
    "method": ["lee"],
    "min_distance": [2, 3],
    "mode": ["nearest", "constant", "inner"],
    "ncols": [4],
    "new_value": [7],
    "nrows": [3],
    "origin": [-1],
    "p0": [0.3],
    "percentile": [30],
    "radius": [2, 1.5],
    "rank": [2],
    "return_indices": [True],
    "rng": [0],
    "seed_point": [(6, 8)],
    "size": [3, 4],
    "structure": [_LOPSIDED],
    "tolerance": [30],
    "watershed_line": [True],
    "width": [3, 4],
}
_ALWAYS = ("radius", "rng", "size")  # Their defaults are slow, random, or of no use.


def _calls(target: Target) -> Iterator[Call]:
    """Yield a few small calls, which try each parameter."""
    noise = np.random.default_rng(0).integers(0, 90, (2, *_SHAPE), np.int16)
    grey = noise[0].astype(np.uint8) if target.row.package == "skimage.filters.rank" else noise[0]
    labels = np.kron(noise[1, :5, :6] % 5, np.ones((3, 3), np.int32))[: _SHAPE[0], : _SHAPE[1]]
    labels *= noise[1] > 8
    image = {"mask": labels > 1, "labels": labels, "grey": grey}[target.row.reads]
    given = {
        **dict.fromkeys(["image", "input", "ar", "label_image", "label_img", "label_field"], image),
        "labels": labels,
        "index": [1, 2, 3],
        "intensity_image": grey,
        "markers": labels * (noise[1] > 80),
        "properties": _PROPERTIES,
    }
    if target.name == "reconstruction":
        given |= {"seed": np.minimum(*noise), "mask": grey}
    if target.name == "peak_local_max":
        del given["labels"]
    usual = {name: given[name] for name in target.names if name in given}
    for name, parameter in target.signature.parameters.items():
        if name not in usual and (parameter.default is parameter.empty or name in _ALWAYS):
            usual[name] = _TRIALS.get(name, [None])[0]
    yield Call(target, (), usual)
    for name in target.names:
        for value in _TRIALS.get(name, ()):
            without_size = {"size": None} if name == "footprint" and "size" in usual else {}
            yield Call(target, (), usual | without_size | {name: value})


def _read(result: Any) -> Any:
    """Regions are lazy, so compare their properties."""
    if isinstance(result, list) and result and hasattr(result[0], "area"):
        return {name: [getattr(region, name) for region in result] for name in _PROPERTIES}
    return result


def mismatch_of(target: Target) -> str | None:
    """Return a reason to hand all calls back, unless the two agree wherever morpho has a result."""
    agreeing = 0
    for call in _calls(target):
        try:
            with modes.quietly():
                if any(one.applies(call) for one in target.handbacks if not one.only_strict):
                    continue
                suspects = corrections.suspected(target.corrections, call, -1)
                if not all(suspect.differs for suspect in suspects):
                    continue
                ours = _read(forms.like_the_originals(call, call.ours()))
                theirs = _read(call.theirs_quietly())
        except Exception:  # A value that does not suit this function, or one that it has dropped.
            continue
        if (found := difference(ours, theirs, call.rounding)) and not found.is_rounding:
            return "this release gives other results"
        agreeing += 1
    return None if agreeing else "this release takes other arguments"
