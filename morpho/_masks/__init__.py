from .base import Mask as Mask
from .packed import PackedImage
from .rank import binary_rank_filter
from .run_length import RunLengthImage

__all__ = ["PackedImage", "RunLengthImage", "binary_rank_filter"]
