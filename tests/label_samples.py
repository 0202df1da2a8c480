"""Random label images for the measurements."""

import numpy as np
from scipy import ndimage as ndi
from skimage import measure


def blobs(rng, shape, count=6):
    """Return labels with holes, islands and gaps in their numbers."""
    field = ndi.uniform_filter(rng.random(shape), 4)
    labels = np.digitize(field, np.quantile(field, np.linspace(0.2, 0.8, count))) // 2
    labels = measure.label(labels) % 11 * 3
    return np.where(rng.random(shape) < 0.04, 0, labels).astype(np.int32)


def small_shapes(rng, ndim, count):
    """Return many tiny objects, most of them symmetric or thin, one below the other."""
    masks = rng.random((count, *(4,) * ndim)) < rng.random((count, *(1,) * ndim)) ** 2
    masks[::3] |= masks[::3, ::-1]
    masks[::4] |= masks[::4].swapaxes(1, 2)
    masks[::5] = masks[::5] * (np.arange(4) < 3)
    return (masks * np.arange(1, count + 1).reshape(-1, *(1,) * ndim)).reshape(-1, *masks.shape[2:])
