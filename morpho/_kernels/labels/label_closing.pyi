from morpho._core.arrays import Array

def claim_closings(
    result: Array, claims: Array, runs: Array, bounds: Array, chords: Array, rows: Array, shift: int
) -> None: ...
