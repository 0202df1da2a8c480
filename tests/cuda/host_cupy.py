"""A stand-in for the little of CuPy that morpho uses, whose kernels are compiled for the host.

It is stricter than CuPy. Each argument is checked against the kernel's signature, new memory holds
noise, and an array neither computes nor turns into NumPy's unasked.
"""

import contextlib
import ctypes
import hashlib
import itertools
import os
import re
import shutil
import subprocess
import sys
import threading
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np

HERE = Path(__file__).parent
COMPILER = shutil.which(os.environ.get("CXX", "g++"))
_FLAGS = ["-std=c++17", "-shared", "-fPIC", "-ffp-contract=off", "-fno-strict-aliasing", "-pthread"]

# morpho keeps kernels by their device, so each stand-in has its own.
_DEVICES = itertools.count(1000, 10)


def why_no_host_build():
    if sys.platform != "linux":
        return "the host build of the kernels needs Linux"
    return None if COMPILER else "the host build of the kernels needs g++, or CXX"


class KernelError(AssertionError):
    """A launch that would be undefined on a GPU."""


class Array:
    """The stand-in for `cupy.ndarray`."""

    __cuda_array_interface__ = None

    def __init__(self, host, values, device):
        self._host, self._values, self.device = host, values, SimpleNamespace(id=device)
        self.shape, self.dtype = values.shape, values.dtype
        self.size, self.ndim = values.size, values.ndim

    def _like(self, values):
        return Array(self._host, values, self.device.id)

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __bool__(self):
        raise TypeError("An array on a GPU has no truth without a wait")

    def __len__(self):
        return len(self._values)

    def __getitem__(self, index):
        return self._like(self._values[index])

    def transpose(self, *order):
        return self._like(self._values.transpose(*order))

    def reshape(self, *shape):
        assert self._values.flags.c_contiguous, "CuPy would copy"
        return self._like(self._values.reshape(*shape))

    def copy(self):
        return self._host.asarray(self._values)

    def get(self):
        self._host.downloads.append(self._values.nbytes)
        return self._values.copy()


def _packed(argument, parameter, device):
    """Return an argument's bytes as CuPy passes them, if they are what the parameter takes."""
    is_pointer, kind, size = parameter[0], chr(parameter[1]), parameter[2]
    if argument is None or isinstance(argument, Array):
        values = np.empty(0, f"{kind}{size}") if argument is None else argument._values
        # Pixels of any dtype are read as unsigned words.
        fits = not size or (values.itemsize == size and kind in ("u", values.dtype.kind))
        if not is_pointer or not fits or not values.flags.c_contiguous:
            return None
        if argument is not None and argument.device.id != device:
            return None
        return np.array(0 if argument is None else values.ctypes.data, np.uintp)
    value = np.array(argument, np.int64 if isinstance(argument, int) else None)
    fits = value.size == 1 and (value.dtype.kind, value.itemsize) == (kind, size)
    return value if fits and not is_pointer else None


class _Kernel:
    def __init__(self, host, library, name, most_threads):
        self._host, self._name, self._most_threads = host, name, most_threads
        self._body = library[f"call_{name}"]
        numbers = (ctypes.c_int * 96)()
        count = library[f"describe_{name}"](numbers)
        self._parameters = np.reshape(numbers, (-1, 3))[:count].tolist()

    def __call__(self, grid, block, arguments, *, shared_mem=0):
        host, (blocks,), (threads,) = self._host, grid, block
        if not (0 < blocks < 2**31 and threads == self._most_threads and shared_mem <= 48 * 1024):
            raise KernelError(f"{self._name}: a launch of {grid}, {block}, {shared_mem} bytes")
        if len(arguments) != len(self._parameters):
            raise KernelError(f"{self._name} takes {len(self._parameters)} arguments")
        packed = [
            _packed(*pair, host.device) for pair in zip(arguments, self._parameters, strict=True)
        ]
        for number, value in enumerate(packed):
            if value is None:
                raise KernelError(f"{self._name}: argument {number} has the wrong type")
        pointers = (ctypes.c_void_p * len(packed))(*(value.ctypes.data for value in packed))
        hides = host.all_in_flight and self._name == "spread"
        with host.lock:
            host.launches.append(self._name)
            seed = len(host.launches)
            if not host.run(self._body, pointers, blocks, threads, shared_mem, seed, hides):
                raise KernelError(f"{self._name}: threads part ways at a barrier or a shuffle")


@contextlib.contextmanager
def _as_module(host):
    previous, sys.modules["cupy"] = sys.modules.get("cupy"), host
    try:
        yield host
    finally:
        del sys.modules["cupy"]
        if previous:
            sys.modules["cupy"] = previous


class HostCuPy:
    """The stand-in for the module."""

    __version__ = "stand-in"
    ndarray = Array

    def __init__(self, folder, sanitizer=None):
        self._folder, self._sanitizer = Path(folder), sanitizer
        self.lock = threading.Lock()
        self.device = next(_DEVICES)
        self.edit = lambda source: source  # For planted faults.
        self.all_in_flight = False  # Whether a tile sees only the earlier rounds of its neighbours.
        self.multiprocessors = 1
        self.launches, self.downloads = [], []
        self.bytes, self.peak_bytes, self.most_bytes = 0, 0, 2**40
        self.cuda = SimpleNamespace(
            Device=self._device,
            runtime=SimpleNamespace(getDevice=lambda: self.device),
            get_current_stream=lambda: SimpleNamespace(synchronize=lambda: None),
        )
        macros = ["-DFOR_THREAD_SANITIZER"] * (sanitizer == "thread")
        source = (HERE / "host_blocks.cpp").read_text()
        self._blocks = self._compile(source, ["-O2", f"-I{HERE}", *macros])
        self.run = ctypes.CDLL(self._blocks).run_kernel
        self.run.restype = ctypes.c_bool

    def installed(self):
        """Return a context in which `import cupy` gives the stand-in."""
        return _as_module(self)

    def _compile(self, source, flags):
        path = self._folder / f"{hashlib.sha1(repr([source, flags]).encode()).hexdigest()}.so"
        if not path.exists():
            command = [COMPILER, *_FLAGS, "-x", "c++", "-", "-x", "none", *flags, "-o", path]
            done = subprocess.run(command, input=source, text=True, capture_output=True)
            assert not done.returncode, done.stderr[:3000]
        return str(path)

    def RawModule(self, *, code, options):
        kernels = {name: int(most) for most, name in _kernels_in(code)}
        source = self.edit(code) + "".join(f"EXPORT({name})\n" for name in kernels)
        flags = [
            "-O1",
            "-Wall",
            "-Werror",
            "-Wno-unknown-pragmas",
            "-include",
            HERE / "host_build.h",
        ]
        if self._sanitizer:
            flags += [f"-fsanitize={self._sanitizer}", "-g1", "--param=asan-stack=0"]
        macros = [option for option in options if option.startswith("-D")]
        library = ctypes.CDLL(self._compile(source, [*flags, *macros, self._blocks]))
        return SimpleNamespace(
            get_function=lambda name: _Kernel(self, library, name, kernels[name])
        )

    def _device(self, number):
        @contextlib.contextmanager
        def current():
            previous, self.device = self.device, number
            try:
                yield
            finally:
                self.device = previous

        context = current()
        context.attributes = {"MultiProcessorCount": self.multiprocessors}
        return context

    def _release(self, size):
        self.bytes -= size

    def empty(self, shape, dtype):
        values = np.empty(shape, dtype)
        if self.bytes + values.nbytes > self.most_bytes:
            raise MemoryError("Out of memory")
        values.reshape(-1).view(np.uint8).fill(0xA5)
        self.bytes += values.nbytes
        self.peak_bytes = max(self.peak_bytes, self.bytes)
        weakref.finalize(values, self._release, values.nbytes)
        return Array(self, values, self.device)

    def zeros(self, shape, dtype):
        array = self.empty(shape, dtype)
        array._values.fill(0)
        return array

    def asarray(self, values):
        array = self.empty(values.shape, values.dtype)
        np.copyto(array._values, values)
        return array

    def ascontiguousarray(self, array):
        return array if array._values.flags.c_contiguous else array.copy()

    def copyto(self, target, source):
        np.copyto(target._values, source._values, casting="no")

    def cumsum(self, array):
        return self.asarray(np.cumsum(array._values))


def _kernels_in(code):
    """Return each kernel's threads in a block, and its name."""
    found = re.findall(r"^KERNEL\((\w+),.*\)\n(\w+)", code, re.MULTILINE)
    return [(256 if most == "THREADS" else most, name) for most, name in found]


def kernel_names(code):
    return [name for _, name in _kernels_in(code)]
