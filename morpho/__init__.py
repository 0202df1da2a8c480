"""Fast, exact mathematical morphology: a drop-in for ``skimage.morphology``."""

# Names are imported on first use. In particular NumPy and OpenMP are not loaded yet, so that a
# script under `morpho run` can still set their thread limits.
import importlib as _importlib
import os as _os
import sys as _sys
import typing as _typing

try:
    _dispatch = _importlib.import_module("._kernels.runtime.dispatch", __name__)
except ModuleNotFoundError as _error:
    raise ImportError(
        f"morpho was imported from its source folder, {__path__[0]}, which is not built. "
        "Run `pip install .` in the checkout, then start Python from another directory "
        "or with `python -P`."
    ) from _error

from ._core import submodules as _submodules, thread_limits as _thread_limits
from ._operators.homes import HOMES as _OPERATORS

__version__ = "0.4.0"

# scikit-image's own, imported on first use.
_BORROWED = [
    "ellipse",
    "footprint_from_sequence",
    "footprint_rectangle",
    "mirror_footprint",
    "octagon",
    "pad_footprint",
    "star",
]

_HOMES = _submodules.by_name(
    {
        "_chain": "Chain",
        "_core.threads": "get_workers info set_workers",
        "_masks": "PackedImage RunLengthImage",
        "_patch.patching": "patch",
    }
) | dict.fromkeys(_OPERATORS, "_operators")

__all__ = [*_HOMES, *_BORROWED]


def __getattr__(name: str) -> _typing.Any:
    if name in _OPERATORS:
        public = _importlib.import_module("._dispatch.public", __name__).public
        return globals().setdefault(name, public(name))
    if name in _HOMES:
        value = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals().setdefault(name, value)
    if name in _BORROWED:
        theirs = _importlib.import_module("skimage.morphology")
        if not hasattr(theirs, name):
            theirs = _importlib.import_module("._operators.footprints", __name__)
        return getattr(theirs, name)
    if name in ("dask", "ndimage", "rank", *_submodules.SUBMODULES):
        return _importlib.import_module(f".{name}", __name__)
    if name in ("load_ipython_extension", "unload_ipython_extension"):
        return getattr(_importlib.import_module("._patch.ipython", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


def _is_command() -> bool:
    """Say whether this import is the start of `morpho` or of `python -m morpho`."""
    program = _sys.argv[0] if _sys.argv else ""
    if program == "-m":
        return _sys.orig_argv[-len(_sys.argv)].removeprefix("-m") == __name__
    return _os.path.basename(program).removesuffix(".exe") == __name__


_thread_limits.install()

if _name := _os.environ.get("MORPHO_SIMD", ""):
    if _name not in _dispatch.available():
        _message = (
            f"MORPHO_SIMD is {_name!r}, which this CPU cannot run; "
            f"use one of {', '.join(_dispatch.available())}, or unset it"
        )
        if _is_command():
            print(f"morpho: {_message}", file=_sys.stderr)
            raise SystemExit(2)
        raise ImportError(_message)
    _dispatch.use(_name)
