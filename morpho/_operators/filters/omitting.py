"""Runs a local filter's steps around masked pixels."""

import numpy as np

from ..._core.arrays import Array
from ..._engines.pipeline.run import run, run_around
from ..._engines.pipeline.steps import Steps
from ..no_data import filled


def run_without(steps: Steps, image: Array, sources: list[Array], missing: Array) -> Array:
    if image.dtype.kind != "f":
        result = run_around(steps, image, sources, missing)
        return result.copy() if result is image else result
    holed = filled(image, missing, np.nan)
    return run(steps, holed, [holed if a is image else filled(a, missing, np.nan) for a in sources])
