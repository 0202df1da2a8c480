from morpho._core.arrays import Array

def keep_apart(
    points: Array,
    objects: Array | None,
    regions: Array | None,
    distance: float,
    p_norm: float,
    or_equal: bool,
    most: int,
    kept: Array,
) -> None: ...
