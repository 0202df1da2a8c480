ANY: int
FOREIGN: int
GIVEN: int
NAN: int
INFINITE: int
HUGE: int
ODD_BYTES: int
NOT_C_ORDER: int
OUTPUT: int
LONG_WINDOW: int
THIN: int
LINE: int
VOLUME: int
BOOL: int
FLOAT: int
SIGNED: int
UNSIGNED: int
WIDE: int
PAIRS: int
OTHER_INTEGERS: int
SIGNED_ARGUMENT: int

class Screen:
    def __init__(
        self,
        known: frozenset[str],
        outputs: frozenset[int | str],
        watched: frozenset[int | str],
        wanted: int,
    ) -> None: ...
    def traits(self, args: tuple[object, ...], kwargs: dict[str, object]) -> int: ...
