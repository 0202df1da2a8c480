from collections.abc import Sequence

from morpho._core.arrays import Array

def open_paths(
    image: Array,
    out: Array,
    cones: Sequence[Array],
    floor: Array,
    *,
    length: int,
    closing: bool,
    tile: Sequence[int],
    slot_bytes: int,
    threads: int,
) -> None: ...
