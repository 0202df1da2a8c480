"""Lets released pickles find the private modules that they name, which have since moved."""

import importlib
import sys
from typing import Any

from .submodules import add_module


def add_moved_module(name: str, homes: dict[str, str]) -> None:
    """Make `name` importable. `homes` has the present place of each name in it, as module:name.

    The module's package must call this as it is imported.
    """

    def find(attribute: str) -> Any:
        module, _, present = homes[attribute].partition(":")
        return getattr(importlib.import_module(module), present or attribute)

    package, _, leaf = name.rpartition(".")
    module = add_module(name, "A place that released pickles name.", list(homes), find)
    setattr(sys.modules[package], leaf, module)
