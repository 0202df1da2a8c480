"""Fast, exact mathematical morphology: a drop-in for ``skimage.morphology``."""

import importlib as _importlib
import pathlib as _pathlib
import sys as _sys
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
from ._core import submodules as _submodules
from ._core import threads as _threads
from ._core.threads import get_workers, info, set_workers
from ._masks import PackedImage, RunLengthImage
from ._operators import exports as _exports
from ._operators import footprints as _footprints
from ._operators.exports import *  # noqa: F403
from ._patch import patching as _patching
from ._patch.names import patch_skimage
from ._patch.patching import patch

__version__ = "0.2.0"

# scikit-image's own, imported on first use.
_BORROWED = [
    "ball",
    "diamond",
    "disk",
    "ellipse",
    "footprint_from_sequence",
    "footprint_rectangle",
    "mirror_footprint",
    "octagon",
    "octahedron",
    "pad_footprint",
    "star",
]

__all__ = [
    "Chain",
    "PackedImage",
    "RunLengthImage",
    "get_workers",
    "info",
    "patch",
    "patch_skimage",
    "set_workers",
]
__all__ += _exports.__all__
__all__ += _BORROWED


def __getattr__(name: str) -> _typing.Any:
    if name in _BORROWED:
        theirs = _importlib.import_module("skimage.morphology")
        return getattr(theirs if hasattr(theirs, name) else _footprints, name)
    if name in ("dask", "ndimage"):
        return _importlib.import_module(f".{name}", __name__)
    if name in ("load_ipython_extension", "unload_ipython_extension"):
        return getattr(_patching, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


def _for_submodule(name: str) -> _typing.Any:
    if name == "default_footprint":  # A decorator, which the flat namespace lacks there too.
        return getattr(_importlib.import_module("skimage.morphology.misc"), name)
    return getattr(_sys.modules[__name__], name)


def _is_command() -> bool:
    """Say whether this import is the start of `morpho` or of `python -m morpho`."""
    program = _sys.argv[0] if _sys.argv else ""
    if program == "-m":
        return _sys.orig_argv[-len(_sys.argv)].removeprefix("-m") == __name__
    return _pathlib.Path(program).name.removesuffix(".exe") == __name__


for _name, _names in _submodules.SUBMODULES.items():
    _doc = f"The names of skimage.morphology.{_name}."
    globals()[_name] = _submodules.add_module(f"{__name__}.{_name}", _doc, _names, _for_submodule)

try:
    _threads.configure()
except ImportError as _error:
    if _is_command():
        print(f"morpho: {_error}", file=_sys.stderr)
        raise SystemExit(2) from None
    raise
