"""Compiles and launches kernels. CuPy does both, and is imported only when it is first needed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._core.arrays import Array

DeviceArray = Any  # A cupy.ndarray.

THREADS = 256  # In a block, unless a kernel says otherwise.
# Twice the threads that a multiprocessor can hold. Larger grids only add to the launch's cost.
_THREADS_A_MULTIPROCESSOR = 4096
_SHAPE = np.dtype([(name, np.int64) for name in ("slices", "depth", "height", "width")])
TYPE = np.dtype([("kind", np.int32), ("bytes", np.int32)])


def cupy() -> ModuleType:
    try:
        import cupy  # type: ignore[import-not-found, import-untyped, unused-ignore]
    except ImportError as error:
        raise ImportError(
            "arrays on a GPU need CuPy; install morpho-image[cuda12] or morpho-image[cuda13], "
            "for your version of CUDA"
        ) from error
    return cupy


class Program(NamedTuple):
    """A file of `kernels/`, and the macros with which it is compiled."""

    name: str
    macros: tuple[tuple[str, int | str], ...] = ()

    @property
    def source(self) -> str:
        folder = Path(__file__).with_name("kernels")
        return "".join((folder / f).read_text("utf-8") for f in ("common.cuh", f"{self.name}.cu"))

    @property
    def options(self) -> tuple[str, ...]:
        # Fused multiply-adds would round differently from the CPU.
        return "--std=c++17", "--fmad=false", *(f"-D{name}={value}" for name, value in self.macros)


class Kernel(NamedTuple):
    device: int
    program: Program
    name: str


class UntriedKernelError(Exception):
    """Ends a call that has come to a kernel that was never compared with the CPU on this device."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel


_trusted: set[Kernel] = set()
_on_trial: ContextVar[Kernel | None] = ContextVar("on_trial", default=None)
kernel_on_trial = _on_trial.get


@contextmanager
def trial(kernel: Kernel) -> Iterator[None]:
    """Let untried kernels run. Unless the block raises, this one is trusted from then on."""
    token = _on_trial.set(kernel)
    try:
        yield
    finally:
        _on_trial.reset(token)
    _trusted.add(kernel)


@cache
def _module(_device: int, program: Program) -> Any:
    return cupy().RawModule(code=program.source, options=program.options)


@cache
def _compiled(kernel: Kernel) -> tuple[Any, int]:
    """Return the function, and the most threads that its grid should have."""
    multiprocessors = cupy().cuda.Device(kernel.device).attributes["MultiProcessorCount"]
    function = _module(kernel.device, kernel.program).get_function(kernel.name)
    return function, multiprocessors * _THREADS_A_MULTIPROCESSOR


def launch(
    program: Program,
    name: str,
    threads: int,
    *arguments: Any,
    block: int = THREADS,
    shared_bytes: int = 0,
) -> None:
    """Run a kernel on the current stream, with work for this many threads.

    CuPy passes the arguments' bytes unchecked. A Python int is an i64, a float is a double, and
    None is a null pointer; any other scalar must be NumPy's. A struct is an array of one record.
    """
    kernel = Kernel(cupy().cuda.runtime.getDevice(), program, name)
    if kernel not in _trusted and not kernel_on_trial():
        raise UntriedKernelError(kernel)
    function, most_threads = _compiled(kernel)
    blocks = math.ceil(min(threads, most_threads) / block)
    function((blocks,), (block,), arguments, shared_mem=shared_bytes)


def shape_of(stack: DeviceArray) -> Array:
    """Return the kernels' `Shape`."""
    slices, *spatial = stack.shape
    return np.array((slices, *[1] * (3 - len(spatial)), *spatial), _SHAPE)


@lru_cache
def type_of(dtype: np.dtype) -> Array:
    """Return the kernels' `Type`."""
    return np.array((ord(dtype.kind), dtype.itemsize), TYPE)


def bits_of(value: Any, dtype: np.dtype) -> np.uint64:
    """Return a pixel as kernels take it."""
    return np.uint64(np.array(value, dtype).view(f"u{dtype.itemsize}"))


def empty(shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
    return cupy().empty(shape, dtype)


def zeros(shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
    return cupy().zeros(shape, dtype)


def uploaded(array: Array) -> DeviceArray:
    return cupy().asarray(np.ascontiguousarray(array))
