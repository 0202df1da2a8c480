from morpho._core.arrays import Array
from morpho._core.windows import Window

def at_least(image: Array, window: Window, least: int, most: int) -> Array: ...
