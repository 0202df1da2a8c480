"""Connected components: labels, small objects and holes, and flooding."""

from .flooding import flood, flood_fill
from .labels import label
from .select import fill_mask_holes as fill_mask_holes
from .select import remove_marked_mask_objects as remove_marked_mask_objects
from .small_objects import remove_small_holes, remove_small_objects

__all__ = ["flood", "flood_fill", "label", "remove_small_holes", "remove_small_objects"]
