"""What `morpho info` and `morpho demo --gpu` ask of the GPU."""

from collections.abc import Callable

from .._core.arrays import Array
from .device import DeviceArray, cupy, uploaded


def why_no_gpu() -> str | None:
    """Return None if CuPy has a device to work on."""
    try:
        return None if cupy().cuda.runtime.getDeviceCount() else "CUDA finds no device"
    except (ImportError, RuntimeError) as error:  # CUDA's errors are RuntimeErrors.
        return str(error)


def describe_gpu() -> str:
    """Name the current GPU, or say why there is none."""
    if reason := why_no_gpu():
        return f"none ({reason})"
    runtime = cupy().cuda.runtime
    facts = runtime.getDeviceProperties(runtime.getDevice())
    name, memory = facts["name"].decode(), facts["totalGlobalMem"] / 2**30
    return (
        f"{name}, {memory:.0f} GiB, sm_{facts['major']}{facts['minor']}, CuPy {cupy().__version__}"
    )


def resident_job(
    operator: Callable[[DeviceArray], DeviceArray], image: Array
) -> Callable[[], DeviceArray]:
    """Return a job to time: it runs on a copy of the image that stays on the GPU, and waits.

    Its kernels have been compiled. `get()` brings its result to the host.
    """
    resident = uploaded(image)

    def job() -> DeviceArray:
        result = operator(resident)
        cupy().cuda.get_current_stream().synchronize()
        return result

    job()
    return job
