from morpho._core.arrays import Array

def relax(
    values: Array,
    diagonals: bool,
    mask: Array | None = ...,
    sources: Array | None = ...,
    neighbours: bytes | None = ...,
) -> None: ...
