from morpho._core.arrays import Array

def flood(
    out: Array,
    pixels: Array,
    type_code: int,
    bounds: Array,
    shape: tuple[int, ...],
    seed: int,
    budget: int,
    chords: Array,
    leftwards: bool,
    rightwards: bool,
) -> bool: ...
