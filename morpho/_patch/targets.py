"""Which functions of other libraries morpho has, and how to recognise them."""

import importlib
import re
import sys
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

from .._operators import homes

# By the package in which, or in whose submodules, they are defined.
NAMES = {
    package: names.split()
    for package, names in {
        "scipy.ndimage": """
            binary_closing binary_dilation binary_erosion binary_fill_holes binary_hit_or_miss
            binary_opening binary_propagation black_tophat distance_transform_cdt
            distance_transform_edt find_objects grey_closing grey_dilation grey_erosion
            grey_opening label maximum_filter maximum_filter1d minimum_filter minimum_filter1d
            morphological_gradient morphological_laplace white_tophat
            median_filter percentile_filter rank_filter
            center_of_mass extrema maximum maximum_position mean median minimum minimum_position
            standard_deviation sum sum_labels variance
        """,
        "skimage.feature": "peak_local_max",
        "skimage.filters": "median",
        "skimage.filters.rank": """
            enhance_contrast gradient majority maximum median minimum modal percentile
        """,
        "skimage.measure": """
            euler_number label perimeter perimeter_crofton regionprops regionprops_table
        """,
        "skimage.morphology": """
            area_closing area_opening binary_closing binary_dilation binary_erosion binary_opening
            black_tophat closing convex_hull_image convex_hull_object cube diameter_closing
            diameter_opening dilation erosion flood flood_fill h_maxima h_minima isotropic_closing
            isotropic_dilation isotropic_erosion isotropic_opening local_maxima local_minima
            max_tree max_tree_local_maxima medial_axis opening reconstruction rectangle
            remove_objects_by_distance remove_small_holes remove_small_objects skeletonize square
            thin white_tophat
        """,
        "skimage.restoration": "rolling_ball",
        "skimage.segmentation": """
            clear_border expand_labels find_boundaries relabel_sequential watershed
        """,
    }.items()
}
# From 0.27 on, scikit-image's code lies in this package, and `skimage` holds copies of its
# functions. These few mean something else there.
SKIMAGE2 = "_skimage2"
_CHANGED_IN_SKIMAGE2 = "black_tophat closing dilation erosion opening peak_local_max white_tophat"
_NEWEST_TESTED = {"scipy": (1, 18, 1), "skimage": (0, 26, 0)}


def words(text: str, prefix: str = "") -> frozenset[str]:
    return frozenset(prefix + word for word in text.split())


def package_of(module: str) -> str | None:
    """Return the key of `NAMES` that this module is, or lies in."""
    if not module.startswith(("scipy.ndimage", "skimage.", SKIMAGE2)):
        return None
    parts = module.replace(SKIMAGE2, "skimage", 1).split(".")
    return next((key for key in (".".join(parts[:3]), ".".join(parts[:2])) if key in NAMES), None)


def originals_in(module: str, namespace: dict[str, Any]) -> Iterator[FunctionType]:
    """Yield a package's own functions among the globals of one of its modules."""
    if (package := package_of(module)) is None:
        return
    library = package.partition(".")[0]
    for name in NAMES[package]:
        function = namespace.get(name)
        if (
            isinstance(function, FunctionType)
            and function.__name__ == name
            and package_of(function.__module__) == package
            # Another's wrapper, ours included, may have copied the name and the module.
            and library in function.__globals__.get("__name__", "").partition(".")[0]
            and not (module.startswith(SKIMAGE2) and name in _CHANGED_IN_SKIMAGE2.split())
        ):
            yield function


def counterpart(package: str, name: str) -> Callable[..., Any]:
    """Return morpho's function, without the layer that looks for masked arrays.

    Where rounding or a tie decides the original's value, and finding that value costs time, the
    function's module has a second one that does so: `NAME_as_original`.
    """
    if home := {"scipy.ndimage": "morpho.ndimage", "skimage.filters.rank": "morpho.rank"}.get(
        package
    ):
        function = getattr(importlib.import_module(home), name)
    else:
        function = homes.plain(name)
    return getattr(sys.modules.get(function.__module__), f"{name}_as_original", function)


def release_of(package: str) -> tuple[int, ...]:
    version = importlib.import_module(package.partition(".")[0]).__version__
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def is_tested(package: str) -> bool:
    return release_of(package) <= _NEWEST_TESTED[package.partition(".")[0]]
