from ..._arrays import Array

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
def ultimate(
    image: Array,
    residue: Array,
    size: Array,
    type_code: int,
    highest: int,
    highest_drop: int,
    cache: int,
) -> None: ...
def record_drops(
    before: Array, after: Array, residue: Array, size: Array, type_code: int, step: int
) -> bool: ...
