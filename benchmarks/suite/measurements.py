"""The measurements of objects."""

from functools import partial

import morpho
import numpy as np
from morpho import ndimage

from .harness import _Family, bind, grid
from .pictures import mirrored, specks, stain


def table(properties):
    def prepare(labels):
        image = mirrored(stain(), len(labels))
        return partial(morpho.regionprops_table, labels, image, properties.split())

    return prepare


def by_label(function):
    def prepare(labels):
        index = np.arange(1, labels.max() + 1)
        return partial(function, mirrored(stain(), len(labels)), labels, index)

    return prepare


def loop(labels):
    return [(r.area, r.centroid, r.eccentricity) for r in morpho.regionprops(labels)]


def solids(properties, **options):
    def prepare(labels):
        volume = np.stack([np.roll(labels[:256, :256], z // 2, axis=0) for z in range(16)])
        return partial(morpho.regionprops_table, volume, None, properties.split(), **options)

    return prepare


def scattered(labels):
    shuffled = np.random.default_rng(0).permutation(labels.ravel()).reshape(labels.shape)
    return table("solidity feret_diameter_max")(shuffled)


def label_a_pixel(labels):
    each = np.random.default_rng(0).permutation(labels.size).reshape(labels.shape)
    return by_label(ndimage.mean)(each)


class Measurements(_Family):
    calls = {
        "places": table("area centroid bbox"),
        "intensities": table("intensity_mean intensity_std intensity_max intensity_median"),
        "moments": table("axis_major_length moments_hu moments_weighted_central"),
        "shapes": table("perimeter solidity feret_diameter_max area_filled"),
        "circularity": table("circularity"),
        "feret_diameter_min": table("feret_diameter_min"),
        "radius_inscribed": table("radius_inscribed"),
        "principal_axes": table("principal_axes"),
        "sums and percentiles": table("intensity_sum intensity_p5 intensity_p95"),
        "scattered hulls": scattered,
        "3-D shapes": solids("solidity euler_number"),
        "surface_area": solids("surface_area sphericity"),
        "a stack of planes": solids("label area centroid", axes=(1, 2)),
        "regionprops in a loop": bind(loop),
        "perimeter": lambda labels: partial(morpho.perimeter, labels > 0),
        "perimeter_crofton": bind(morpho.perimeter_crofton),
        "euler_number": bind(morpho.euler_number),
        "relabel_sequential": bind(morpho.relabel_sequential),
        "ndimage.mean": by_label(ndimage.mean),
        "ndimage.mean, a label a pixel": label_a_pixel,
        "ndimage.variance": by_label(ndimage.variance),
        "ndimage.median": by_label(ndimage.median),
        "ndimage.extrema": by_label(ndimage.extrema),
        "ndimage.center_of_mass": by_label(ndimage.center_of_mass),
    }
    params = grid(calls, dtypes=["int32"])

    def picture(self, side):
        return morpho.label(specks(side))
