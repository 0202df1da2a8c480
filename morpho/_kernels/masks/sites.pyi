from collections.abc import Sequence

from morpho._core.arrays import Array

def distances(
    positions: Array,
    children: Array,
    levels: Sequence[int],
    box: Sequence[slice],
    spacing: Sequence[float],
    metric: str,
) -> Array: ...
