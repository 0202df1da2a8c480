"""`morpho run` behaves like `python`."""

import multiprocessing
import os
import subprocess
import sys

import pytest

from morpho._cli.main import main

FACTS = """
import atexit, sys
def fail(): raise KeyError("lost")
atexit.register(lambda: print(sys.modules["__main__"].fail is fail))
print(sys.argv, sys.path[0], __name__, __file__, __package__, __spec__ and __spec__.name)
"""
WORKERS = """
import multiprocessing, sys
from functools import partial
import numpy as np
from scipy.ndimage import binary_erosion, label, minimum_filter
ERODE = partial(binary_erosion)
def work(_): return label(np.eye(3))[1] + ERODE(np.eye(3)).sum()
if __name__ == "__main__":
    minimum_filter(np.array([1, np.nan]), 2)
    for method in sys.argv[1:]:
        with multiprocessing.get_context(method).Pool(1) as pool:
            print(sum(pool.map(work, range(2))))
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
    ],
    ids=["error", "status", "interrupt", "syntax", "hook", "module", "no module", "folder"],
)
def test_like_python(tmp_path, program, ending):
    (tmp_path / "sub").mkdir()
    for name in ("job.py", "__main__.py"):
        (tmp_path / "sub" / name).write_text(FACTS + ending + "\n")
    assert outcome(tmp_path, "-m", "morpho", "run", *program) == outcome(tmp_path, *program)


def test_workers_are_patched_and_reported(tmp_path):
    (tmp_path / "job.py").write_text(WORKERS)
    methods = multiprocessing.get_all_start_methods()
    status, printed, table = outcome(
        tmp_path, "-m", "morpho", "run", "--report", "job.py", *methods
    )
    assert (status, printed.split()) == (0, ["6"] * len(methods)), table
    rows = {line.split()[0]: line.split()[1:] for line in table.splitlines()}
    assert rows["scipy.ndimage.label"][::2] == [str(2 * len(methods)), "0"]
    # From some release of 3.13 on, a fork server imports the script before any worker is patched.
    exempt = {"forkserver"} if sys.version_info >= (3, 13) else set()
    calls, _, handed_back = rows["scipy.ndimage.binary_erosion"]
    assert int(calls) in (2 * len(methods), 2 * len({*methods} - exempt))
    assert handed_back == "0"
    assert rows["scipy.ndimage.minimum_filter"] == ["0", "0.0", "1", "NaN"]


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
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
