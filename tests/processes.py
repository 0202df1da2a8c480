"""Runs test code in an interpreter of its own."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

_PRELUDE = f"import sys; sys.path.append({str(Path(__file__).parent)!r})\n"


def python(*arguments, cwd=None, timeout=120, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("OMP_")}
    return subprocess.run(
        [sys.executable, "-P", *map(str, arguments)],
        cwd=cwd,
        env=inherited | variables,
        capture_output=True,
        text=True,
        timeout=timeout,
    )


def output_of(code, **options):
    """Run code, which must succeed, and return what it printed."""
    done = python("-c", _PRELUDE + textwrap.dedent(code), **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
