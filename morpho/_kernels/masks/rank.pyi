from morpho._arrays import Array
from morpho._windows import Window

def at_least(image: Array, window: Window, least: int, most: int) -> Array: ...
