from typing import Any

from morpho._core.arrays import Array
from morpho._engines.pipeline.layout import Layout

class Program:
    nanoseconds: float
    nbytes: int
    most_threads: int
    def __init__(
        self,
        nodes: list[dict[str, Any]],
        layout: Layout,
        fills: list[int],
        type_code: int,
        storage: str,
        stops_at_nan: bool,
        periodic: bool,
        flat: bool,
        nanoseconds: float,
    ) -> None: ...
    def shrunk(self, shape: tuple[int, ...]) -> Program: ...
    def threads(self) -> int: ...
    def run(
        self, sources: list[Array], result: Array, parts: list[tuple[int, int, int]] | None = None
    ) -> tuple[list[tuple[int, int, int]], bool]: ...
