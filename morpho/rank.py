"""A drop-in for ``skimage.filters.rank``.

The filters that pick a value from each window run on morpho's kernels. Every other name is
scikit-image's own, imported on first use.
"""

import importlib as _importlib
import typing as _typing

from ._operators.ranks.local_ranks import (
    enhance_contrast as enhance_contrast,
    gradient as gradient,
    majority as majority,
    maximum as maximum,
    median as median,
    minimum as minimum,
    modal as modal,
    percentile as percentile,
)


def __getattr__(name: str) -> _typing.Any:
    if name == "__all__":
        return __dir__()
    if not name.startswith("_"):
        theirs = _importlib.import_module("skimage.filters.rank")
        if hasattr(theirs, name):
            return getattr(theirs, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(_importlib.import_module("skimage.filters.rank").__all__)
