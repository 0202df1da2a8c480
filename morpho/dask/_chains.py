"""A chain's stages on a Dask array."""

from collections.abc import Callable
from typing import Any

import dask.array as da

from .._core.arrays import Array
from .._engines.pipeline.steps import Steps
from .._operators.reconstruction.rebuilding import UnderSource
from ._calls import refuse_out
from ._chunked.halos import run_lazily
from ._chunked.rounds import rebuild_lazily
from ._chunked.tasks import is_masked
from ._inputs import as_lazy
from ._masked import remasked, with_mask_of


def apply_stages(
    stages_for: Callable[[int], list[Steps | UnderSource]],
    masks_for: Callable[[Any], list[Array]],
    image: Any,
    out: Any,
) -> da.Array:
    """Apply the stages lazily, except that each reconstruction runs its rounds now."""
    refuse_out(out)
    image = as_lazy(image)
    sources = [image, *(as_lazy(mask, "mask", image) for mask in masks_for(image))]
    for stage in stages_for(image.ndim):
        if isinstance(stage, UnderSource):
            bound = with_mask_of(sources[0], sources[stage.source])
            image = rebuild_lazily("reconstruction", stage.recipe, bound, image)
        else:
            image = run_lazily("chain", stage, image, sources)
        if is_masked(sources[0]):
            image = remasked(image, sources[0])
    return image
