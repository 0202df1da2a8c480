"""The stopwatch of the comparisons with other libraries, and the machine that they ran on."""

import platform
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import morpho
import numpy as np

Job = Callable[[], Any]


def best_time(job: Job, budget: float = 0.15) -> float:
    """Return the fastest of as many runs as fit into `budget` seconds."""
    time.sleep(0.03)  # Let the previous library's threads stop spinning.
    times: list[float] = []
    while sum(times) < budget:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def milliseconds(seconds: float) -> str:
    return np.format_float_positional(seconds * 1e3, 3, fractional=False, trim="-")


def speed_up(ratio: float) -> str:
    """Give a ratio to two digits, which is all that a shared machine repeats."""
    rounded = float(f"{ratio:.2g}")
    return f"{rounded:.{0 if rounded >= 10 else 1 if rounded >= 1 else 2}f}x"


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.+)", cpuinfo.read_text())
    facts = morpho.info()
    return (
        f"{model[1] if model else platform.machine()} ({facts['workers']} threads, "
        f"{facts['simd']}), {platform.system()}, Python {platform.python_version()}"
    )
