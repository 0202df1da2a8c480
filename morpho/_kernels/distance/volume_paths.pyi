from morpho._core.arrays import Array

def sweep(
    totals: Array, weights: Array, factors: Array, has_diagonals: bool, planes_a_cube: int
) -> bool: ...
