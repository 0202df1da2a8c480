"""Skeletons, and rules on the 3 x 3 windows of a mask."""

from .lut import apply_lut, make_lut
from .medial import medial_axis
from .skeletons import skeletonize, thin

__all__ = ["apply_lut", "make_lut", "medial_axis", "skeletonize", "thin"]
