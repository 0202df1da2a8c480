"""Puts morpho's functions in the place of other libraries'.

Until a replaced function is first called, nothing here imports NumPy: a script under `morpho run`
may still want to set its thread limits.
"""

from .._core.moved import add_moved_module

add_moved_module(f"{__name__}.names", {"patch_skimage": "morpho:patch"})
