"""Compares a kernel with the CPU on a small image, before its first use on a device."""

from typing import Any

import numpy as np

from .._core.arrays import Array
from .._operators.declaration import declaration_of
from .._operators.footprints import disk
from .._operators.homes import plain
from .device import Kernel, trial, uploaded
from .operators import prepared

# Both cross the edges of the kernels' tiles.
_PLANE, _VOLUME = (67, 70), (10, 34, 6)
_DTYPES = {1: np.int8, 2: np.float16, 4: np.float32, 8: np.float64}

# Calls, by the kernels that they are for: a function, its images' shape, and its other arguments.
_TRIALS: dict[str, list[tuple[str, tuple[int, ...], dict[str, Any]]]] = {
    "spread lower limit subtract": [
        ("h_domes", _PLANE, {"h": 3}),
        ("h_basins", _VOLUME, {"h": 3, "connectivity": 2}),
    ],
    "mark_tall find_highest decode_keys": [("h_maxima", _PLANE, {"h": 3})],
    "keep_marked mark_equal choose": [("fill_holes", _PLANE, {})],
    "filter": [("erosion", _PLANE, {"footprint": disk(4)})],
    "compare": [("dilation", _PLANE, {"footprint": [(disk(1), 12)]})],
    "geodesic_steps": [("geodesic_dilation", _PLANE, {"steps": 11})],
    "convert find_runs join_neighbours find_roots number_components": [("label", _VOLUME, {})],
    "join_equals count_pixels drop_small": [("remove_small_objects", _PLANE, {"max_size": 470})],
    "find_sites carry_sites measure_to_sites find_winners name_sites": [
        ("distance_transform", _PLANE, {"return_indices": True})
    ],
}
TRIALS = {kernel: calls for kernels, calls in _TRIALS.items() for kernel in kernels.split()}


def _samples(function: Any, shape: tuple[int, ...], itemsize: int) -> dict[str, Array]:
    declared, rng = declaration_of(function), np.random.default_rng(0)
    assert declared is not None
    dtype = np.int32 if declared.reads == "integers" else _DTYPES[itemsize]
    samples = {}
    for name in function.__code__.co_varnames[: declared.images]:
        samples[name] = image = rng.integers(0, 10, shape).astype(dtype)
        if image.dtype.kind == "f" and declared.nan != "refused":
            image[rng.random(shape) < 0.02] = np.nan
    return samples


def _agree(found: Any, wanted: Any) -> bool:
    if not isinstance(wanted, tuple):
        return np.array_equal(found.get(), wanted, equal_nan=True)
    # Either may name any of equally near sites.
    way = found[1].get() - np.indices(wanted[0].shape)
    return _agree(found[0], wanted[0]) and np.array_equal(np.sqrt(np.sum(way**2, 0)), wanted[0])


def check(kernel: Kernel) -> None:
    with trial(kernel):
        for name, shape, others in TRIALS[kernel.name]:
            function = plain(name)
            images = _samples(function, shape, int(dict(kernel.program.macros).get("BYTES", 4)))
            arrays = {key: uploaded(image) for key, image in images.items()}
            found = prepared(function, arrays | others, arrays)()
            if not _agree(found, function(**images, **others)):
                raise RuntimeError(
                    f"{name} of a test image differs between GPU {kernel.device} and the CPU, so "
                    f"the kernel {kernel.name} is not used; please report this, with the output "
                    "of `morpho info`, and work on the host meanwhile"
                )
