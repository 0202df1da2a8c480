"""The installed releases of scikit-image and SciPy."""

import importlib
import inspect
import re
from functools import cache

import numpy as np

NEWEST_TESTED = {"scipy": (1, 18, 1), "skimage": (0, 26, 0)}


@cache
def release_of(library: str) -> tuple[int, ...]:
    version = importlib.import_module(library).__version__
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def is_tested(package: str) -> bool:
    library = package.partition(".")[0]
    return release_of(library) <= NEWEST_TESTED[library]


def signature_mismatch(theirs: inspect.Signature, ours: inspect.Signature) -> str | None:
    """Say why the same call would mean something else in the installed release."""
    order = list(ours.parameters)
    for at, (name, parameter) in enumerate(theirs.parameters.items()):
        if name not in order:
            continue
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD and order.index(name) != at:
            return f"this release takes {name} in another place"
        # A class as a default marks a deprecated parameter that was not given.
        default = parameter.default
        is_marker = isinstance(default, type) and default.__name__ == "DEPRECATED"
        own = ours.parameters[name].default
        is_same = default == own or (name.startswith("num_peaks") and default in (None, np.inf))
        if not is_marker and not is_same:
            return f"this release has another default for {name}"
    return None
