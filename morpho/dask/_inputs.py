"""Checks the images of a call, and makes Dask arrays of them without loading any."""

import math
import mmap
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.utils import parse_bytes

from .._core.arrays import Array, as_image, check_dtype, check_shape, is_masked_array
from .._core.slices import Index, Region
from ._chunked.grid import Chunks, rechunked

# Results have up to 8 bytes a pixel whatever the input has, so chosen chunks are bounded in pixels.
MOST_PIXELS_A_CHUNK = 1 << 24


def _mapping_of(value: Any) -> np.memmap | None:
    """Return the memory map of a file that an array is a view of, if any."""
    while isinstance(value, np.ndarray):
        if isinstance(value, np.memmap) and isinstance(value.base, mmap.mmap):
            return value
        value = value.base
    return None


def _mapped_again(path: str, start: int, dtype: np.dtype, shape: Index, strides: Index) -> Any:
    return _Stored(np.ndarray(shape, dtype, np.memmap(path, mode="r"), start, strides))


class _Stored:
    """An array on disk, which Dask can only slice. It would copy or hash the array itself."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self.shape, self.dtype, self.ndim = source.shape, source.dtype, len(source.shape)

    def __getitem__(self, region: Region) -> Array:
        return np.asarray(self._source[region])

    def __reduce__(self) -> tuple[Any, ...]:
        """Let another process map the file itself, if all the pixels are in it."""
        source, mapping = self._source, _mapping_of(self._source)
        if mapping is None or mapping.mode == "c" or not mapping.filename:
            return _Stored, (source,)
        start = mapping.offset + source.ctypes.data - mapping.ctypes.data
        return _mapped_again, (mapping.filename, start, self.dtype, self.shape, source.strides)


def _chosen_chunks(value: Any) -> Chunks:
    """Return chunks of a moderate size, which follow those of the store."""
    encoding = getattr(value, "encoding", {})  # Of a DataArray from Zarr or netCDF.
    stored = encoding.get("chunks") or encoding.get("chunksizes") or getattr(value, "chunks", None)
    configured = parse_bytes(dask.config.get("array.chunk-size"))
    return da.core.normalize_chunks(
        "auto",
        value.shape,
        min(configured, MOST_PIXELS_A_CHUNK * value.dtype.itemsize),
        value.dtype,
        stored if stored and len(stored) == len(value.shape) else None,
    )


def _from_array(value: Any, name: str, like: da.Array) -> da.Array:
    is_masked = is_masked_array(value)
    is_stored = not is_masked and (
        _mapping_of(value) is not None
        or (hasattr(value, "chunks") and isinstance(getattr(value, "dtype", None), np.dtype))
    )
    if is_masked:
        as_image(value.data, name)
    elif is_stored:
        check_dtype(value.dtype, name)
    else:
        value = as_image(value, name)
    chunks: Any = -1
    if like is not None and value.shape[: like.ndim] == like.shape:
        chunks = like.chunks + value.shape[like.ndim :]
    elif math.prod(value.shape):
        chunks = _chosen_chunks(value)
    if not is_stored:
        return da.from_array(value, chunks, asarray=False)
    meta = np.empty((0,) * len(value.shape), value.dtype)
    return da.from_array(_Stored(value), chunks, name=False, meta=meta)


def as_lazy(value: Any, name: str = "image", like: da.Array = None, of: str = "image") -> da.Array:
    """Return a checked Dask array without empty chunks, with the shape and chunks of `like`.

    An `intensity_image` may have a further axis, of channels, which gets one chunk.
    """
    if dask.is_dask_collection(value) and isinstance(getattr(value, "data", None), da.Array):
        value = value.data  # Of an xarray.DataArray.
    if not isinstance(value, da.Array):
        value = _from_array(value, name, like)
    check_dtype(value.dtype, name)
    if value.ndim == 0:
        raise ValueError(f"{name} is a scalar; it must have at least one dimension")
    if any(map(math.isnan, value.shape)):
        raise ValueError(f"{name} has unknown chunk sizes; call {name}.compute_chunk_sizes() first")
    if like is not None and (name != "intensity_image" or value.shape[:-1] != like.shape):
        check_shape(value, name, like.shape, of)
    if not value.size:
        return da.from_array(np.empty(value.shape, value.dtype), chunks=-1)
    if like is None:
        return rechunked(value, tuple(tuple(filter(None, sizes)) for sizes in value.chunks))
    return rechunked(value, like.chunks + tuple((size,) for size in value.shape[like.ndim :]))


def as_lazy_pair(seed: Any, mask: Any) -> tuple[da.Array, da.Array]:
    """Give a seed and its mask the same chunks: the mask's, if it has any."""
    if isinstance(seed, da.Array) and not hasattr(mask, "chunks"):
        seed = as_lazy(seed, "seed")
        return seed, as_lazy(mask, "mask", seed, "seed")
    mask = as_lazy(mask, "mask")
    return as_lazy(seed, "seed", mask, "mask"), mask


def slice_shape(image: da.Array, axes: Any) -> Index:
    """Return the shape of a slice of a stack whose spatial `axes` come last, or the image's."""
    return image.shape if axes is None else image.shape[-len(axes) :]


def stand_in(array: da.Array, axes: Any = None) -> Array:
    """Return one pixel, on which an in-memory call checks its arguments and shows its dtype."""
    return np.zeros((1,) * len(slice_shape(array, axes)), array.dtype)
