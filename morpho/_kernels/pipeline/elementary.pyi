from morpho._core.arrays import Array

def schedule(rows: int, row_bytes: int, steps: int, cache: int) -> tuple[int, int]: ...
def geodesic(
    seed: Array,
    mask: Array,
    result: Array,
    type_code: int,
    maximum: bool,
    square: bool,
    steps: int,
    neutral: int,
    cache: int,
) -> None: ...
