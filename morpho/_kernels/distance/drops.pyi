from morpho._core.arrays import Array

MARGIN: int
HALF_CODE: int

def search_range(
    eroded: Array,
    doubled: Array,
    residue: Array,
    size: Array,
    shape: tuple[int, ...],
    type_code: int,
    done: int,
) -> bool: ...
