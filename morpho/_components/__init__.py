"""Connected components: labels, small objects and holes, and flooding."""

from ._flood import flood, flood_fill
from ._label import label
from ._select import fill_mask_holes as fill_mask_holes
from ._select import remove_marked_mask_objects as remove_marked_mask_objects
from ._small_objects import remove_small_holes, remove_small_objects

__all__ = ["flood", "flood_fill", "label", "remove_small_holes", "remove_small_objects"]
