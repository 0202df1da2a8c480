"""The lowest and the highest value of an image, without NaN and masked pixels."""

from collections.abc import Iterable
from typing import Any

import dask.array as da
import numpy as np

from ..._core.arrays import Array, is_masked_array
from ..._core.pixelwise import value_range
from .tasks import gather_all


def block_range(block: Array) -> tuple[Any, ...]:
    """Return nothing if all pixels are masked."""
    present = np.ma.compressed(block) if is_masked_array(block) else block
    return value_range(present) if present.size else ()


def joint_range(ranges: Iterable[tuple[Any, ...]], dtype: np.dtype) -> tuple[Any, Any]:
    return value_range(np.array([end for ends in ranges for end in ends] or [0], dtype))


def computed_range(image: da.Array) -> tuple[Any, Any]:
    return joint_range(gather_all("range", block_range, [image]), image.dtype)
