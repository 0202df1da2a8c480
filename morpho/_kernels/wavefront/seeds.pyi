from morpho._core.arrays import Array

EXCEEDS: int
HAS_NAN: int

def load_seed(
    values: Array, seed: Array, mask: Array, rule: int, flip: int, ceiling: int
) -> tuple[int, int]: ...
def hold_missing(
    values: Array, bound: Array, mask: Array, missing: Array, rule: int, bottom: float
) -> None: ...
def start_paths(lengths: Array, bound: Array, markers: Array, mask: Array) -> None: ...
