from ..._arrays import Array

MARGIN: int
HALF_CODE: int

def search_octave(
    eroded: Array,
    doubled: Array,
    residue: Array,
    size: Array,
    shape: tuple[int, ...],
    type_code: int,
    done: int,
) -> bool: ...
