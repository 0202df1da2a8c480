from morpho._core.arrays import Array

def spread(
    values: Array, mask: Array, shape: tuple[int, ...], rule: int, flip: int, offsets: Array
) -> None: ...
