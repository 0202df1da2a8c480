"""Fast, exact mathematical morphology: a drop-in for ``skimage.morphology``."""

import importlib as _importlib
import typing as _typing

try:
    _importlib.import_module("._kernels.runtime.team", __name__)
except ModuleNotFoundError as _error:
    raise ImportError(
        f"morpho was imported from its source folder, {__path__[0]}, which is not built. "
        "Run `pip install .` in the checkout, then start Python from another directory "
        "or with `python -P`."
    ) from _error

from ._chain import Chain
from ._core import threads as _threads
from ._core.threads import get_workers, info, set_workers
from ._masks import PackedImage, RunLengthImage
from ._operators import exports as _exports
from ._operators.exports import *  # noqa: F403
from ._patch.names import patch_skimage

__version__ = "0.1.0"

# scikit-image's own, imported on first use.
_BORROWED = [
    "ball",
    "convex_hull_image",
    "convex_hull_object",
    "diamond",
    "disk",
    "ellipse",
    "footprint_from_sequence",
    "footprint_rectangle",
    "mirror_footprint",
    "octagon",
    "octahedron",
    "pad_footprint",
    "remove_objects_by_distance",
    "star",
]

__all__ = [
    "Chain",
    "PackedImage",
    "RunLengthImage",
    "get_workers",
    "info",
    "patch_skimage",
    "set_workers",
]
__all__ += _exports.__all__
__all__ += _BORROWED


def __getattr__(name: str) -> _typing.Any:
    if name in _BORROWED:
        return getattr(_importlib.import_module("skimage.morphology"), name)
    if name == "dask":
        return _importlib.import_module(".dask", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


_threads.configure()
