"""Inputs for all the benchmarks, from images that ship with scikit-image. Do not modify them."""

from functools import cache

import numpy as np
from skimage import data


def mirrored(image, height, width=None):
    """Extend or crop `image` to a shape, by default a square."""
    shape = (height, width or height)
    widths = [(0, max(0, want - have)) for want, have in zip(shape, image.shape, strict=True)]
    return np.ascontiguousarray(np.pad(image, widths, "symmetric")[: shape[0], : shape[1]])


@cache
def retina():
    """A smooth 8-bit photograph, 1411 px square."""
    return data.retina()[..., 1]


@cache
def stain():
    """Finely textured tissue, bright on dark, 8-bit and 512 px square."""
    from skimage.color import rgb2gray

    return (255 - 255 * rgb2gray(data.immunohistochemistry())).astype(np.uint8)


@cache
def blobs(side):
    """A mask of large, round objects."""
    return data.binary_blobs(side, 0.05, rng=0)


def specks(side):
    """A mask of many small, ragged objects."""
    tissue = mirrored(stain(), side)
    return tissue > np.median(tissue)


def dithered(image):
    """A mask of single pixels, whose density follows the image's brightness."""
    from PIL import Image

    return np.asarray(Image.fromarray(image).convert("1")).view(np.uint8) > 0


def volume_of(image, depth, side):
    """Stack square crops that drift across `image`."""
    return np.stack([image[z : z + side, 2 * z : 2 * z + side] for z in range(depth)])


def box(side, ndim=2):
    return np.ones((side,) * ndim, np.uint8)


def border_seed(mask):
    """Return the seed that fills holes in a reconstruction by erosion."""
    seed = mask.copy()
    seed[1:-1, 1:-1] = mask.max()
    return seed


def dome_seed(mask):
    """Return the seed that levels peaks by 40 in a reconstruction by dilation."""
    return np.maximum(mask, 40) - 40


def serpentine(side):
    """Return a seed and a mask between which the only path is one pixel wide and fills a square."""
    maze = np.zeros((side, side), np.uint8)
    maze[::2] = maze[1::4, -1] = maze[3::4, 0] = 200
    entrance = np.zeros_like(maze)
    entrance[0, 0] = 200
    return entrance, maze
