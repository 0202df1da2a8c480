from .base import Mask as Mask
from .packed import PackedImage
from .run_length import RunLengthImage

__all__ = ["PackedImage", "RunLengthImage"]
