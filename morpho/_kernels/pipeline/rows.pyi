from typing import Any

from morpho._core.arrays import Array
from morpho._engines.pipeline.layout import Layout

class Program:
    nanoseconds: float
    def __init__(
        self,
        nodes: list[dict[str, Any]],
        layout: Layout,
        fills: list[int],
        type_code: int,
        storage: str,
        periodic: bool,
        flat: bool,
        nanoseconds: float,
    ) -> None: ...
    def shrunk(self, shape: tuple[int, ...]) -> Program: ...
    def run(self, sources: list[Array], result: Array) -> bool: ...
