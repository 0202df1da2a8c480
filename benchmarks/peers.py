"""Time morpho beside the fastest peer, and print the manual's table in Markdown.

    pip install ".[peers]"
    python benchmarks/peers.py [GROUP ...]

Every library may use all cores and allocates its own result. A row holds when morpho's result
agrees with the first peer's and its speed-up meets the target. Exits 1 when a row does not.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cv2
import diplib as dip
import fill_voids
import morpho
import numpy as np
import SimpleITK as sitk
import skimage
from skimage import morphology as ski

sys.path.insert(0, str(Path(__file__).resolve().parent))  # `python -P` leaves it out.
from measuring import Job, best_time, hardware
from suite.pictures import (
    blobs,
    border_seed,
    box,
    dome_seed,
    mirrored,
    retina,
    serpentine,
    specks,
    stain,
    volume_of,
)

LIBRARIES = {
    "morpho": morpho.__version__,
    "NumPy": np.__version__,
    "scikit-image": skimage.__version__,
    "OpenCV": cv2.__version__,
    "DIPlib": dip.__version__,
    "SimpleITK": sitk.__version__,
    "fill-voids": version("fill-voids"),
}
SQUARE = box(3)


@dataclass
class Row:
    name: str
    target: float
    ours: Job
    peers: dict[str, Job]
    same: Callable[[Any, Any], bool] = np.array_equal


@dataclass
class Pictures:
    """Real 8-bit images: `small` about 1024 px square, the others about 2048."""

    small: np.ndarray
    photo: np.ndarray
    tissue: np.ndarray
    blobs: np.ndarray


def standard_pictures() -> Pictures:
    return Pictures(
        small=mirrored(retina()[200:, 200:], 1024),
        photo=mirrored(retina(), 2048),
        tissue=mirrored(stain(), 2048),
        blobs=blobs(2048),
    )


def dip_footprint(footprint: np.ndarray) -> Any:
    if footprint.all():
        return dip.SE(list(footprint.shape[::-1]), "rectangular")
    return dip.SE(dip.Image(footprint.astype(bool)))


def opencv_geodesic_erosion(seed: np.ndarray, mask: np.ndarray, steps: int) -> np.ndarray:
    current, scratch = seed.copy(), np.empty_like(seed)
    for _ in range(steps):
        cv2.erode(current, SQUARE, dst=scratch)
        cv2.max(scratch, mask, dst=current)
    return current


def opencv_alternating(image: np.ndarray, max_radius: int) -> np.ndarray:
    for radius in range(1, max_radius + 1):
        for operation in (cv2.MORPH_OPEN, cv2.MORPH_CLOSE):
            image = cv2.morphologyEx(image, operation, box(2 * radius + 1))
    return image


def opencv_ultimate_erosion(image: np.ndarray) -> np.ndarray:
    residue, size = np.zeros_like(image), np.zeros(image.shape, np.int32)
    for step in range(1, max(image.shape)):
        eroded = cv2.erode(image, SQUARE)
        drop = cv2.subtract(image, eroded)
        if not cv2.hasNonZero(drop):
            break
        np.copyto(size, step, where=drop > residue)
        residue, image = cv2.max(residue, drop), eroded
    return size


def opencv_quasi_distance(image: np.ndarray) -> np.ndarray:
    size = opencv_ultimate_erosion(image).astype(np.uint16)
    while not np.array_equal(size, lowered := cv2.min(size, cv2.erode(size, SQUARE) + 1)):
        size = lowered
    return size


def chains(p: Pictures) -> Iterator[Row]:
    for dtype, target in [("uint8", 12), ("uint16", 10), ("float32", 10), ("float64", 10)]:
        mask = p.small.astype(dtype)
        args = (border_seed(mask), mask, 512)
        peers = {"OpenCV": partial(opencv_geodesic_erosion, *args)}
        yield Row(
            f"512 geodesic steps {dtype}", target, partial(morpho.geodesic_erosion, *args), peers
        )
    for dtype, target in [("uint8", 2.5), ("uint16", 2), ("float32", 1.5), ("float64", 1.5)]:
        image = p.photo.astype(dtype)
        peers = {"OpenCV": partial(cv2.erode, image, SQUARE)}
        yield Row(f"erosion 3x3 {dtype}", target, partial(morpho.erosion, image, SQUARE), peers)
    tiny = p.small[:64, :64].copy()
    peers = {"OpenCV": partial(cv2.erode, tiny, SQUARE)}
    yield Row("erosion 3x3, 64 px square", 0.5, partial(morpho.erosion, tiny, SQUARE), peers)


def reconstruction_row(
    name: str, target: float, seed: np.ndarray, mask: np.ndarray, method: str
) -> Row:
    itk = sitk.ReconstructionByDilation if method == "dilation" else sitk.ReconstructionByErosion
    peers = {
        "DIPlib": partial(dip.MorphologicalReconstruction, seed, mask, mask.ndim, method),
        "ITK": partial(itk, sitk.GetImageFromArray(seed), sitk.GetImageFromArray(mask), True),
    }
    return Row(
        name, target, partial(morpho.reconstruction, seed, mask, method, dtype=mask.dtype), peers
    )


def reconstruction(p: Pictures) -> Iterator[Row]:
    for dtype, target in [("uint8", 35), ("uint16", 20), ("float32", 12)]:
        mask = p.tissue.astype(dtype)
        yield reconstruction_row(
            f"domes, tissue {dtype}", target, dome_seed(mask), mask, "dilation"
        )
    yield reconstruction_row("fill, tissue uint8", 35, border_seed(p.tissue), p.tissue, "erosion")
    noise = np.random.default_rng(0).integers(0, 256, p.small.shape, dtype=np.uint8)
    yield reconstruction_row("fill, noise uint8", 15, border_seed(noise), noise, "erosion")
    entrance, maze = serpentine(len(p.small))
    yield reconstruction_row("one-pixel serpentine", 1, entrance, maze, "dilation")
    volume = volume_of(p.tissue, 64, 256)
    yield reconstruction_row("domes, volume uint8", 8, dome_seed(volume), volume, "dilation")


def footprints(p: Pictures) -> Iterator[Row]:
    shapes = {
        "15x15": box(15),
        "101x101": box(101),
        "disk(5)": ski.disk(5),
        "disk(25)": ski.disk(25),
    }
    for dtype, targets in [("uint8", (2.5, 6, 2.5, 12)), ("float32", (2, 5, 2.5, 8))]:
        image = p.photo.astype(dtype)
        for (name, shape), target in zip(shapes.items(), targets, strict=True):
            peers = {
                "OpenCV": partial(cv2.erode, image, shape),
                "DIPlib": partial(dip.Erosion, image, dip_footprint(shape)),
            }
            yield Row(
                f"erosion {name} {dtype}", target, partial(morpho.erosion, image, shape), peers
            )
    image, disk = p.photo.astype(np.uint16), ski.disk(15)
    peers = {"OpenCV": partial(cv2.morphologyEx, image, cv2.MORPH_TOPHAT, disk)}
    yield Row("white top-hat disk(15) uint16", 6, partial(morpho.white_tophat, image, disk), peers)
    ours = partial(morpho.alternating_sequential_filter, p.small, 11)
    yield Row(
        "alternating filter to radius 11",
        2.5,
        ours,
        {"OpenCV": partial(opencv_alternating, p.small, 11)},
    )
    volume = volume_of(image, 128, 256)
    for name, shape, target in [
        ("3x3x3", np.ones((3, 3, 3), bool), 12),
        ("ball(3)", ski.ball(3), 20),
    ]:
        peers = {"DIPlib": partial(dip.Erosion, volume, dip_footprint(shape))}
        yield Row(f"erosion {name} uint16", target, partial(morpho.erosion, volume, shape), peers)


def distances(p: Pictures) -> Iterator[Row]:
    peers = {"OpenCV": partial(opencv_ultimate_erosion, p.small)}
    yield Row("ultimate erosion uint8", 15, lambda: morpho.ultimate_erosion(p.small)[1], peers)
    peers = {"OpenCV": partial(opencv_quasi_distance, p.small)}
    yield Row("quasi-distance uint8", 15, partial(morpho.quasi_distance, p.small), peers)
    peers = {
        "OpenCV": partial(
            cv2.distanceTransform, p.blobs.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE
        )
    }
    ours = partial(morpho.distance_transform, p.blobs, dtype=np.float32)
    yield Row("Euclidean distance", 2.5, ours, peers, np.allclose)
    for name, target, args in [
        ("isotropic_dilation", 40, (p.blobs, 10)),
        ("h_maxima", 50, (p.small, 10)),
        ("local_maxima", 5, (p.small,)),
    ]:
        yield skimage_row(name, target, *args)


def skimage_row(name: str, target: float, *args: Any, **kwargs: Any) -> Row:
    ours, theirs = (partial(getattr(module, name), *args, **kwargs) for module in (morpho, ski))
    return Row(" ".join([name, *map(str, kwargs.values())]), target, ours, {"scikit-image": theirs})


def binary(p: Pictures) -> Iterator[Row]:
    mask = specks(len(p.tissue))
    for name, shape, target in [
        ("3x3", SQUARE, 2.5),
        ("101x101", box(101), 12),
        ("disk(25)", ski.disk(25), 40),
    ]:
        peers = {"OpenCV": partial(cv2.dilate, mask.view(np.uint8), shape)}
        yield Row(f"dilation {name} bool", target, partial(morpho.dilation, mask, shape), peers)
    peers = {"OpenCV": partial(cv2.dilate, mask.view(np.uint8), SQUARE)}
    yield Row(
        "dilation 3x3 packed", 8, partial(morpho.dilation, morpho.PackedImage(mask), SQUARE), peers
    )
    peers = {"OpenCV": partial(cv2.dilate, p.blobs.view(np.uint8), box(101))}
    yield Row(
        "dilation 101x101 runs",
        8,
        partial(morpho.dilation, morpho.RunLengthImage(p.blobs), box(101)),
        peers,
    )
    quarter = p.blobs[:768, :768].copy()
    yield skimage_row("skeletonize", 25, p.blobs)
    yield skimage_row("skeletonize", 10, quarter, method="lee")
    yield skimage_row("thin", 50, quarter)
    yield skimage_row("medial_axis", 3, quarter, rng=0)


def components(p: Pictures) -> Iterator[Row]:
    mask = specks(len(p.tissue))
    peers = {
        "scikit-image": partial(ski.label, mask),
        "OpenCV": partial(cv2.connectedComponents, mask.view(np.uint8)),
    }
    yield Row("label", 1.2, partial(morpho.label, mask), peers)
    peers = {"DIPlib": partial(dip.BinaryAreaOpening, mask, 64, 1)}
    yield Row(
        "remove_small_objects", 5, partial(morpho.remove_small_objects, mask, max_size=63), peers
    )
    peers = {
        "fill-voids": partial(fill_voids.fill, mask),
        "DIPlib": partial(dip.FillHoles, mask, 1),
    }
    yield Row("fill_holes bool", 6, partial(morpho.fill_holes, mask), peers)
    peers = {"DIPlib": partial(dip.AreaOpening, p.small, None, 64, 1)}
    yield Row("area_opening uint8", 3, partial(morpho.area_opening, p.small, 64), peers)
    yield skimage_row("flood", 3, p.photo, (1000, 1000), tolerance=40)


GROUPS = {
    group.__name__: group
    for group in (chains, reconstruction, footprints, distances, binary, components)
}


def milliseconds(seconds: float) -> str:
    return np.format_float_positional(seconds * 1e3, 3, fractional=False, trim="-")


def holds(row: Row) -> bool:
    """Measure one row, print it, and say whether it meets its target."""
    right = row.same(np.asarray(row.ours()), np.asarray(next(iter(row.peers.values()))()))
    ours = best_time(row.ours)
    theirs, peer = min((best_time(job), name) for name, job in row.peers.items())
    ours, theirs = min(ours, best_time(row.ours)), min(theirs, best_time(row.peers[peer]))
    fault = "wrong result" if not right else "missed" if theirs / ours < row.target else ""
    cells = [row.name, milliseconds(ours), peer, milliseconds(theirs), f"{theirs / ours:.1f}x"]
    target = f"{row.target}x, **{fault}**" if fault else f"{row.target}x"
    print("|", " | ".join([*cells, target]), "|", flush=True)
    return not fault


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}")
    groups = parser.parse_args().groups or list(GROUPS)
    if unknown := [group for group in groups if group not in GROUPS]:
        parser.error(f"there is no group {unknown[0]!r}; use any of {', '.join(GROUPS)}")
    pictures = standard_pictures()
    print("| Operation | morpho (ms) | Fastest peer | Peer (ms) | Speed-up | Target |")
    print("| --- | ---: | --- | ---: | ---: | ---: |")
    held = [holds(row) for group in groups for row in GROUPS[group](pictures)]
    print(f"\n{sum(held)} of {len(held)} rows meet their targets.")
    print(f"Measured on {hardware()}, with")
    print(", ".join(f"{name} {number}" for name, number in LIBRARIES.items()) + ".")
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
