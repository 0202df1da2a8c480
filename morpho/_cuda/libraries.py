"""The libraries whose arrays are taken: how CuPy borrows their devices, streams and memory."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from .._core.arrays import Array
from .device import DeviceArray, cupy
from .job import TO_HOST


class CuPy:
    name = "CuPy"

    def device_of(self, array: Any) -> int:
        return array.device.id

    @contextmanager
    def on(self, device: int) -> Iterator[None]:
        """Make CuPy work on this device, and on the library's current stream there."""
        with cupy().cuda.Device(device):
            yield

    def borrowed(self, array: Any, name: str) -> DeviceArray:
        return array

    def on_host(self, array: Any) -> Array:
        return array.get()

    def returned(self, result: DeviceArray) -> Any:
        return cupy().ascontiguousarray(result)

    def fill(self, out: Any, result: DeviceArray) -> None:
        cupy().copyto(out, result)


class PyTorch:
    name = "PyTorch"

    def __init__(self) -> None:
        self._torch = sys.modules["torch"]

    def device_of(self, array: Any) -> int:
        return array.device.index

    def _allocate(self, size: int) -> Any:
        cuda, owner = cupy().cuda, self._torch.empty(size, dtype=self._torch.uint8, device="cuda")
        memory = cuda.UnownedMemory(owner.data_ptr(), size, owner, owner.device.index)
        return cuda.MemoryPointer(memory, 0)

    @contextmanager
    def on(self, device: int) -> Iterator[None]:
        # All work is on PyTorch's stream, so memory may be reused as soon as Python lets go of it.
        # That memory is PyTorch's too, since its cache may hold most of the device's.
        cuda, handle = cupy().cuda, self._torch.cuda.current_stream(device).cuda_stream
        stream = SimpleNamespace(__cuda_stream__=lambda: (0, handle))
        with (
            self._torch.cuda.device(device),
            cuda.Device(device),
            cuda.Stream.from_external(stream),
            cuda.using_allocator(self._allocate),
        ):
            yield

    def borrowed(self, array: Any, name: str) -> DeviceArray:
        if array.requires_grad and self._torch.is_grad_enabled():
            raise TypeError(
                f"{name} requires a gradient, which morpho cannot give; pass {name}.detach(), or "
                "call under torch.no_grad()"
            )
        if array.is_floating_point() and array.itemsize <= 2 and array.dtype != self._torch.half:
            raise TypeError(f"{name} has dtype {array.dtype}; convert it, as with {name}.float()")
        # DLPack has no way to say that a view is negated.
        return cupy().from_dlpack(array.detach().resolve_neg())

    def on_host(self, array: Any) -> Array:
        return array.numpy(force=True)

    def returned(self, result: DeviceArray) -> Any:
        # Only a tensor that owns its memory can be resized, or heeds `record_stream`.
        return self._torch.from_dlpack(result).clone(memory_format=self._torch.contiguous_format)

    def fill(self, out: Any, result: DeviceArray) -> None:
        out.copy_(self._torch.from_dlpack(result))


def library_of(array: Any, name: str) -> CuPy | PyTorch:
    if isinstance(array, getattr(sys.modules.get("torch"), "Tensor", ())):
        return PyTorch()
    if isinstance(array, cupy().ndarray):
        return CuPy()
    raise TypeError(
        f"{name} is a {type(array).__name__} on a GPU; wrap it with cupy.asarray, or {TO_HOST}"
    )
