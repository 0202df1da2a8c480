"""Filling holes, and removing marked objects, across chunks."""

from typing import Any

import dask.array as da

from .._operators.holes import filling_recipe, removal_recipe
from ._blocks import as_lazy
from ._rounds import Progress, rebuild_lazily


def _checked(image: Any, markers: Any) -> list[da.Array]:
    image = as_lazy(image)
    return [image] if markers is None else [image, as_lazy(markers, "markers", image)]


def fill_holes(
    image: Any, markers: Any = None, *, connectivity: int | None = 1, progress: Progress = False
) -> da.Array:
    """Apply `morpho.fill_holes`. It starts eagerly, as `reconstruction` does.

    Examples
    --------
    >>> morpho.dask.fill_holes([3, 5, 1, 2, 8, 0]).compute()
    array([3, 5, 5, 5, 8, 0])
    """
    arrays = _checked(image, markers)
    recipe = filling_recipe(arrays[0], connectivity, marked=markers is not None)
    return rebuild_lazily("fill_holes", recipe, arrays, progress)


def remove_marked_objects(
    image: Any, markers: Any = None, *, connectivity: int | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.remove_marked_objects`. It starts eagerly, as `reconstruction` does."""
    arrays = _checked(image, markers)
    recipe = removal_recipe(arrays[0], connectivity)
    return rebuild_lazily("remove_marked_objects", recipe, arrays, progress)
