from morpho._core.arrays import Array

MODES: dict[str, int]

class Program:
    def __init__(
        self,
        taps: Array,
        patches: Array,
        axes: Array,
        *,
        rule: int,
        flip: int,
        apart_weight: float | None,
    ) -> None: ...
    def run(self, image: Array, out: Array, mode: int, fill: int) -> bool: ...
