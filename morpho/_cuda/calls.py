"""The way in for a call with an argument on a GPU."""

from collections.abc import Callable
from typing import Any

from .._core.arrays import is_on_gpu
from .._operators.call import Arguments
from .._operators.declaration import declaration_of
from . import self_check
from .device import UntriedKernelError
from .job import TO_HOST
from .libraries import CuPy, PyTorch, library_of
from .operators import prepared


def _common_home(arrays: Arguments) -> tuple[CuPy | PyTorch, int]:
    """Return the library and the device that all of a call's images share."""
    homes = {}
    for name, array in arrays.items():
        if not is_on_gpu(array):
            raise TypeError(
                f"{name} is on the host, and another argument on a GPU; move {name} there, or "
                + TO_HOST
            )
        library = library_of(array, name)
        homes[name] = f"in {library.name} on GPU {(device := library.device_of(array))}"
    if len(set(homes.values())) > 1:
        places = ", ".join(f"{name} is {home}" for name, home in homes.items())
        raise TypeError(f"{places}; bring them together, or {TO_HOST}")
    return library, device


def _with_tried_kernels(compute: Callable[[], Any]) -> Any:
    while True:
        try:
            return compute()
        except UntriedKernelError as error:
            kernel = error.kernel
        self_check.check(kernel)


def call_on_gpu(function: Callable[..., Any], given: Arguments) -> Any:
    """Make a call of a declared operator. `given` has the image first, and no defaults."""
    declared = declaration_of(function)
    if declared is None or not declared.gpu:
        raise TypeError(f"{function.__name__} takes no array on a GPU; {TO_HOST}")
    names = list(given)[: declared.images]
    names += [name for name in (*declared.beside, "out") if given.get(name) is not None]
    library, device = _common_home({name: given[name] for name in names})
    # Footprints and numbers are read by Python.
    for name, value in given.items():
        if name not in names and is_on_gpu(value):
            given[name] = library_of(value, name).on_host(value)

    with library.on(device):
        arrays = {name: library.borrowed(given[name], name) for name in names}
        result = _with_tried_kernels(prepared(function, given, arrays))
        if "out" in arrays:
            library.fill(given["out"], result)
            return given["out"]
        if isinstance(result, tuple):
            return tuple(
                part if isinstance(part, int) else library.returned(part) for part in result
            )
        return library.returned(result)
