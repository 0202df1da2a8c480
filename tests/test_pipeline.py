"""The row pipeline's own paths, each against the definition of its steps."""

import numpy as np
import pytest
import reference
from samples import DTYPES, equal, random_footprint, random_image

from morpho._core.arrays import limits
from morpho._engines.pipeline.run import run_around
from morpho._operators import filter_steps


@pytest.mark.parametrize("dtype", DTYPES)
def test_missing_pixels_are_neutral_at_every_step(rng, dtype):
    image, mask = (random_image(rng, (20, 70), dtype) for _ in range(2))
    footprint, missing = random_footprint(rng, 2, 2).repeat(3, 0), rng.random(image.shape) < 0.3
    lowest, highest = (np.array(limit, dtype) for limit in limits(image.dtype))
    expected = image
    for _ in range(2):
        expected = reference.erosion(np.where(missing, highest, expected), footprint, "reflect")
    steps = filter_steps.min_or_max([(footprint, 2)], 2, "reflect", 0, maximum=False)
    equal(run_around(steps, image, [], missing)[~missing], expected[~missing])
    expected = image
    for _ in range(12):
        grown = reference.dilation(np.where(missing, lowest, expected), np.ones((3, 3)), "ignore")
        expected = np.minimum(grown, mask)
    steps = filter_steps.geodesic(None, 2, 12, maximum=True)
    equal(run_around(steps, image, [mask], missing)[~missing], expected[~missing])
