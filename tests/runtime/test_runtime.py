import platform
import struct
import sys
from pathlib import Path

import pytest
from checkout import CHECKOUT
from processes import output_of, python

import morpho
from morpho._core import hardware, quotas
from morpho._kernels.runtime import dispatch


def test_info():
    facts = morpho.info()
    assert set(facts) == {"simd", "simd_available", "workers", "openmp", "caches"}
    assert facts["simd"] in facts["simd_available"]
    assert 0 < facts["caches"]["L1"] <= facts["caches"]["L2"]


@pytest.mark.parametrize("name", morpho.info()["simd_available"])
def test_environment_picks_the_kernel_set(name):
    assert output_of("import morpho; print(morpho.info()['simd'])", MORPHO_SIMD=name) == name


@pytest.mark.skipif(
    sys.platform != "linux" or platform.machine() != "x86_64", reason="reads x86's CPU flags"
)
def test_the_best_set_that_cpu_and_system_allow_is_the_default():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    expected = ["portable"]
    expected += ["avx2"] * (flags >= {"avx2", "bmi1", "bmi2"})
    expected += ["avx512"] * (flags >= {"avx512f", "avx512bw", "avx512vl", "avx512dq"})
    assert morpho.info()["simd_available"] == expected
    assert output_of("import morpho; print(morpho.info()['simd'])", MORPHO_SIMD="") == expected[-1]


def test_kernel_set_that_the_cpu_lacks():
    lacking = "neon" if "avx2" in morpho.info()["simd_available"] else "avx2"
    assert (
        f"MORPHO_SIMD is '{lacking}'" in python("-c", "import morpho", MORPHO_SIMD=lacking).stderr
    )


def test_no_operator_loads_a_peer():
    code = """
        import numpy as np, calls
        for name, call in calls.ON_A_MASK.items():
            if name not in ("regionprops", "relabel_sequential"):  # These return skimage's classes.
                call(np.eye(9, dtype=bool))
        print(sorted({"skimage", "scipy", "cv2", "dask"} & set(sys.modules)))
    """
    assert output_of(code) == "[]"


def test_unbuilt_folder_says_what_to_do():
    # Without site-packages, an editable install cannot step in.
    done = python("-S", "-c", "import morpho", PYTHONPATH=str(CHECKOUT))
    assert "pip install ." in done.stderr.splitlines()[-1]


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n")


def test_topology_of_two_sockets(tmp_path):
    for cpu in range(8):
        core, socket = f"{cpu % 4},{cpu % 4 + 4}", f"socket {cpu % 2}"
        for index, (level, size, shared) in enumerate([(2, "256K", core), (3, "8M", socket)]):
            facts = {
                "type": "Unified",
                "level": str(level),
                "size": size,
                "shared_cpu_list": shared,
            }
            write(tmp_path / f"cpu{cpu}/cache/index{index}", facts)
    assert hardware.cpu_groups(list(range(8)), tmp_path) == [[0, 4, 2, 6], [1, 5, 3, 7]]
    assert hardware._caches_of(0, tmp_path)[3].size == 8 << 20
    assert hardware.cores_first([0, 4, 2, 6, 1, 5, 3, 7], tmp_path) == [0, 2, 1, 3, 4, 6, 5, 7]
    assert hardware.cores_first([4, 2, 6, 5], tmp_path) == [4, 2, 5, 6]


def test_caches_of_a_mac():
    def sizes(facts):
        found = hardware._mac_caches(lambda name: facts.get(name.removeprefix("hw."), 0))
        return {level: cache.size for level, cache in found.items()}

    assert sizes({"l1dcachesize": 1, "l2cachesize": 8, "l3cachesize": 99}) == {1: 1, 2: 8, 3: 99}
    fast = {"l1dcachesize": 2, "l2cachesize": 48, "cpusperl2": 4, "physicalcpu": 8, "logicalcpu": 8}
    facts = {"l1dcachesize": 1} | {f"perflevel0.{name}": value for name, value in fast.items()}
    assert sizes(facts) == {1: 2, 2: 12}


def test_caches_of_windows():
    caches = [(1, 32, 2, 0b0011), (1, 64, 1, 0b0011), (1, 48, 2, 0b1100), (3, 900, 0, 0b1111)]
    records = b"".join(
        struct.pack("<IIBBHII18xHQH6x", 2, 56, level, 8, 64, size, kind, 1, cpus, 0)
        for level, size, kind, cpus in caches
    )
    one, other = (hardware._windows_caches(cpu, records) for cpu in (1, 2))
    assert (one[1].size, other[1].size, one[3].size) == (32, 48, 900)
    assert one[3] == other[3]


def test_unreadable_topology_has_safe_defaults(tmp_path):
    write(tmp_path, {"cpu0/cache/index0/type": "Data"})
    assert hardware.cache_size(1, tmp_path) == 32 << 10
    assert hardware.cpu_groups([0, 1], tmp_path) == [[0, 1]]
    assert hardware.cores_first([0, 1], tmp_path) == [0, 1]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, None),
        ({"cpu.max": "max 100000"}, None),
        ({"a/cpu.max": "150000 100000", "a/b/cpu.max": "800000 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
    ],
)
def test_cgroup_quota(tmp_path, files, expected):
    write(tmp_path, {"membership": "0::/a/b", **files})
    assert quotas.cpu_quota(tmp_path, tmp_path / "membership") == expected


@pytest.mark.parametrize("mount", ["cpu", "cpu,cpuacct"])
def test_version_1_quota_is_the_cpu_controllers(tmp_path, mount):
    write(tmp_path, {"membership": "5:memory:/other\n4:cpuset:/other\n3:cpu,cpuacct:/own"})
    for group, quota in [("other", "100"), ("own", "300")]:
        write(tmp_path / mount / group, {"cpu.cfs_quota_us": quota, "cpu.cfs_period_us": "100"})
    assert quotas.cpu_quota(tmp_path, tmp_path / "membership") == 3


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
@pytest.mark.parametrize(
    ("files", "limits", "expected"),
    [
        ({"a/pids.max": "max", "a/b/pids.max": "40000"}, {"RLIMIT_NPROC": 60000}, False),
        ({"a/pids.max": "512", "a/b/pids.max": "max"}, {}, True),
        ({"pids/c/pids.max": "512"}, {}, True),
        ({"pids.max": "max"}, {}, True),  # A container's own root.
        ({"sys/vm/overcommit_memory": "2"}, {}, True),
        ({}, {"RLIMIT_NPROC": 4096}, True),
        ({}, {"RLIMIT_AS": 1 << 40}, True),
    ],
)
def test_signs_that_threads_are_rationed(tmp_path, monkeypatch, files, limits, expected):
    import resource

    known = {getattr(resource, name): limit for name, limit in limits.items()}
    monkeypatch.setattr(resource, "getrlimit", lambda of: [known.get(of, resource.RLIM_INFINITY)])
    usual = {"self/cgroup": "0::/a/b\n8:pids:/c", "sys/vm/overcommit_memory": "0"}
    write(tmp_path, usual | files)
    assert quotas.may_refuse_threads(tmp_path, tmp_path) == expected


def test_old_macos_gets_no_avx512():
    releases = ["19.6.0", "21.2.0", "21.3.0", "21.10.0", "22.0.0"]
    corrupting = [each for each in releases if dispatch.corrupts_mask_registers("Darwin", each)]
    assert corrupting == ["19.6.0", "21.2.0"]
    assert not dispatch.corrupts_mask_registers("Linux", "6.1-rc1")
