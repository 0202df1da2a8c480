from morpho._core.arrays import Array

MARKER: int
FREE: int
NEAR_BORDER: int

def fill_states(markers: Array, mask: Array | None, states: Array) -> None: ...
def copy_markers(markers: Array, states: Array, labels: Array) -> None: ...
def flood(
    image: Array,
    states: Array,
    labels: Array,
    offsets: Array,
    *,
    compactness: float = 0,
    with_lines: bool = False,
    heap_ties: bool = False,
    wide: bool = False,
    periodic: tuple[int, ...] = (),
    groups: tuple[Array, Array] | None = None,
    last_tie: int = -1,
    listed: Array | None = None,
    level: int = 0,
    stamps: Array | None = None,
    shared_stamps: bool = False,
) -> None: ...
def start_flood(
    image: Array,
    states: Array,
    labels: Array,
    offsets: Array,
    parts: Array,
    front: Array,
    heap_ties: bool,
) -> tuple[int, int]: ...
def order_markers(
    image: Array, states: Array, labels: Array, offsets: Array, last_tie: int, order: Array
) -> None: ...
