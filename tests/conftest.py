import sys
import zlib
from pathlib import Path

# `python -m pytest` puts the checkout on the path, where its unbuilt package hides the built one.
sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != Path(__file__).parents[1]]

import numpy as np
import pytest

import morpho
from morpho._kernels.runtime import dispatch, team


@pytest.fixture
def rng(request):
    """A generator seeded by the test's name."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture(
    params=[(name, threads) for name in dispatch.available() for threads in (1, 3)],
    ids=lambda param: "{}-{}t".format(*param),
)
def engine(request):
    """Run a test on every kernel set, serially and with threads forced onto small images."""
    name, threads = request.param
    previous, grain = dispatch.current(), team.set_grain(1e-3)
    dispatch.use(name)
    with morpho.set_workers(threads):
        yield
    dispatch.use(previous)
    team.set_grain(grain)
