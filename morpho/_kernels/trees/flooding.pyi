from morpho._core.arrays import Array

def run(
    image: Array,
    offsets: tuple[int, ...],
    out: Array,
    order: Array | None,
    *,
    threshold: int,
    closing: bool,
    bands: int,
    threads: int,
) -> None: ...
