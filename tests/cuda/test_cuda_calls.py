"""What the way to the GPU takes and refuses, and what it asks of CuPy."""

import subprocess
import sys

import numpy as np
import pytest
from host_cupy import kernel_names
from programs import PROGRAMS

import morpho
from morpho._cuda import device, report, self_check

IMAGE = np.arange(42, dtype=np.uint8).reshape(6, 7) % 5
HOW_TO_COPY = r"\.get\(\).*\.cpu\(\)"


@pytest.mark.parametrize(
    "call",
    [
        morpho.skeletonize,
        morpho.regionprops,
        morpho.ndimage.label,
        morpho.Chain().erosion(),
        lambda image: morpho.erosion(image[0]),
        lambda image: morpho.erosion(image.reshape(2, 3, 1, 7)),
        lambda image: morpho.label(image, periodic=True),
        lambda image: morpho.distance_transform(image, metric="taxicab"),
        lambda image: morpho.distance_transform(image, per_label=True),
        lambda image: morpho.distance_transform(image, outside="background"),
        lambda image: morpho.reconstruction(image, image, footprint=np.ones((5, 5))),
        lambda image: morpho.h_maxima(image, 999, np.ones((1, 3))),
        lambda image: morpho.reconstruction(image, IMAGE),
        lambda image: morpho.fill_holes(image, IMAGE),
        lambda image: morpho.erosion(IMAGE, image),
        lambda image: morpho.erosion(IMAGE, out=image),
        lambda image: morpho.erosion(image, out=IMAGE.copy()),
    ],
)
def test_other_calls_are_told_how_to_copy(gpu, call):
    with pytest.raises(TypeError, match=HOW_TO_COPY):
        call(gpu.asarray(IMAGE))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda a: morpho.erosion(a, mode="edge"), ValueError, "mode is 'edge'"),
        (lambda a: morpho.h_domes(a, -1), ValueError, "h is -1"),
        (lambda a: morpho.label(a, connectivity=4), ValueError, "connectivity is 4"),
        (lambda a: morpho.erosion(a, axes=(0, 2)), ValueError, "axes is"),
        (lambda a: morpho.erosion(a, out=a[1:]), ValueError, "out has shape"),
        (lambda a: morpho.reconstruction(a, a[::-1]), ValueError, "seed is above mask"),
        (lambda a: morpho.reconstruction(a, a, dtype=bool), OverflowError, "dtype=np.uint8"),
    ],
)
def test_bad_arguments_get_the_errors_of_the_cpu(gpu, call, error, message):
    for image in IMAGE, gpu.asarray(IMAGE):
        with pytest.raises(error, match=message):
            call(image)


@pytest.mark.parametrize("function", [morpho.fill_holes, morpho.remove_marked_objects])
def test_a_single_band_is_warned_of(gpu, function):
    with pytest.warns(UserWarning, match=r"shape \(1, 6, 7\).*axes=\(1, 2\)"):
        function(gpu.asarray(IMAGE[np.newaxis]))


def test_complex_pixels_are_refused(gpu):
    with pytest.raises(TypeError, match="image has dtype complex64"):
        morpho.erosion(gpu.asarray(IMAGE.astype(np.complex64)))


def test_footprints_and_numbers_may_be_on_the_gpu(gpu):
    image, footprint, h = (gpu.asarray(a) for a in (IMAGE, np.ones((2, 3)), np.array(2)))
    assert np.array_equal(
        morpho.erosion(image, footprint).get(), morpho.erosion(IMAGE, np.ones((2, 3)))
    )
    assert np.array_equal(morpho.h_domes(image, h).get(), morpho.h_domes(IMAGE, 2))


def test_out_may_be_the_image(gpu):
    image = gpu.asarray(IMAGE).transpose(1, 0)
    assert morpho.white_tophat(image, out=image) is image
    assert np.array_equal(image.get(), morpho.white_tophat(IMAGE.T))


def test_a_result_is_never_its_input(gpu):
    image = gpu.asarray(IMAGE)
    for result in (
        morpho.geodesic_dilation(image, image, 0),
        morpho.remove_small_objects(image, max_size=0),
    ):
        morpho.dilation(result, out=result)
        assert np.array_equal(image.get(), IMAGE)


def test_a_call_runs_on_the_device_of_its_arrays(host):
    here = host.asarray(IMAGE)
    with host.cuda.Device(host.device + 1):
        there = host.asarray(IMAGE)
    assert morpho.erosion(there).device.id == there.device.id != host.device
    with pytest.raises(TypeError, match=f"mask is in CuPy on GPU {there.device.id}.*{HOW_TO_COPY}"):
        morpho.reconstruction(here, there)


def test_arrays_of_other_libraries_are_refused(gpu):
    class Foreign:
        __cuda_array_interface__ = None

    with pytest.raises(TypeError, match=r"image is a Foreign on a GPU.*cupy\.asarray"):
        morpho.erosion(Foreign())


def test_a_kernel_is_tried_once_on_each_device(host):
    for number, trials in (host.device, 1), (host.device, 0), (host.device + 1, 1):
        with host.cuda.Device(number):
            host.launches.clear()
            morpho.erosion(host.asarray(IMAGE))
            assert host.launches == ["filter"] * (trials + 1)


def test_a_kernel_that_differs_from_the_cpu_is_never_used(host):
    host.edit = lambda source: source.replace("+ chord.tail]", "+ chord.head]")
    out = host.asarray(IMAGE)
    for _ in range(2):
        with pytest.raises(RuntimeError, match="erosion of a test image differs"):
            morpho.dilation(host.asarray(IMAGE), out=out)
    assert np.array_equal(out.get(), IMAGE)


@pytest.mark.parametrize("program", PROGRAMS, ids=str)
def test_each_trial_runs_its_kernel(gpu, program, monkeypatch):
    used, compiled = set(), device._compiled
    monkeypatch.setattr(device, "_compiled", lambda kernel: used.add(kernel) or compiled(kernel))
    for name in kernel_names(program.source):
        used.clear()
        self_check.check(kernel := device.Kernel(gpu.cuda.runtime.getDevice(), program, name))
        assert kernel in used


def test_running_out_of_memory_leaks_none(host):
    image = host.asarray(np.tile(IMAGE, (20, 20)))
    wanted = morpho.h_domes(image, 2).get()
    host.most_bytes = host.bytes + image.size + 2000
    with pytest.raises(MemoryError):
        morpho.h_domes(image, 2)
    assert host.bytes == image.size
    host.most_bytes *= 2
    assert np.array_equal(morpho.h_domes(image, 2).get(), wanted)


def test_cupy_is_not_imported_before_it_is_needed():
    code = (
        "import sys, morpho, morpho._cuda.calls; morpho.erosion([[1]], axes=(0, 1)); "
        "sys.exit('cupy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-P", "-c", code]).returncode == 0


def test_without_cupy_the_extras_are_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert report.describe_gpu().startswith(
        "none (arrays on a GPU need CuPy; install morpho-image["
    )


def test_a_job_for_the_demo(gpu):
    job = report.resident_job(morpho.fill_holes, IMAGE)
    assert np.array_equal(job().get(), morpho.fill_holes(IMAGE))
