"""A `Chain` on a Dask array."""

from typing import Any

import dask.array as da

from .._chain import Chain
from .._chain.links import Rebuild
from ._blocks import as_lazy, refuse_out
from ._halos import run_lazily
from ._reconstruction import settle_pair


def apply_chain(chain: Chain, image: Any, out: Any) -> da.Array:
    """Apply the chain lazily, except that each reconstruction runs its rounds now."""
    refuse_out(out)
    image = as_lazy(image)
    sources = [image, *(as_lazy(mask, "mask", image) for mask in chain._masks(image))]
    for stage in chain._stages(image.ndim):
        if isinstance(stage, Rebuild):
            image = settle_pair(image, sources[stage.source], stage.maximum, stage.window).result()
        else:
            image = run_lazily("chain", stage, image, sources)
    return image
