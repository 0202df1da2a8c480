from morpho._core.arrays import Array

def shorten(
    totals: Array,
    weights: Array,
    starts: Array,
    factors: Array,
    least_factor: float,
    least_weight: float,
) -> None: ...
