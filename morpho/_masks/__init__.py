"""The compact masks, and how pipeline steps run on them."""

from .packed import PackedImage
from .run_length import RunLengthImage

__all__ = ["PackedImage", "RunLengthImage"]
