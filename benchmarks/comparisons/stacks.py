"""Batches of small images beside a loop over them, and Dask beside the call in memory."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import morpho
import numpy as np

from suite.pictures import volume_of

from .rows import Pictures, Row


def _loop(function: Callable[..., Any], frames: np.ndarray, *arguments: Any) -> np.ndarray:
    return np.stack([function(frame, *arguments) for frame in frames])


def stacks(p: Pictures) -> Iterator[Row]:
    import dask.array as da

    frames = volume_of(p.tissue, 512, 128)
    masks = frames > np.median(frames)
    for function, *arguments in [
        (morpho.opening, frames, morpho.disk(3)),
        (morpho.h_domes, frames, 20),
        (morpho.distance_transform, masks),
        (morpho.skeletonize, masks),
        (morpho.remove_small_objects, masks),
    ]:
        yield Row(
            f"`{function.__name__}`, 512 frames",
            partial(function, *arguments, axes=(1, 2)),
            {"a loop": partial(_loop, function, *arguments)},
        )
    nuclei = morpho.opening(p.tissue > np.percentile(p.tissue, 75), morpho.disk(2))
    nuclei = np.tile(nuclei, (2, 2))
    cells, columns = morpho.split_objects(nuclei), ["label", "solidity", "perimeter"]
    lazy_nuclei, lazy_cells = (da.from_array(image, 1024) for image in (nuclei, cells))
    yield Row(
        "`dask.split_objects`",
        lambda: morpho.dask.split_objects(lazy_nuclei).compute(),
        {"in memory": partial(morpho.split_objects, nuclei)},
    )
    yield Row(
        "`dask.regionprops_table`, shapes",
        lambda: morpho.dask.regionprops_table(lazy_cells, properties=columns).compute(),
        {"in memory": partial(morpho.regionprops_table, cells, properties=columns)},
        lambda ours, theirs: all(np.allclose(ours[name], theirs[name]) for name in theirs),
    )
