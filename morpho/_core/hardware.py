"""What the machine offers: memory, caches, and the order of its cores."""

import os
import struct
import sys
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .._kernels.runtime import thread_limits
from .quotas import memory_quota

_CPUS = Path("/sys/devices/system/cpu")
_UNITS = {"K": 1 << 10, "M": 1 << 20, "G": 1 << 30}
# Small enough to hold on nearly any CPU whose caches cannot be read.
_DEFAULT_SIZES = {1: 32 << 10, 2: 512 << 10, 3: 4 << 20}


class Cache(NamedTuple):
    size: int
    shared_by: str  # The system's list of CPUs, such as "0-3"; it identifies the cache.


def _linux_caches(cpu: int, root: Path) -> dict[int, Cache]:
    found = {}
    for entry in root.glob(f"cpu{cpu}/cache/index*"):
        try:
            kind, level, size, shared_by = (
                (entry / name).read_text().strip()
                for name in ("type", "level", "size", "shared_cpu_list")
            )
            size_in_bytes = int(size.rstrip("KMG")) * _UNITS.get(size[-1:], 1)
            if kind != "Instruction" and size_in_bytes > 0:
                found[int(level)] = Cache(size_in_bytes, shared_by)
        except (OSError, ValueError):
            continue
    return found


def _sysctl(name: str) -> int:
    """Return one of macOS's numbers, or 0 if it has no such name."""
    import ctypes

    value, size = ctypes.c_uint64(0), ctypes.c_size_t(8)
    failed = ctypes.CDLL(None).sysctlbyname(
        name.encode(), ctypes.byref(value), ctypes.byref(size), None, ctypes.c_size_t(0)
    )
    return 0 if failed else value.value


def _mac_caches(sysctl: Callable[[str], int] = _sysctl) -> dict[int, Cache]:
    """Return the fastest cores' caches. A cluster's second level counts by one core's share."""
    found = {}
    for level, name in enumerate(["l1dcachesize", "l2cachesize", "l3cachesize"], 1):
        size = sysctl(f"hw.perflevel0.{name}") or sysctl(f"hw.{name}")
        if level == 2 and (sharing := sysctl("hw.perflevel0.cpusperl2")):
            cores, threads = (
                sysctl(f"hw.perflevel0.{of}cpu") or 1 for of in ("physical", "logical")
            )
            size //= max(1, sharing * cores // threads)
        if size:
            found[level] = Cache(size, "")
    return found


@cache
def _windows_cache_records() -> bytes:
    """Return what GetLogicalProcessorInformationEx says of the caches."""
    import ctypes

    ask = ctypes.WinDLL("kernel32").GetLogicalProcessorInformationEx  # type: ignore[attr-defined]
    relation_cache, size = 2, ctypes.c_uint32(0)
    ask(relation_cache, None, ctypes.byref(size))
    records = ctypes.create_string_buffer(size.value)
    return records.raw if ask(relation_cache, records, ctypes.byref(size)) else b""


def _windows_caches(cpu: int, records: bytes) -> dict[int, Cache]:
    # A record's length; then a CACHE_RELATIONSHIP's level, size, type, CPU mask and CPU group.
    layout, instructions = struct.Struct("<4xIB3xII20xQH"), 1
    found, at = {}, 0
    while at + layout.size <= len(records):
        length, level, size, kind, cpus, group = layout.unpack_from(records, at)
        if group == 0 and cpus >> cpu & 1 and kind != instructions and size:
            found[level] = Cache(size, f"{cpus:016x}")
        at += max(length, layout.size)
    return found


@cache
def _caches_of(cpu: int, root: Path) -> dict[int, Cache]:
    """Return a CPU's data caches by level."""
    system = sys.platform if root == _CPUS else "linux"
    if system == "win32":
        return _windows_caches(cpu, _windows_cache_records())
    return _mac_caches() if system == "darwin" else _linux_caches(cpu, root)


def memory_size() -> int:
    """Return the bytes of memory that the machine has, or that a container allows of them."""
    if sys.platform == "win32":
        import ctypes

        # A MEMORYSTATUSEX starts with its own size, and its second word is the physical memory.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.WinDLL("kernel32").GlobalMemoryStatusEx(status)
        return status[1]
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min(physical, memory_quota() or physical)


def allowed_cpus() -> list[int]:
    return thread_limits.allowed_cpus()


@cache
def cache_size(level: int, root: Path = _CPUS) -> int:
    """Return the bytes of one data cache of this level."""
    found = _caches_of(allowed_cpus()[0], root).get(level)
    return found.size if found else _DEFAULT_SIZES[level]


def cpu_groups(cpus: list[int], root: Path = _CPUS) -> list[list[int]]:
    """Group CPUs by their last-level cache; within a group, those sharing more are adjacent."""

    def path(cpu: int) -> list[str]:
        caches = _caches_of(cpu, root)
        return [caches[level].shared_by for level in sorted(caches, reverse=True)] or [""]

    groups: dict[str, list[int]] = {}
    for cpu in sorted(cpus, key=path):
        groups.setdefault(path(cpu)[0], []).append(cpu)
    return list(groups.values())


def cores_first(cpus: list[int], root: Path = _CPUS) -> list[int]:
    """Move each core's further hyperthreads, which share its nearest cache, behind all cores."""
    seen: Counter[str] = Counter()
    ranks = {}
    for cpu in cpus:
        caches = _caches_of(cpu, root)
        nearest = caches.get(1) or caches.get(2)
        core = nearest.shared_by if nearest else ""
        ranks[cpu] = seen[core]
        seen[core] += 1
    return sorted(cpus, key=ranks.__getitem__)
