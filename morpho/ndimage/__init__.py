"""A drop-in for ``scipy.ndimage``.

The names in ``__all__`` run on morpho's kernels. Every other name is SciPy's own, imported on
first use.
"""

import importlib as _importlib
import typing as _typing

from ._binary import (
    binary_closing,
    binary_dilation,
    binary_erosion,
    binary_fill_holes,
    binary_hit_or_miss,
    binary_opening,
    binary_propagation,
)
from ._distances import distance_transform_cdt, distance_transform_edt
from ._grey import (
    black_tophat,
    grey_closing,
    grey_dilation,
    grey_erosion,
    grey_opening,
    maximum_filter,
    maximum_filter1d,
    minimum_filter,
    minimum_filter1d,
    morphological_gradient,
    morphological_laplace,
    white_tophat,
)
from ._objects import find_objects, label

__all__ = [
    "binary_closing",
    "binary_dilation",
    "binary_erosion",
    "binary_fill_holes",
    "binary_hit_or_miss",
    "binary_opening",
    "binary_propagation",
    "black_tophat",
    "distance_transform_cdt",
    "distance_transform_edt",
    "find_objects",
    "grey_closing",
    "grey_dilation",
    "grey_erosion",
    "grey_opening",
    "label",
    "maximum_filter",
    "maximum_filter1d",
    "minimum_filter",
    "minimum_filter1d",
    "morphological_gradient",
    "morphological_laplace",
    "white_tophat",
]


def __getattr__(name: str) -> _typing.Any:
    if not name.startswith("_"):
        scipy = _importlib.import_module("scipy.ndimage")
        if hasattr(scipy, name):
            return getattr(scipy, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_importlib.import_module("scipy.ndimage").__all__})
