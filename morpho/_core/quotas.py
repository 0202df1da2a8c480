"""What containers and job schedulers allow this process on Linux: CPU time, memory and threads."""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

_CGROUPS, _PROC = Path("/sys/fs/cgroup"), Path("/proc")
# Systems set limits above this against fork bombs, rather than to ration threads.
_AMPLE_TASKS = 1 << 14


def _text_of(*files: Path) -> str:
    try:
        return " ".join(file.read_text() for file in files).strip()
    except (OSError, ValueError):
        return ""


def _cgroups(root: Path, membership: Path, mounts: list[str]) -> Iterator[Path]:
    """Yield the folders of the process's cgroups and their ancestors, in versions 2 and 1.

    `mounts` are where version 1 may keep the controller, and the first is its name.
    """
    lines = [line.split(":", 2) for line in _text_of(membership).splitlines()]
    paths = {name: line[2] for line in lines if len(line) == 3 for name in line[1].split(",")}
    for controller, mount in [("", ""), *((mounts[0], mount) for mount in mounts)]:
        own = Path(paths.get(controller, "").lstrip("/"))
        yield from (root / mount / group for group in (own, *own.parents))


def cpu_quota(root: Path = _CGROUPS, membership: Path = _PROC / "self/cgroup") -> int | None:
    """Return the tightest CPU quota of this process's cgroup and its ancestors, rounded up."""
    quotas = []
    for group in _cgroups(root, membership, ["cpu", "cpu,cpuacct"]):
        version_1 = (group / f"cpu.cfs_{name}_us" for name in ("quota", "period"))
        try:
            allowed, period = map(
                int, (_text_of(group / "cpu.max") or _text_of(*version_1)).split()
            )
        except ValueError:  # No such group, or "max".
            continue
        if allowed > 0 and period > 0:
            quotas.append(math.ceil(allowed / period))
    return min(quotas, default=None)


def memory_quota(root: Path = _CGROUPS, membership: Path = _PROC / "self/cgroup") -> int | None:
    """Return the tightest limit in bytes of this process's cgroup and its ancestors."""
    limits = (
        _text_of(group / "memory.max") or _text_of(group / "memory.limit_in_bytes")
        for group in _cgroups(root, membership, ["memory"])
    )
    return min((int(limit) for limit in limits if limit.isdecimal()), default=None)


def _cgroups_cap_tasks(root: Path, membership: Path) -> bool:
    # The true root has no such file. So this is a container, whose ancestors' caps are hidden.
    if _text_of(root / "pids.max") or _text_of(root / "pids/pids.max"):
        return True
    caps = (_text_of(group / "pids.max") for group in _cgroups(root, membership, ["pids"]))
    return any(cap.isdecimal() and int(cap) < _AMPLE_TASKS for cap in caps)


def may_refuse_threads(root: Path = _CGROUPS, proc: Path = _PROC) -> bool:
    """Say whether tasks or address space are rationed, or may be for all that can be seen."""
    if sys.platform != "linux":
        return True
    import resource

    tasks, *memory = (
        resource.getrlimit(kind)[0]
        for kind in (resource.RLIMIT_NPROC, resource.RLIMIT_AS, resource.RLIMIT_DATA)
    )
    return (
        0 <= tasks < _AMPLE_TASKS
        or any(limit != resource.RLIM_INFINITY for limit in memory)
        or _text_of(proc / "sys/vm/overcommit_memory") not in ("0", "1")
        or not root.is_dir()
        or _cgroups_cap_tasks(root, proc / "self/cgroup")
    )
