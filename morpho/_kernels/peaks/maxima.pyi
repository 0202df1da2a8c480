from morpho._core.arrays import Array

PEAK: int
BEATEN: int
UNDECIDED: int

def judge_pixels(
    image: Array, labels: Array, offsets: Array, margins: tuple[int, ...], verdicts: Array
) -> None: ...
