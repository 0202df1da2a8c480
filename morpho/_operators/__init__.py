"""Every public function, a folder a family, each with the recipe that the front ends share."""

from .._core.moved import add_moved_module
from .homes import HOMES

_RANKS = "enhance_contrast gradient majority maximum median minimum modal percentile"

add_moved_module(f"{__name__}.exports", dict.fromkeys(HOMES, "morpho"))
add_moved_module(f"{__name__}.local_ranks", dict.fromkeys(_RANKS.split(), "morpho.rank"))
add_moved_module(
    f"{__name__}.region",
    {
        "RegionProperties": f"{__name__}.measure.lazy_region",
        "Setup": f"{__name__}.measure.lazy_region:Geometry",
    },
)
