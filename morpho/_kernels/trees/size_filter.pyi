from morpho._core.arrays import Array

def filter_image(
    image: Array,
    out: Array,
    steps: Array,
    links: Array,
    *,
    threshold: int,
    by_diameter: bool,
    closing: bool,
    bands: int,
    threads: int,
) -> None: ...
