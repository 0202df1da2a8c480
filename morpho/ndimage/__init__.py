"""A drop-in for ``scipy.ndimage``.

The names in ``__all__`` run on morpho's kernels. Every other name is SciPy's own, imported on
first use.
"""

import importlib as _importlib
import typing as _typing

__all__: list[str] = []


def __getattr__(name: str) -> _typing.Any:
    if not name.startswith("_"):
        scipy = _importlib.import_module("scipy.ndimage")
        if hasattr(scipy, name):
            return getattr(scipy, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_importlib.import_module("scipy.ndimage").__all__})
