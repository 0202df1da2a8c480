"""The max-tree, and the filters that it defines."""

from ._attribute_filters import area_closing, area_opening, diameter_closing, diameter_opening
from ._max_tree import max_tree, max_tree_local_maxima

__all__ = [
    "area_closing",
    "area_opening",
    "diameter_closing",
    "diameter_opening",
    "max_tree",
    "max_tree_local_maxima",
]
