from .chamfer import lipschitz_envelope as lipschitz_envelope
from .isotropic import isotropic_closing, isotropic_dilation, isotropic_erosion, isotropic_opening
from .transform import distance_transform

__all__ = [
    "distance_transform",
    "isotropic_closing",
    "isotropic_dilation",
    "isotropic_erosion",
    "isotropic_opening",
]
