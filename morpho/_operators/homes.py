"""Where each function of the flat namespace is defined, as the package's stub says.

Each is imported on first use, so that a short script pays only for what it calls.
"""

import importlib
import os
import re
from collections.abc import Callable
from typing import Any

_STUB = os.path.join(os.path.dirname(os.path.dirname(__file__)), "__init__.pyi")


def _read_homes() -> dict[str, str]:
    with open(_STUB, encoding="utf-8") as stub:
        imports = re.findall(r"\nfrom \._operators(\S+) import (\([^)]*|.*)", stub.read())
    return {name: module for module, names in imports for name in re.findall(r" as (\w+)", names)}


HOMES = _read_homes()


def plain(name: str) -> Callable[..., Any]:
    """Return a function as it is written: for one image in memory, without a mask."""
    return getattr(importlib.import_module(HOMES[name], __package__), name)
