from morpho._core.arrays import Array

def label(
    out: Array,
    pixels: Array,
    type_code: int,
    background: Array,
    by_value: bool,
    shape: tuple[int, ...],
    connectivity: int,
    links: Array,
    wide: bool,
) -> int: ...
def select(
    out: Array,
    mask: Array,
    invert: bool,
    criterion: Array | str,
    limit: int,
    keep_heavy: bool,
    shape: tuple[int, ...],
    connectivity: int,
    links: Array,
    wide: bool,
) -> None: ...
