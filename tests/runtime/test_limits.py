"""Interrupts, failed allocations, memory bounds, and images of more than 2**31 pixels."""

import os
import signal
import sys
import threading

import numpy as np
import pytest
import samples
from processes import output_of
from skimage import morphology as ski

import morpho

huge = pytest.mark.skipif(
    not os.environ.get("MORPHO_HUGE_TESTS"), reason="needs 24 GB; set MORPHO_HUGE_TESTS=1"
)
SIDE = 46_400  # Its square is above 2**31.


class Interrupted(BaseException):
    pass


def long_calls():
    """Each takes from seconds to hours, all of it in one kernel."""
    path = samples.spiral(3000)
    start = np.zeros_like(path)
    start[0, 0] = True
    sieve = np.random.default_rng(0).random((151, 151)) < 0.5
    ramp = np.add.outer(np.arange(3000.0), np.arange(3000.0))
    heights = np.tile(sieve * ramp[0, :151], (3, 3))
    return {
        "bands": lambda: morpho.erosion(ramp, sieve),
        "steps": lambda: morpho.geodesic_dilation(start, path, 10**9),
        "ultimate": lambda: morpho.ultimate_erosion(ramp),
        "tiles": lambda: morpho.reconstruction(ramp * start, ramp, footprint=sieve),
        "non-flat": lambda: morpho.ndimage.grey_erosion(ramp % 7, structure=heights),
        "ranks": lambda: morpho.median(ramp, sieve),
        "watershed": lambda: morpho.watershed(np.sin(ramp**2), 10_000, compactness=0.01),
    }


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    "name", ["bands", "steps", "ultimate", "tiles", "non-flat", "ranks", "watershed"]
)
def test_signal_handlers_run_during_a_call_and_can_end_it(name, workers):
    call, rings = long_calls()[name], []

    def handler(*_):
        # A kernel that held on to the end would see these many signals as one.
        rings.append(None)
        if len(rings) == 12:
            raise Interrupted

    def press_ctrl_c():
        while not ended.wait(0.05):
            signal.raise_signal(signal.SIGINT)

    ended, presser = threading.Event(), threading.Thread(target=press_ctrl_c)
    previous = signal.signal(signal.SIGINT, handler)
    presser.start()
    try:
        with morpho.set_workers(workers), pytest.raises(Interrupted):
            call()
    finally:
        ended.set()
        presser.join()
        signal.signal(signal.SIGINT, previous)
    assert morpho.erosion([2, 1]).tolist() == [1, 1]


@pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="needs an enforced limit on the address space",
)
def test_failed_allocations_are_memory_errors():
    code = """
        import pickle, resource, numpy as np, morpho
        from calls import ON_A_MASK
        image = np.random.default_rng(0).random((1500, 1500)) < 0.6
        calls = ON_A_MASK | {"eye": lambda image: morpho.erosion(image.view("u1"), np.eye(1400))}
        never_failed = set(calls)
        with morpho.set_workers(1):
            for name, call in calls.items():
                expected = pickle.dumps(call(image))
                for room in (1 << 16, 3 << 20, 6 << 20):
                    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
                    resource.setrlimit(resource.RLIMIT_AS, (used + room, resource.RLIM_INFINITY))
                    try:
                        result = call(image)
                    except MemoryError:
                        result = None
                        never_failed.discard(name)
                    resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
                    # A kernel that overlooked its failure would return something else.
                    assert result is None or pickle.dumps(result) == expected, name
        print(len(never_failed) / len(calls))
    """
    assert float(output_of(code, MALLOC_MMAP_THRESHOLD_="65536")) < 0.25


@pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="reads the resident size",
)
@pytest.mark.parametrize(
    ("shape", "call"),
    [
        ((4096, 4096), "white_tophat(image, disk(40))"),
        ((256,) * 3, "erosion(image, ball(20))"),
        ((4096, 4096), "median(image, disk(3))"),
        ((256,) * 3, "median(image, ball(4))"),
    ],
)
@pytest.mark.parametrize("workers", [2, 64])
def test_large_footprints_need_little_memory(shape, call, workers):
    code = f"""
        import ctypes, numpy as np
        ctypes.CDLL(None).prctl(41, 1, 0, 0, 0)  # No huge pages, which would round each stack up.
        from morpho import ball, disk, erosion, median, set_workers, white_tophat
        image = np.full({shape}, 7, np.uint8)
        def peak():
            return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
        before = peak()
        with set_workers({workers}):
            {call}
        print((peak() - before) / image.size)
    """
    assert float(output_of(code)) < (1.5 if len(shape) == 2 else 2)


@pytest.fixture
def far_corner():
    """An image with one bright ring, further from its start than 32 bits can count."""
    image = np.zeros((SIDE, SIDE), np.uint8)
    image[-9:-2, -9:-2] = 9
    image[-6, -6] = 0
    return image


ON_EACH_ENGINE = {
    "bands": lambda image: morpho.dilation(image, ski.disk(2)),
    "bits": lambda image: morpho.closing(image.view(bool), np.ones((3, 3))),
    "steps": lambda image: morpho.geodesic_dilation(morpho.erosion(image), image, 12),
    "tiles": morpho.fill_holes,
    "runs": lambda image: morpho.fill_holes(image.view(bool)),
    "label": morpho.label,
    "distance": lambda image: morpho.isotropic_dilation(image.view(bool), 2),
    "thin": lambda image: morpho.skeletonize(image.view(bool)),
    "flood": lambda image: morpho.flood(image, (len(image) - 3,) * 2),
    "tree": lambda image: morpho.area_opening(image, 20),
    "median": morpho.median,
    "network": lambda image: morpho.ndimage.rank_filter(image, -3, 5),
    "sliding": lambda image: morpho.ndimage.rank_filter(image, -9, 35, mode="constant"),
    "boundaries": morpho.shrink_labels,
    "graph": morpho.branch_points,
    "closing": lambda image: morpho.close_labels(image, 2),
    "label sizes": lambda image: morpho.remove_small_objects(image, max_size=3),
    "relabel": lambda image: morpho.relabel_sequential(image)[0],
}


@huge
@pytest.mark.parametrize("operator", ON_EACH_ENGINE.values(), ids=ON_EACH_ENGINE)
def test_more_than_2_to_the_31_pixels(far_corner, operator):
    result, expected = operator(far_corner), operator(far_corner[-40:, -40:].copy())
    np.testing.assert_array_equal(result[-40:, -40:], expected)
    assert np.count_nonzero(result) == np.count_nonzero(expected) > 0
