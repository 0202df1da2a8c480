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
        maximum: bool,
        apart_weight: float | None,
        type_code: int,
        out_code: int,
    ) -> None: ...
    def run(self, image: Array, out: Array, mode: int, fill: int) -> bool: ...

def convert(values: Array, type_code: int, out: Array, out_code: int) -> None: ...
