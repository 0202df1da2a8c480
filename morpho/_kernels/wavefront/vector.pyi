from morpho._core.arrays import Array

EXCEEDS: int
HAS_NAN: int
MOST_PLANES: int

def spread(
    values: Array,
    mask: Array,
    rule: int,
    flip: int,
    floor: int,
    steps: Array,
    costs: Array | None = None,
) -> None: ...
def load_seed(
    values: Array, seed: Array, mask: Array, rule: int, flip: int, ceiling: int
) -> tuple[int, int]: ...
