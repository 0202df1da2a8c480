from morpho._core.arrays import Array

def build(image: Array, steps: Array, links: Array, parent: Array, order: Array) -> int: ...
def first_fault(parent: Array, order: Array) -> int: ...
def label_leaves(image: Array, parent: Array, order: Array, labels: Array) -> None: ...
def prune(
    image: Array,
    parent: Array,
    order: Array,
    out: Array,
    *,
    threshold: int,
    by_diameter: bool,
    fill: int,
) -> None: ...
