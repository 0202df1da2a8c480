"""Recognises the libraries' own functions among the globals of their modules."""

from collections.abc import Iterator
from types import FunctionType
from typing import Any

from ..targets import NAMES, Served

# From 0.27 on, scikit-image's code lies in this package, and `skimage` holds copies.
SKIMAGE2 = "_skimage2"


def package_of(module: str) -> str | None:
    """Return the key of `NAMES` that this module is, or lies in."""
    if not module.startswith(("scipy.ndimage", "skimage.", SKIMAGE2)):
        return None
    parts = module.replace(SKIMAGE2, "skimage", 1).split(".")
    return next((key for key in (".".join(parts[:3]), ".".join(parts[:2])) if key in NAMES), None)


def originals_in(
    package: str, module: str, namespace: dict[str, Any]
) -> Iterator[tuple[Served, FunctionType]]:
    """Yield a package's own functions among the globals of one of its modules."""
    library = package.partition(".")[0]
    for name, row in NAMES[package].items():
        function = namespace.get(name)
        if (
            isinstance(function, FunctionType)
            and function.__name__ == name
            and package_of(function.__module__) == package
            # Another's wrapper, ours included, may have copied the name and the module.
            and library in function.__globals__.get("__name__", "").partition(".")[0]
            and not (row.changed_in_skimage2 and module.startswith(SKIMAGE2))
        ):
            yield row, function
