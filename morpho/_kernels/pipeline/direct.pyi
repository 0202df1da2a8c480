from collections.abc import Callable

import numpy as np

from morpho._core.arrays import Array
from morpho._engines.pipeline.steps import Steps

def set_limit(nanoseconds: float) -> float: ...
def run(
    steps: Steps,
    image: Array,
    sources: list[Array],
    out: Array | None,
    on_misfit: Callable[[np.dtype], None],
) -> Array | None: ...
