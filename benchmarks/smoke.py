"""Run every case of every asv benchmark once, on the installed morpho; stop at a failure.

    python benchmarks/smoke.py

Unlike ``asv run --quick``, this starts no process for each case, which takes most of its time.
"""

import itertools
import sys
import time
from pathlib import Path

from asv_runner.discovery import disc_benchmarks


def run_once(benchmark, index: int, case: tuple) -> None:
    benchmark.set_param_idx(index)
    if benchmark.do_setup():  # asv takes a NotImplementedError as a request to skip.
        raise RuntimeError("the setup did not finish")
    benchmark.func(*case)
    benchmark.do_teardown()


def main() -> None:
    here = Path(__file__).resolve().parent
    sys.path.insert(0, str(here))
    total = 0
    for benchmark in disc_benchmarks(str(here / "suite")):
        print(f"{benchmark.name:55}", end="", flush=True)
        start = time.perf_counter()
        cases = list(itertools.product(*benchmark.func.__self__.params))
        for index, case in enumerate(cases):
            try:
                run_once(benchmark, index, case)
            except Exception as error:
                error.add_note(f"in {benchmark.name}{case}")
                raise
        print(f"{len(cases):4} cases {time.perf_counter() - start:6.1f} s")
        total += len(cases)
    if not total:
        raise SystemExit("no benchmark ran")


if __name__ == "__main__":
    main()
