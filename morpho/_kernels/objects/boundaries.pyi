from morpho._core.arrays import Array

def mark_boundaries(
    labels: Array,
    flags: Array,
    offsets: Array,
    near_count: int,
    mode: str,
    background: Array | None,
) -> None: ...
