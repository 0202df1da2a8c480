"""The rolling ball across chunks."""

from __future__ import annotations

import math
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import as_real
from .._core.hints import Axes
from ._calls import as_in_memory
from ._chunked.halos import with_halo
from ._inputs import slice_shape, stand_in
from ._memory import in_memory


@as_in_memory(local=True)
def rolling_ball(
    image: Any,
    *,
    radius: float = 100,
    kernel: ArrayLike | None = None,
    nansafe: bool = False,
    num_threads: int | None = None,
    workers: int | None = None,
    opening: bool = False,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.rolling_ball` lazily, with a halo of its radius, or twice that if `opening`."""
    options = {"radius": radius, "kernel": kernel, "nansafe": nansafe, "opening": opening}
    trial = in_memory("rolling_ball", num_threads=num_threads, workers=workers, **options)
    shape, dtype = slice_shape(image, axes), trial(stand_in(image, axes)).dtype
    if kernel is None:
        radii = [math.ceil(as_real(radius, "radius"))] * len(shape)
    else:
        radii = [side // 2 for side in np.shape(kernel)]
    reach = tuple(2 * each if opening else each for each in radii)
    job = in_memory("rolling_ball", workers=workers or num_threads, **options)
    return with_halo("rolling_ball", job, [image], reach, dtype)
