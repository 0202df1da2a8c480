from morpho._core.arrays import Array

def clear_boundaries(labels: Array, shrunk: Array, offsets: Array) -> None: ...
def mark_boundaries(
    labels: Array,
    flags: Array,
    offsets: Array,
    near_count: int,
    mode: str,
    background: Array | None,
) -> None: ...
