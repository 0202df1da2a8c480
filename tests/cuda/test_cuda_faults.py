"""The host build finds no fault in the kernels, and finds each that is planted."""

import os
import shutil
import subprocess
import sys

import faults
import pytest
from host_cupy import COMPILER, KernelError, kernel_names
from programs import PROGRAMS


def test_each_fault_has_one_place():
    texts = {program.name: program.source for program in PROGRAMS}
    for old, _, _ in faults.FAULTS.values():
        assert "".join(texts.values()).count(old) == 1, old


def test_the_calls_run_every_kernel(host):
    faults.run(host)
    assert set(host.launches) == {name for each in PROGRAMS for name in kernel_names(each.source)}


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [
        ("wake-up", AssertionError, "Arrays are not equal"),
        ("barrier of a block", AssertionError, "Arrays are not equal"),
        ("divergence", KernelError, "threads part ways"),
        ("argument", KernelError, "spread: argument 6 has the wrong type"),
    ],
)
def test_the_plain_build_catches(host, fault, error, message):
    host.all_in_flight = True
    with pytest.raises(error, match=message):
        faults.run(host, fault)


@pytest.mark.parametrize(
    ("sanitizer", "planted", "report"),
    [
        ("thread", ["barrier of a warp", "plain store"], "ThreadSanitizer: data race"),
        ("address", ["index"], "AddressSanitizer: heap-buffer-overflow"),
    ],
    ids=["thread", "address"],
)
def test_sanitizers_catch_the_planted_faults_alone(builds, sanitizer, planted, report):
    question = [COMPILER, f"-print-file-name=lib{sanitizer[0]}san.so"]
    library = subprocess.run(question, capture_output=True, text=True).stdout.strip()
    if not os.path.isabs(library) or "LD_PRELOAD" in os.environ:
        pytest.skip(f"the compiler has no {library}, or another sanitizer is running")
    # ThreadSanitizer needs fixed addresses, and cannot follow the threads of BLAS or of morpho.
    python = [*["setarch", "-R"] * bool(shutil.which("setarch")), sys.executable]
    settings = {"LD_PRELOAD": library, "OMP_NUM_THREADS": "1", "ASAN_OPTIONS": "detect_leaks=0"}
    settings["PYTHONSAFEPATH"] = ""  # The script imports its neighbours.

    def run(*arguments):
        command = [*python, *arguments]
        return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)

    if (probe := run("-S", "-c", "")).returncode:
        pytest.skip(f"Python does not start under this sanitizer: {probe.stderr[:200]}")
    _, clean, *others = run(faults.__file__, builds, sanitizer, *planted).stderr.split("\nFAULT ")
    assert "Sanitizer" not in clean
    assert "Traceback" not in clean
    assert [report in output for output in others] == [True] * len(planted)
