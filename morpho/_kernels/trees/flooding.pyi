from morpho._core.arrays import Array

class Flood:
    def __init__(
        self,
        image: Array,
        offsets: tuple[int, ...],
        *,
        closing: bool,
        bands: int,
        threads: int,
        threshold: int = ...,
        tree: tuple[Array, Array] | None = None,
    ) -> None: ...
    def write(self, out: Array, threshold: int = ...) -> None: ...
    def list_nodes(self, owners: Array) -> tuple[Array, Array, Array, Array]: ...
