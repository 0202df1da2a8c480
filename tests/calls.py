"""A call of every public operator on a single image."""

import numpy as np

import morpho
from morpho._operators.declaration import declaration_of
from morpho._operators.homes import HOMES

DECLARED = {name: tags for name in HOMES if (tags := declaration_of(getattr(morpho, name)))}

_PLAIN = """
    erosion dilation opening closing white_tophat black_tophat gradient local_maxima local_minima
    binary_erosion binary_dilation binary_opening binary_closing label max_tree
    max_tree_local_maxima opening_by_reconstruction closing_by_reconstruction fill_holes
    remove_marked_objects ultimate_erosion quasi_distance distance_transform skeletonize thin
    clear_border find_boundaries fill_label_holes convex_hull_image convex_hull_object
    peak_local_max median
    end_points branch_points local_thickness split_objects keep_largest label_contacts
"""
_WITH_A_NUMBER = """
    isotropic_erosion isotropic_dilation isotropic_opening isotropic_closing h_maxima h_minima
    h_maxima_transform h_minima_transform h_domes h_basins area_opening area_closing
    diameter_opening diameter_closing alternating_sequential_filter granulometry pattern_spectrum
    differential_profile expand_labels shrink_labels remove_objects_by_distance
    prune extended_maxima extended_minima open_labels close_labels
"""
LUT = np.arange(512) % 3 == 0


def seed_of(image, far):
    """Return the image at a few pixels, and elsewhere its `far` value, so that it spreads."""
    try:
        seed = np.array(image)
        numbers = seed[(seed == seed) & ~np.ma.getmask(image)] + np.zeros((), seed.dtype)
        keep = np.indices(seed.shape).sum(axis=0) % 23 == 0
        seed[~keep & (seed == seed)] = far(numbers)
    except (TypeError, ValueError):  # An empty image, or one for the operator to refuse.
        return image
    return np.ma.array(seed, mask=image.mask) if np.ma.isMaskedArray(image) else seed


def _sides(image):
    """Return the shape of a 2-D image, or any for one that the operator is to refuse."""
    try:
        return np.shape(image) or (1, 1)
    except ValueError:
        return 1, 1


CALLS = {name: lambda image, name=name: getattr(morpho, name)(image) for name in _PLAIN.split()}
CALLS |= {
    name: lambda image, name=name: getattr(morpho, name)(image, 2)
    for name in _WITH_A_NUMBER.split()
}
CALLS |= {
    "reconstruction": lambda image: morpho.reconstruction(seed_of(image, np.min), image),
    "geodesic_dilation": lambda image: morpho.geodesic_dilation(seed_of(image, np.min), image, 12),
    "geodesic_erosion": lambda image: morpho.geodesic_erosion(seed_of(image, np.max), image, 3),
    "geodesic_distance": lambda image: morpho.geodesic_distance(seed_of(image, np.min), image),
    "watershed": lambda image: morpho.watershed(image, 5),
    "rolling_ball": lambda image: morpho.rolling_ball(image, radius=2),
    "apply_lut": lambda image: morpho.apply_lut(image, LUT),
    "binary_rank_filter": lambda image: morpho.binary_rank_filter(image, np.ones((3, 3)), 5),
    "flood": lambda image: morpho.flood(image, (0, 0)),
    "flood_fill": lambda image: morpho.flood_fill(image, (0, 0), 1),
    "hit_or_miss": lambda image: morpho.hit_or_miss(image, [[0, 1, 1]], [[1, 0, 0]]),
    "medial_axis": lambda image: morpho.medial_axis(image, rng=0),
    "remove_small_holes": lambda image: morpho.remove_small_holes(image, max_size=3),
    "remove_small_objects": lambda image: morpho.remove_small_objects(image, max_size=3),
    "skeleton_branches": lambda image: tuple(morpho.skeleton_branches(image).values()),
    "impose_minima": lambda image: morpho.impose_minima(image, np.eye(*_sides(image))),
    "attribute_profile": lambda image: morpho.attribute_profile(image, [1, 2, 5, 9]),
    "Chain": morpho.Chain().opening().geodesic_dilation(steps=20).reconstruction().residue(),
    "PackedImage": lambda image: np.asarray(morpho.closing(morpho.PackedImage(image))),
    "RunLengthImage": lambda image: np.asarray(morpho.closing(morpho.RunLengthImage(image))),
}


def _of_ndimage(name):
    if morpho.ndimage._HOMES[name] == "_statistics":
        return lambda mask: getattr(morpho.ndimage, name)(mask.view("u1"), mask, [0, 1])
    size = () if name.startswith(("binary", "distance", "label", "find")) else (3,)
    size = {"rank_filter": (2, 3), "percentile_filter": (80, 21)}.get(name, size)
    return lambda mask: getattr(morpho.ndimage, name)(mask.view("u1"), *size)


# Every operator, those of morpho.ndimage too, on a bool image.
ON_A_MASK = CALLS | {f"ndimage.{name}": _of_ndimage(name) for name in morpho.ndimage._HOMES}
ON_A_MASK["remove_objects_by_distance"] = lambda mask: CALLS["remove_objects_by_distance"](
    mask.view("u1")
)
ON_A_MASK |= {
    f"rank.{name}": lambda mask, name=name: getattr(morpho.rank, name)(
        mask.view("u1"), np.ones((5,) * mask.ndim), mask=~mask
    )
    for name in ["median", "enhance_contrast", "majority"]
}
ON_A_MASK |= {
    "periodic label": lambda mask: morpho.label(mask, periodic=True),
    "periodic distance": lambda mask: morpho.distance_transform(mask, periodic=True),
    "holes by rows": lambda mask: morpho.fill_holes(mask, axes=-1),
    "cheapest paths": lambda mask: morpho.geodesic_distance(~mask, mask | True, weights=mask),
}
_MEASURES = ["centroid", "solidity", "feret_diameter_max", "area_filled", "intensity_median"]
ON_A_MASK |= {
    name: getattr(morpho, name) for name in ["euler_number", "perimeter", "perimeter_crofton"]
}
ON_A_MASK |= {
    "regionprops": lambda mask: [r.solidity for r in morpho.regionprops(mask.view("u1"))],
    "regionprops_table": lambda mask: morpho.regionprops_table(mask.view("u1"), mask, _MEASURES),
    "relabel_sequential": lambda mask: morpho.relabel_sequential(mask.view("u1"))[0],
}
