from morpho._core.arrays import Array
from morpho._engines.components.adjacency import Adjacency

def by_words(
    out: Array,
    value: Array,
    pixels: Array,
    type_code: int,
    bounds: Array,
    seed: int,
    shape: tuple[int, ...],
    budget: int | None,
    chords: Array,
    leftwards: bool,
    rightwards: bool,
) -> bool: ...
def by_union_find(
    out: Array,
    value: Array,
    pixels: Array,
    type_code: int,
    bounds: Array,
    seed: int,
    adjacency: Adjacency,
) -> None: ...
