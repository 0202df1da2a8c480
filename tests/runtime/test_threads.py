import ctypes
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from calls import CALLS, ON_A_MASK
from processes import output_of
from samples import equal

import morpho
from morpho._core import quotas
from morpho._kernels.runtime import team

needs_openmp = pytest.mark.skipif(not morpho.info()["openmp"], reason="built without OpenMP")
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
linux_only = pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs Linux")
STRESS_RUNS = int(os.environ.get("MORPHO_STRESS_RUNS", "150"))

# Prints one number that depends on every engine.
WORKLOAD = """
import numpy as np, morpho, zlib
from calls import CALLS
image = morpho.dilation((np.random.default_rng(0).random((400, 500)) ** 12 * 255).astype("u1"))
names = ["Chain", "fill_holes", "ultimate_erosion", "label", "distance_transform", "area_opening"]
def digest(_=None):
    return zlib.crc32(b"".join(np.asarray(CALLS[name](image)).tobytes() for name in names))
"""


@pytest.fixture(scope="module")
def serial_digest():
    return output_of(WORKLOAD + "with morpho.set_workers(1): print(digest())")


@pytest.fixture
def eager_threads():
    previous = team.set_grain(1e-3)
    yield
    team.set_grain(previous)


def test_set_workers_nests_and_is_per_thread():
    default = morpho.get_workers()
    with morpho.set_workers(7), ThreadPoolExecutor(1) as pool:
        with morpho.set_workers(1):
            assert morpho.get_workers() == 1
        assert morpho.get_workers() == morpho.info()["workers"] == 7
        assert pool.submit(morpho.get_workers).result() == default
    assert morpho.get_workers() == default


@pytest.mark.parametrize("n", [0, -100_000, 1.5, None])
def test_bad_number_of_workers(n):
    with pytest.raises((TypeError, ValueError), match=r"^n\b"):
        morpho.set_workers(n)


def test_set_workers_as_a_decorator():
    @morpho.set_workers(5)
    def nested(depth):
        return nested(depth - 1) if depth else morpho.get_workers()

    default = morpho.get_workers()
    assert (nested(2), morpho.get_workers()) == (5, default)


def test_bare_set_workers_says_that_it_does_nothing():
    with pytest.warns(RuntimeWarning, match=r"with morpho.set_workers\(3\)") as warned:
        morpho.set_workers(3)
    assert warned[0].filename == __file__


@pytest.mark.parametrize("user_api", [None, "openmp"])
def test_default_respects_threadpoolctl(user_api):
    default = morpho.get_workers()
    with threadpoolctl.threadpool_limits(1, user_api), ThreadPoolExecutor(1) as pool:
        assert morpho.get_workers() == 1
        assert pool.submit(morpho.get_workers).result() == default
        with morpho.set_workers(3):
            assert morpho.get_workers() == 3
    assert morpho.get_workers() == default


@pytest.mark.parametrize("imports", ["morpho, threadpoolctl", "threadpoolctl, morpho"])
def test_threadpoolctl_holds_before_the_first_call(imports):
    code = f"""
        import {imports}
        with threadpoolctl.threadpool_limits(1):
            print(morpho.get_workers())
    """
    assert output_of(code) == "1"


def test_default_respects_a_variable_that_is_set_after_the_import():
    code = "import morpho, os; os.environ['OMP_NUM_THREADS'] = '1,4'; print(morpho.get_workers())"
    assert output_of(code) == "1"


def test_thread_limit_of_the_environment_caps_set_workers():
    code = "import morpho\nwith morpho.set_workers(9): print(morpho.get_workers())"
    assert output_of(code, OMP_THREAD_LIMIT="3") == "3"


@linux_only
def test_default_respects_affinity():
    code = "import os, morpho; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])"
    assert output_of(code + "; print(morpho.get_workers())") == "1"


@pytest.mark.parametrize(
    "variables",
    [{}, {"OMP_THREAD_LIMIT": "1"}, {"OMP_DYNAMIC": "true"}, {"OMP_MAX_ACTIVE_LEVELS": "0"}],
    ids=str,
)
def test_runtime_may_grant_any_number_of_32_threads(serial_digest, variables):
    code = WORKLOAD + "with morpho.set_workers(32): print(digest())"
    assert output_of(code, **variables) == serial_digest


@needs_fork
def test_fork_after_use(serial_digest):
    code = """
import multiprocessing
def child(_):
    with morpho.set_workers(4):
        return digest(), morpho.get_workers()
with morpho.set_workers(4):
    digest()
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*set(pool.map(child, range(4))).pop())
"""
    assert output_of(WORKLOAD + code) == f"{serial_digest} 1"


FILTER = "import morpho; morpho.erosion(np.zeros((2048, 2048), 'u1'), np.ones((9, 9)))"
# Stands for PyTorch, or any other library that runs a parallel region on libgomp.
OTHER = "ctypes.CDLL('libgomp.so.1').GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)"


@linux_only
@pytest.mark.parametrize(("parent", "child"), [(OTHER, FILTER), (FILTER, OTHER)], ids="12")
def test_nobody_hangs_after_a_fork(parent, child):
    try:
        ctypes.CDLL("libgomp.so.1")
    except OSError:
        pytest.skip("needs libgomp")
    code = f"""
        import ctypes, os, signal, numpy as np
        {parent}
        if not os.fork():
            signal.alarm(60); {child}; os._exit(0)
        print(os.wait()[1])
    """
    assert output_of(code) == "0"


@linux_only
@pytest.mark.parametrize("name", ["OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY"])
def test_openmp_binding_leaves_every_cpu_in_use(name):
    cpus = sorted(os.sched_getaffinity(0))
    values = {"OMP_PROC_BIND": "true", "OMP_PLACES": "threads"}
    code = """
        import os, numpy as np, morpho
        from morpho._core.hardware import allowed_cpus
        from morpho._core.side_by_side import side_by_side
        (frame_cpus,) = side_by_side(lambda _: sorted(os.sched_getaffinity(0)), [0], 1, False)
        print(morpho.get_workers(), allowed_cpus(), frame_cpus)
    """
    printed = output_of(code, **{name: values.get(name, " ".join(map(str, cpus)))})
    assert printed == f"{min(len(cpus), quotas.cpu_quota() or 256, 256)} {cpus} {cpus}"


@linux_only
def test_host_keeps_its_affinity_and_its_environment():
    code = """
        import os, numpy as np
        def state():
            return os.sched_getaffinity(0), dict(os.environ)
        before = state()
        import morpho
        imported = state()
        with morpho.set_workers(4):
            morpho.erosion(np.zeros((2048, 2048), "u1"), np.ones((9, 9)))
        print(before == imported == state())
    """
    assert output_of(code, OMP_PROC_BIND="true") == "True"


@linux_only
@needs_openmp
def test_places_choose_the_cpus():
    last = max(os.sched_getaffinity(0))
    code = "from morpho._core.hardware import allowed_cpus; print(allowed_cpus())"
    assert output_of(code, OMP_PLACES=f"{{{last}}}") == f"[{last}]"


@linux_only
@pytest.mark.parametrize("megabytes", [50, 130])
def test_failed_allocations_of_stacks_leave_fewer_threads(megabytes):
    code = f"""
        import os, resource, numpy as np, morpho
        image, box = np.ones((2048, 2048), "u1"), np.ones((9, 9))
        morpho.erosion(image[:200, :200], box)
        before = len(os.listdir("/proc/self/task"))
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + ({megabytes} << 20),) * 2)
        with morpho.set_workers(64):
            lowest = min(morpho.erosion(image, box).min() for _ in range(3))
        spare = np.ones(20 << 20, "u1")
        print(lowest, len(os.listdir("/proc/self/task")) - before < 16)
    """
    assert output_of(code) == "1 True"


@pytest.mark.parametrize("granted", [0, 1])
def test_frames_go_on_with_the_threads_that_they_get(monkeypatch, rng, granted):
    start, tickets = threading.Thread.start, iter(range(granted))

    def start_or_refuse(thread):
        if next(tickets, None) is None:
            raise RuntimeError("can't start new thread")
        start(thread)

    frames = rng.integers(0, 256, (9, 20, 20), np.uint8)
    monkeypatch.setattr(threading.Thread, "start", start_or_refuse)
    with morpho.set_workers(4):
        found = list(morpho.Chain().erosion().map(frames, optimize="throughput"))
    equal(np.array(found), np.array([morpho.erosion(frame) for frame in frames]))


@needs_fork
def test_fork_before_the_first_call_leaves_one_thread():
    code = """
        import os, morpho
        if not os.fork():
            print(morpho.get_workers(), flush=True); os._exit(0)
        os.wait()
    """
    assert output_of(code) == "1"


@linux_only
def test_threads_are_made_once():
    code = """
        import os, numpy as np, morpho
        image = np.random.default_rng(0).integers(0, 256, (1024, 1024), "u1")
        before, seen = set(os.listdir("/proc/self/task")), set()
        for workers in [4, 16, 2, 9] * 3:
            with morpho.set_workers(workers):
                morpho.reconstruction(image // 2, image)
                seen |= set(os.listdir("/proc/self/task"))
        print(len(seen - before))
    """
    assert 3 <= int(output_of(code)) <= 15


@needs_openmp
@pytest.mark.parametrize(("is_rationed", "expected"), [(False, "3"), (True, "0")])
def test_prange_starts_the_helpers_unless_threads_are_rationed(is_rationed, expected):
    code = f"""
        import time, numpy as np, morpho
        from morpho._core import quotas
        from morpho._kernels.runtime import openmp, team
        quotas.may_refuse_threads = lambda: {is_rationed}
        team.set_grain(1e-3)
        with morpho.set_workers(4):
            morpho.erosion(np.ones((2048, 2048), "u1"), np.ones((9, 9)))
        deadline = time.monotonic() + 30  # A call does not wait for its helpers to start.
        while openmp.threads_in_regions() < {expected} and time.monotonic() < deadline:
            time.sleep(0.01)
        print(openmp.threads_in_regions())
    """
    assert output_of(code) == expected


def test_exit_while_a_daemon_thread_is_at_work():
    code = """
        import threading, time, numpy as np, morpho, samples
        mask = samples.spiral(1500)
        seed = np.zeros_like(mask); seed[0, 0] = True
        def work():
            with morpho.set_workers(3):
                morpho.geodesic_dilation(seed, mask, 10**9)
        class SlowToGo:
            def __del__(self, sleep=time.sleep):
                sleep(0.15)
        last = SlowToGo()
        threading.Thread(target=work, daemon=True).start()
        time.sleep(0.1)
        print("done")
    """
    assert output_of(code) == "done"


@pytest.mark.filterwarnings("ignore:ar has dtype", "ignore:Only one label")
@pytest.mark.filterwarnings("ignore:invalid value")  # The centre of a label that has no mass.
def test_calls_from_many_python_threads(rng, eager_threads):
    image = morpho.dilation(rng.choice([0] * 9 + [1, 2, 5], (100, 140)).astype("uint8"))

    def results():
        on_mask = [call(image > 0) for call in ON_A_MASK.values()]
        return [call(image) for call in CALLS.values()] + on_mask

    with morpho.set_workers(1):
        expected = results()
    start = threading.Barrier(6)

    def call_all(workers):
        start.wait()
        with morpho.set_workers(workers):
            return results()

    with ThreadPoolExecutor(6) as pool:
        for found in pool.map(call_all, [1, 2, 2, 3, 5, 8]):
            np.testing.assert_equal(found, expected)


@pytest.mark.parametrize(
    "operator",
    [
        lambda seed, mask: morpho.geodesic_dilation(seed, mask, 60),
        lambda seed, mask: morpho.ultimate_erosion(mask[:, :40])[1],
        lambda seed, mask: morpho.opening(mask, np.ones((9, 9))),
        lambda seed, mask: morpho.reconstruction(seed, mask),
        lambda seed, mask: morpho.reconstruction(
            seed.reshape(8, 200, 60), mask.reshape(8, 200, 60)
        ),
        lambda seed, mask: morpho.reconstruction(seed[:300], mask[:300], footprint=np.ones((5, 1))),
    ],
    ids=["steps", "ultimate", "bands", "tiles", "volume tiles", "scalar tiles"],
)
def test_schedulers_do_not_race(rng, eager_threads, operator):
    """Set MORPHO_STRESS_RUNS for a longer hunt."""
    for run in range(STRESS_RUNS):
        if run % 50 == 0:
            mask = rng.integers(0, 256, (1600, 60), np.uint8)
            seed = mask * (rng.random(mask.shape) < 0.001)
            with morpho.set_workers(1):
                expected = operator(seed, mask)
        with morpho.set_workers(rng.choice([2, 2, 3, rng.integers(1, 33)])):
            equal(operator(seed, mask), expected)


@linux_only
def test_pinning_binds_during_the_call_and_restores_after():
    code = """
        import contextlib, os, threading, numpy as np, morpho, samples
        mask = samples.spiral(400)
        seed = np.zeros_like(mask); seed[0, 0] = True
        def affinities():
            counts = set()
            for task in os.listdir("/proc/self/task"):
                with contextlib.suppress(ProcessLookupError):  # The watcher, as it ends.
                    counts.add(len(os.sched_getaffinity(int(task))))
            return counts
        before, seen, done = affinities(), set(), threading.Event()
        def watch():
            while not done.wait(0.001):
                seen.update(affinities())
        watcher = threading.Thread(target=watch); watcher.start()
        with morpho.set_workers(2):
            morpho.Chain().geodesic_dilation(mask, 10**9)(seed, pin=True)
        done.set(); watcher.join()
        print(1 in seen, affinities() == before)
    """
    assert output_of(code) == "True True"
