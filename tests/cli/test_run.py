"""`morpho run` behaves like `python`."""

import multiprocessing
import os
import py_compile
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from processes import python

from morpho._cli.main import main

# Importing joblib adds its own.
METHODS = [name for name in multiprocessing.get_all_start_methods() if "loky" not in name]
FACTS = """
import atexit, sys
def fail(): raise KeyError("lost")
atexit.register(lambda: print(sys.modules["__main__"].fail is fail))
print(sys.argv, sys.path[0], __name__, __file__, __package__, __spec__ and __spec__.name)
"""
OPTIONS = "print(sys.flags, sys.warnoptions, sys._xoptions, sys.stdout.write_through)"
WORKERS = """
import multiprocessing, sys
from functools import partial
import numpy as np
from scipy.ndimage import binary_erosion, label, minimum_filter
ERODE = partial(binary_erosion)
def work(_): return label(np.eye(3))[1] + ERODE(np.eye(3)).sum()
if __name__ == "__main__":
    minimum_filter(np.ma.array([1, 2]), 2)
    for method in sys.argv[1:]:
        with multiprocessing.get_context(method).Pool(1) as pool:
            print(sum(pool.map(work, range(2))))
"""
KILLED = """
import multiprocessing, os, sys, tempfile
def work():
    from scipy.ndimage import label
    label([1])
if __name__ == "__main__":
    worker = multiprocessing.get_context(sys.argv[1]).Process(target=work)
    worker.start(), worker.join()
    print(worker.exitcode, tempfile.tempdir, flush=True)
    os.kill(os.getpid(), 15)
"""
INITIALIZED = """
import multiprocessing, sys
from scipy import ndimage
from scipy.ndimage import label
import morpho
ORIGINALS = [label]
class Job:
    def __call__(self): return label is ndimage.label is not ORIGINALS[0]
if __name__ == "__main__":
    with multiprocessing.get_context(sys.argv[1]).Pool(1, morpho.patch) as pool:
        print(pool.apply(Job()))
"""


def outcome(folder, *arguments):
    """Run Python in a folder, which goes on its path as it does for users."""
    variables = {key: value for key, value in os.environ.items() if key != "PYTHONSAFEPATH"}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=variables, capture_output=True, text=True
    )
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize(
    ("program", "ending"),
    [
        (["sub/job.py", "--report", "-h", "--", "-m", "x y"], "fail()"),
        (["sub/job.py"], "sys.exit(3)"),
        (["sub/job.py"], "raise KeyboardInterrupt"),
        (["sub/job.py"], "def ("),
        (["sub/job.py"], "sys.excepthook = lambda *e: print(e[2].tb_lineno); fail()"),
        (["-m", "sub.job", "--report"], "fail()"),
        (["-mnothing"], ""),
        (["sub", "1"], ""),
        (["-c", "import sys; print(sys.argv, sys.path[0], dir()); 1 / 0", "-u"], ""),
        (["-c", "  print(1)\n  print(2)"], ""),
        (["-uOWerror", "-X", "utf8", "sub/job.py", "-c"], OPTIONS),
        (["-x", "-Pb", "--", "sub/job.py"], OPTIONS),
    ],
)
def test_like_python(tmp_path, program, ending):
    (tmp_path / "sub").mkdir()
    for name in ("job.py", "__main__.py"):
        (tmp_path / "sub" / name).write_text(FACTS + ending + "\n")
    assert outcome(tmp_path, "-m", "morpho", "run", *program) == outcome(tmp_path, *program)


@pytest.mark.parametrize(("name", "start"), [("job.pyc", 0), ("job", 0), ("job.pyc", 1)])
def test_a_compiled_script_like_python(tmp_path, name, start):
    (tmp_path / "source.py").write_text(FACTS + "fail()\n")
    compiled = Path(py_compile.compile(tmp_path / "source.py", tmp_path / name))
    compiled.write_bytes(compiled.read_bytes()[start:])
    assert outcome(tmp_path, "-m", "morpho", "run", name, "1") == outcome(tmp_path, name, "1")


@pytest.mark.parametrize("method", METHODS)
def test_workers_leave_the_temporary_folder_alone(tmp_path, method):
    """Even if the program is killed. A fork server makes a folder of its own."""
    (tmp_path / "job.py").write_text(KILLED)
    with tempfile.TemporaryDirectory() as folder:  # Its path is short enough for a socket's.
        printed = python("-m", "morpho", "run", tmp_path / "job.py", method, TMPDIR=folder).stdout
        assert [name for name in os.listdir(folder) if not name.startswith("pymp-")] == []
    assert printed.split()[0] == "0"
    assert printed.split()[1] == "None" or method == "forkserver"


def test_workers_are_patched_and_reported(tmp_path):
    (tmp_path / "job.py").write_text(WORKERS)
    status, printed, table = outcome(
        tmp_path, "-m", "morpho", "run", "--report", "job.py", *METHODS
    )
    assert (status, printed.split()) == (0, ["6"] * len(METHODS)), table
    rows = {line.split()[0]: line.split()[1:] for line in table.splitlines()}
    assert rows["scipy.ndimage.label"][::2] == [str(2 * len(METHODS)), "0"]
    # From some release of 3.13 on, a fork server imports the script before any worker is patched.
    exempt = {"forkserver"} if sys.version_info >= (3, 13) else set()
    calls, _, handed_back = rows["scipy.ndimage.binary_erosion"]
    assert int(calls) in (2 * len(METHODS), 2 * len({*METHODS} - exempt))
    assert handed_back == "0"
    assert rows["scipy.ndimage.minimum_filter"] == ["0", "0.0", "1", "a", "numpy", "MaskedArray"]


@pytest.mark.parametrize("method", METHODS)
def test_an_initializer_reaches_the_scripts_own_imports(tmp_path, method):
    (tmp_path / "job.py").write_text(INITIALIZED)
    assert outcome(tmp_path, "job.py", method) == (0, "True\n", "")


def test_a_script_outside_sys_modules_is_patched():
    """Profilers and debuggers run scripts so."""
    names = {}
    script = "from scipy.ndimage import label\nimport morpho\nseen = [label]\n"
    exec(script + "with morpho.patch(): seen.append(label)\nseen.append(label)", names)
    before, during, after = names["seen"]
    assert before is after is not during


def test_missing_script_is_one_line(capsys):
    assert main(["run", "no-such-script.py"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "no-such-script.py" in line


@pytest.mark.parametrize("arguments", [[], ["--chek", "job.py"], ["-W"], ["-u", "-c"]])
def test_bad_arguments_get_the_usage(capsys, arguments):
    assert main(["run", *arguments]) == 2
    assert capsys.readouterr().err.startswith("usage: morpho run")


def test_the_script_is_the_first_to_import_anything_heavy(tmp_path):
    code = "import sys; print(*{'numpy', 'scipy', 'multiprocessing', 'argparse'} & {*sys.modules})"
    assert outcome(tmp_path, "-m", "morpho", "run", "-c", code) == (0, "\n", "")


def test_the_report_gives_the_share_of_the_run(tmp_path):
    code = "import time, scipy.ndimage; scipy.ndimage.label([1]); time.sleep(0.2)"
    *_, last = outcome(tmp_path, "-m", "morpho", "run", "--report", "-c", code)[2].splitlines()
    elapsed, own, share = map(float, re.findall(r"\d[\d.]*", last))
    assert elapsed >= 0.2 + own - 0.01
    assert abs(share - 100 * own / elapsed) < 5


PLANTED = """
import atexit, multiprocessing, sys
import morpho.ndimage
from scipy.ndimage import maximum_filter
morpho.ndimage.maximum_filter = morpho.ndimage.minimum_filter
def work(): print(maximum_filter([0, 7, 0, 0], 3))
if __name__ == "__main__":
    unclosed = open("log", "w")
    unclosed.write("kept")
    {}
"""


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("atexit.register(work); sys.exit()", 3),
        ("work(); sys.exit(5)", 5),
        ("multiprocessing.get_context('spawn').Process(target=work).start()", 3),
    ],
)
def test_check_finds_a_planted_fault(tmp_path, ending, status):
    (tmp_path / "job.py").write_text(PLANTED.format(ending))
    *seen, table = outcome(tmp_path, "-m", "morpho", "run", "--check", "job.py")
    assert seen == [status, "[7 7 7 0]\n"]
    assert re.search(
        r"fault: .*maximum_filter at .*job.py:6: 1 call, 3 of 4 values, by up to 7", table
    )
    assert (tmp_path / "log").read_text() == "kept"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_warns_only_of_the_programs_own_threads(tmp_path):
    code = """
import os, threading, time, numpy, scipy.ndimage
def fork():
    os.fork() or os._exit(0)
    os.wait()
scipy.ndimage.maximum_filter(numpy.zeros((1500, 1500)), 9)
fork()
threading.Thread(target=time.sleep, args=[9], daemon=True).start()
fork()"""
    status, _, warned = outcome(tmp_path, "-m", "morpho", "run", "-W", "always", "-c", code)
    assert (status, warned.count("multi-threaded")) == (0, int(sys.version_info >= (3, 12)))
