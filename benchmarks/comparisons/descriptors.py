"""Shape descriptors, filters on the max-tree, and path openings."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import diplib as dip
import edt
import morpho
import numpy as np
import SimpleITK as sitk

from suite.pictures import volume_of

from .corners import porous
from .rows import Pictures, Row, cells_of


def _column(labels: np.ndarray, name: str) -> np.ndarray:
    return morpho.regionprops_table(labels, properties=[name])[name]


def _surfaces(labels: np.ndarray) -> list[float]:
    shapes = sitk.LabelShapeStatisticsImageFilter()
    shapes.Execute(sitk.GetImageFromArray(labels))
    return [shapes.GetPerimeter(label) for label in shapes.GetLabels()]


def _near_on_average(ours: Any, theirs: Any) -> bool:
    return bool(np.isclose(np.mean(ours), np.mean(theirs), 0.05))


def _trees(image: np.ndarray) -> Iterator[Row]:
    import higra as hg

    def max_tree() -> tuple[Any, np.ndarray]:
        tree, levels = hg.component_tree_max_tree(hg.get_4_adjacency_graph(image.shape), image)
        return tree, levels.astype(float)

    def pruned(attribute: Callable[..., np.ndarray], threshold: float) -> np.ndarray:
        tree, levels = max_tree()
        dropped = attribute(tree, levels) < threshold
        dropped[: tree.num_leaves()] = True
        return hg.reconstruct_leaf_data(tree, levels, dropped)

    yield Row(
        "`attribute_opening`, inertia",
        partial(morpho.attribute_opening, image, "inertia", 0.2871),
        {"Higra": partial(pruned, lambda tree, _: hg.attribute_moment_of_inertia(tree), 0.2871)},
    )
    yield Row(
        "`attribute_opening`, volume",
        partial(morpho.attribute_opening, image, "volume", 5000),
        {
            "Higra": partial(pruned, hg.attribute_volume, 5000),
            "DIPlib": partial(dip.VolumeOpening, image, filterSize=5000, connectivity=1),
        },
    )
    yield Row(
        "`extinction_values`",
        partial(morpho.extinction_values, image),
        {"Higra": lambda: hg.attribute_dynamics(*max_tree())},
        lambda ours, theirs: ours.max() == theirs.max(),
    )


def _agree_inside(length: int, ours: np.ndarray, theirs: Any) -> bool:
    """DIPlib has other borders, and in 3-D six more cones."""
    inside = (slice(length, -length),) * ours.ndim
    compare = np.equal if ours.ndim == 2 else np.less_equal
    return bool(compare(ours[inside], np.asarray(theirs)[inside]).all())


def descriptors(p: Pictures) -> Iterator[Row]:
    cells, grains = (
        cells_of(image, count).astype(np.uint32)
        for image, count in [(p.tissue, 10000), (porous(), 3000)]
    )
    yield Row(
        "`feret_diameter_min`",
        partial(_column, cells, "feret_diameter_min"),
        {
            "DIPlib": lambda: np.asarray(dip.MeasurementTool.Measure(cells, features=["Feret"]))[
                :, 1
            ]
        },
        _near_on_average,
    )
    yield Row(
        "`surface_area`",
        partial(_column, grains, "surface_area"),
        {"ITK": partial(_surfaces, grains)},
        _near_on_average,
    )
    yield from _trees(p.tissue[:1024, :1024].copy())
    vessels = 255 - p.photo[:1400, :1400]
    for image, length in [(vessels, 20), (vessels, 50), (volume_of(p.tissue, 24, 256), 8)]:
        yield Row(
            f"`path_opening`, length {length}, {image.ndim}-D",
            partial(morpho.path_opening, image, length),
            {"DIPlib": partial(dip.PathOpening, image, length=length)},
            partial(_agree_inside, length),
        )
    yield Row(
        "signed distance",
        partial(morpho.distance_transform, p.blobs, signed=True, dtype=np.float32),
        {"edt": partial(edt.sdf, p.blobs, parallel=morpho.get_workers())},
        np.allclose,
    )
