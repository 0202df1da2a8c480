from morpho._core.arrays import Array

class Basins:
    def __init__(
        self,
        heights: Array,
        states: Array,
        labels: Array,
        stamps: Array,
        offsets: Array,
        *,
        by_levels: bool,
    ) -> None: ...
    def last_tie(self, rims: Array) -> int: ...
    def draw_lines(self, rims: Array) -> None: ...
