"""A call of every public operator on a single image, as its declaration describes one."""

import inspect
from functools import partial

import numpy as np

import morpho
from morpho._operators.declaration import declaration_of
from morpho._operators.homes import HOMES

DECLARED = {name: tags for name in HOMES if (tags := declaration_of(getattr(morpho, name)))}
PARAMETERS = {name: inspect.signature(getattr(morpho, name)).parameters for name in DECLARED}


def having(**wanted):
    """Return the operators whose tags have these values, or one of a tuple of them."""
    choices = {tag: it if isinstance(it, tuple) else (it,) for tag, it in wanted.items()}
    return [
        name
        for name, tags in DECLARED.items()
        if all(getattr(tags, tag) in values for tag, values in choices.items())
    ]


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


def _diagonal(image):
    """Return markers of the image's shape, or any for an image that is to be refused."""
    try:
        return np.ptp(np.indices(np.shape(image) or (1, 1)), axis=0) == 0
    except ValueError:
        return np.ones((1, 1), bool)


def images_for(name, image):
    """Return the images that an operator cannot do without, made from this one."""
    tags = DECLARED[name]
    if tags.images == 2:
        return seed_of(image, np.max if name.endswith("erosion") else np.min), image
    needed = [it for it in tags.beside if PARAMETERS[name][it].default is inspect.Parameter.empty]
    return image, *(_diagonal(image) for _ in needed)


def call(name, image, **options):
    """Make an operator's typical call. A table comes back as the tuple of its columns."""
    result = getattr(morpho, name)(
        *images_for(name, image), **{**DECLARED[name].example, **options}
    )
    return tuple(result.values()) if isinstance(result, dict) else result


# These give objects of scikit-image's classes, and meet their odd inputs in their own tests.
NO_ARRAYS = ("regionprops", "relabel_sequential")
CALLS = {name: partial(call, name) for name in DECLARED if name not in NO_ARRAYS}
CALLS |= {
    "Chain": morpho.Chain().opening().geodesic_dilation(steps=20).reconstruction().residue(),
    "PackedImage": lambda image: np.asarray(morpho.closing(morpho.PackedImage(image))),
    "RunLengthImage": lambda image: np.asarray(morpho.closing(morpho.RunLengthImage(image))),
}


def _of_ndimage(name):
    if morpho.ndimage._HOMES[name] == "_statistics":
        return lambda mask: getattr(morpho.ndimage, name)(mask.view("u1"), mask, [0, 1])
    size = () if name.startswith(("binary", "distance", "label", "find")) else (3,)
    size = {"rank_filter": (2, 3), "percentile_filter": (80, 21)}.get(name, size)
    # A Laplacian is negative in places.
    dtype = "i1" if name == "morphological_laplace" else "u1"
    return lambda mask: getattr(morpho.ndimage, name)(mask.view(dtype), *size)


# Every operator, those of morpho.ndimage too, on a bool image.
ON_A_MASK = CALLS | {f"ndimage.{name}": _of_ndimage(name) for name in morpho.ndimage._HOMES}
ON_A_MASK |= {
    f"rank.{name}": lambda mask, name=name: getattr(morpho.rank, name)(
        mask.view("u1"), np.ones((5,) * mask.ndim), mask=~mask
    )
    for name in ["median", "enhance_contrast", "majority"]
}
_MEASURES = ["centroid", "solidity", "feret_diameter_max", "area_filled", "intensity_median"]
ON_A_MASK |= {
    "periodic label": lambda mask: morpho.label(mask, periodic=True),
    "periodic distance": lambda mask: morpho.distance_transform(mask, periodic=True),
    "holes by rows": lambda mask: morpho.fill_holes(mask, axes=-1),
    "cheapest paths": lambda mask: morpho.geodesic_distance(~mask, mask | True, weights=mask),
    "remove_objects_by_distance": lambda mask: call("remove_objects_by_distance", mask.view("u1")),
    "regionprops": lambda mask: [r.solidity for r in morpho.regionprops(mask.view("u1"))],
    "regionprops_table": lambda mask: morpho.regionprops_table(mask.view("u1"), mask, _MEASURES),
    "relabel_sequential": lambda mask: morpho.relabel_sequential(mask.view("u1"))[0],
}
