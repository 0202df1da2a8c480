from collections.abc import Sequence

from morpho._core.arrays import Array

def transform(
    mask: Array,
    spacing: Sequence[float],
    result: Array,
    indices: Sequence[Array] = ...,
    sites_are_set: bool = ...,
    limit: float = ...,
) -> None: ...
