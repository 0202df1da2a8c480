"""NVRTC compiles every kernel for every architecture, and CuPy has what the stand-in has.

Neither needs a GPU or its driver.
"""

import inspect
import re
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter
from pathlib import Path

import pytest
from host_cupy import Array, kernel_names
from programs import PROGRAMS

from morpho._cuda import device, report

cupy = pytest.importorskip("cupy", reason="needs CuPy, which imports without a GPU")

ARCHITECTURES = [75, 80, 86, 89, 90, 100, 120]


@pytest.fixture(scope="module")
def nvrtc():
    from cupy_backends.cuda.libs import nvrtc

    try:
        nvrtc.getVersion()
    except (RuntimeError, OSError) as error:
        pytest.skip(f"needs NVRTC: {str(error)[:200]}")
    return nvrtc


def compiled(nvrtc, program, architecture):
    """Return the log of a compilation to machine code, with the options that CuPy adds."""
    handle = nvrtc.createProgram(program.source, f"{program.name}.cu", [], [])
    options = [*program.options, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    try:
        nvrtc.compileProgram(handle, options)
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(handle))
    # No instruction may flush subnormals, which only those on float32 do.
    assert ".ftz" not in nvrtc.getPTX(handle).decode()
    assert nvrtc.getCUBIN(handle)
    log = nvrtc.getProgramLog(handle)
    nvrtc.destroyProgram(handle)
    return log


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_kernel_compiles(nvrtc, architecture):
    if architecture not in nvrtc.getSupportedArchs():
        pytest.skip(f"this NVRTC does not know sm_{architecture}")
    with ThreadPoolExecutor(2) as pool:
        logs = list(pool.map(lambda program: compiled(nvrtc, program, architecture), PROGRAMS))
    for program, log in zip(PROGRAMS, logs, strict=True):
        assert "warning" not in log, log
        frames = re.findall(
            r"properties for (\w+)\n.* (\d+) bytes stack frame, (\d+) bytes spill", log
        )
        assert set(kernel_names(program.source)) <= {name for name, _, _ in frames}
        if architecture == 90:
            assert {frame[1:] for frame in frames} == {("0", "0")}, log


def test_cupy_has_the_names_that_morpho_uses():
    text = "".join(path.read_text() for path in Path(device.__file__).parent.glob("*.py"))
    names = set(re.findall(r"cupy\(\)\.([\w.]+)", text))
    names |= {"cuda." + name for name in re.findall(r"(?<![.\w])cuda\.([\w.]+)", text)}
    assert {"RawModule", "cuda.Stream.from_external"} <= names
    for name in names:
        attrgetter(name)(cupy)
    for name, _ in inspect.getmembers(Array, inspect.isfunction):
        assert hasattr(cupy.ndarray, name) or name == "_like"


def test_the_gpu_is_named_or_its_absence_explained():
    assert re.fullmatch(
        r"none \(.+\)|.+, \d+ GiB, sm_\d+, CuPy .+", report.describe_gpu(), re.DOTALL
    )
