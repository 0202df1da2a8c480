"""The max-tree, and the filters that it defines."""

from .attribute_filters import area_closing, area_opening, diameter_closing, diameter_opening
from .tree import max_tree, max_tree_local_maxima

__all__ = [
    "area_closing",
    "area_opening",
    "diameter_closing",
    "diameter_opening",
    "max_tree",
    "max_tree_local_maxima",
]
