"""A result goes into `out` only if all of it fits, and nothing is loaded that cannot fit."""

import itertools
import math

import numpy as np
import pytest
from samples import DTYPES, equal

import morpho
from morpho._core import hardware, quotas
from morpho._core.arrays import deliver

EDGES = [0, 1, 2, 0.5, math.inf, math.nan, 65504, 1e39]
EDGES += [
    2**bits + step for bits in (7, 8, 11, 15, 16, 24, 31, 32, 53, 63, 64) for step in (-1, 0, 1)
]
EDGES += [-edge for edge in EDGES]


def holds(dtype, value):
    """Python compares its integers and floats exactly."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return value != value or float(dtype.type(float(value))) == value
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return low <= value <= high and value == int(value)


@pytest.mark.parametrize(("source", "target"), list(itertools.permutations(DTYPES, 2)))
def test_out_takes_exactly_what_it_can_hold(source, target):
    source, target = np.dtype(source), np.dtype(target)
    for value in (edge for edge in EDGES if holds(source, edge)):
        result = np.array([0, float(value) if source.kind == "f" else value], source)
        out, fits = np.ones(2, target), holds(target, value)
        if source.kind == target.kind == "f":  # Floats may round, but not to infinity.
            with np.errstate(over="ignore"):
                fits = fits or np.isfinite(result.astype(target)).all()
        if fits:
            equal(deliver(result, out), result.astype(target))
        else:
            with pytest.raises(OverflowError, match=f"^out has dtype {target}.* dtype {source}$"):
                deliver(result, out)
            equal(out, np.ones(2, target))


class Stored:
    dtype = np.dtype("u2")

    def __init__(self, shape):
        self.shape = shape

    def __array__(self, dtype=None, copy=None):
        return np.ones((3, 3), self.dtype)


def test_a_stored_image_beyond_the_memory_is_refused():
    pixels = hardware.memory_size() // 2
    assert morpho.erosion(Stored((pixels, 1))).all()
    with pytest.raises(MemoryError, match=r"^image would take .* morpho\.dask"):
        morpho.erosion(Stored((pixels + 1, 1)))


def test_the_tightest_memory_limit_counts(tmp_path):
    (tmp_path / "a" / "b").mkdir(parents=True)
    (tmp_path / "cgroup").write_text("0::/a/b\n")
    assert quotas.memory_quota(tmp_path, tmp_path / "cgroup") is None
    for folder, limit in [(".", "9000"), ("a", "5000"), ("a/b", "max")]:
        (tmp_path / folder / "memory.max").write_text(limit)
    assert quotas.memory_quota(tmp_path, tmp_path / "cgroup") == 5000


@pytest.mark.parametrize(("ndim", "count", "meant"), [(2, 4, 1), (3, 6, 1), (3, 18, 2)])
def test_a_count_of_neighbours_is_no_connectivity(ndim, count, meant):
    mask = np.ones((3,) * ndim, bool)
    with pytest.raises(ValueError, match=f"use connectivity={meant}"):
        morpho.remove_small_objects(mask, connectivity=count, max_size=1)
    assert morpho.remove_small_objects(mask, connectivity=3**ndim - 1, max_size=1).all()
