"""What the machine offers: caches, the order of its cores, and the container's CPU quota."""

import math
import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

_CPUS = Path("/sys/devices/system/cpu")
_UNITS = {"K": 1 << 10, "M": 1 << 20, "G": 1 << 30}
# Small enough to hold on nearly any CPU whose caches cannot be read.
_DEFAULT_SIZES = {1: 32 << 10, 2: 512 << 10, 3: 4 << 20}


class Cache(NamedTuple):
    size: int
    shared_by: str  # The system's list of CPUs, such as "0-3"; it identifies the cache.


@cache
def _caches_of(cpu: int, root: Path) -> dict[int, Cache]:
    """Return a CPU's data caches by level."""
    found = {}
    for entry in root.glob(f"cpu{cpu}/cache/index*"):
        try:
            kind, level, size, shared_by = (
                (entry / name).read_text().strip()
                for name in ("type", "level", "size", "shared_cpu_list")
            )
            size_in_bytes = int(size.rstrip("KMG")) * _UNITS.get(size[-1], 1)
            if kind != "Instruction" and size_in_bytes > 0:
                found[int(level)] = Cache(size_in_bytes, shared_by)
        except (OSError, ValueError):
            continue
    return found


def allowed_cpus() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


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


def cpu_quota(
    root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> int | None:
    """Return the tightest CPU quota of this process's cgroup and its ancestors, rounded up."""
    try:
        names = [line.split(":", 2)[-1] for line in membership.read_text().splitlines()]
    except OSError:
        names = []
    groups = {Path()}
    for name in names:
        groups |= {Path(name.lstrip("/")), *Path(name.lstrip("/")).parents}
    quotas = []
    for group in groups:
        version_1 = [root / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in ([root / group / "cpu.max"], version_1):
            try:
                allowed, period = map(int, " ".join(file.read_text() for file in files).split())
            except (OSError, ValueError):  # No such group, or "max".
                continue
            if allowed > 0 and period > 0:
                quotas.append(math.ceil(allowed / period))
    return min(quotas, default=None)
