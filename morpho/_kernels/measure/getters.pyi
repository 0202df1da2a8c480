from collections.abc import Callable
from typing import Any

class CompiledGetter:
    def __init__(
        self,
        general: Callable[[Any], Any],
        type_codes: dict[Any, int],
        kind: str,
        code: int,
        place: int,
    ) -> None: ...
    def __call__(self, region: Any) -> Any: ...
