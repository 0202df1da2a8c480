from collections.abc import Sequence
from typing import Any

CODES: dict[str, int]
NUMBERS: dict[int, list[int]]

class Frame:
    def __init__(
        self, spacing: Any, offset: Any = None, from_zero: bool = False, in_one_sum: bool = False
    ) -> None: ...

def measure_all(
    out: Any,
    runs: Any,
    firsts: Any,
    codes: Sequence[int],
    frame: Frame,
    box: tuple[slice, ...],
    intensities: Any,
    type_code: int,
    masked: Any,
) -> bool: ...
def measure_one(
    runs: bytes,
    code: int,
    frame: Frame,
    box: tuple[slice, ...] = (),
    intensities: Any = None,
    type_code: int = 0,
    masked: Any = None,
) -> tuple[float, ...]: ...
def enclosing_runs(runs: bytes, frame: Frame, is_convex: bool) -> bytes: ...
def measure_sums(centroids: Any, inertias: Any, sums: Any, frame: Frame) -> None: ...
def count_pixels(runs: bytes) -> int: ...
def paint_runs(mask: Any, runs: bytes) -> None: ...
def list_pixels(coordinates: Any, runs: bytes, box: tuple[slice, ...]) -> None: ...
