from .isotropic import isotropic_closing, isotropic_dilation, isotropic_erosion, isotropic_opening
from .transform import distance_transform
from .ultimate import quasi_distance, ultimate_erosion

__all__ = [
    "distance_transform",
    "isotropic_closing",
    "isotropic_dilation",
    "isotropic_erosion",
    "isotropic_opening",
    "quasi_distance",
    "ultimate_erosion",
]
