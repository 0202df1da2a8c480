"""`morpho run`: what `python` does with a script or a module, under the patch."""

import atexit
import builtins
import os
import pkgutil
import runpy
import shutil
import sys
from importlib.machinery import SourceFileLoader
from types import ModuleType, TracebackType
from typing import Any

from .._patch import report
from .._patch.workers import patch_with_workers


class MissingScriptError(Exception):
    """The script cannot be read; the message is one line."""


def _print_report(tally: report.Report, process: int) -> None:
    if os.getpid() == process:  # A forked child may run the exit handlers too.
        if report.current:
            report.current.close()
        report.current = None
        print(tally.table(), file=sys.stderr or sys.__stderr__)
        shutil.rmtree(tally.folder, ignore_errors=True)


def _hide_own_frames(traceback: TracebackType | None) -> None:
    """Have the interpreter report the exception from `traceback` on, by the script's own hook."""
    hook = sys.excepthook

    def shortened(kind: type[BaseException], error: BaseException, _: Any) -> None:
        sys.excepthook = hook
        hook(kind, error.with_traceback(traceback), traceback)

    sys.excepthook = shortened


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise MissingScriptError(f"cannot open {path}: {error.strerror}") from None


def run(target: str, arguments: list[str], *, is_module: bool, reports: bool) -> None:
    """Run the program as ``__main__``. Its exceptions, `SystemExit` too, pass through."""
    # The interpreter tidies the script's path only on Windows.
    path = os.path.abspath(target) if os.name == "nt" else os.path.join(os.getcwd(), target)
    is_archive = not is_module and pkgutil.get_importer(path) is not None  # Or a folder.
    source = b"" if is_module or is_archive else _read(target)
    tally = report.Report() if reports else None
    if tally:
        atexit.register(_print_report, tally, os.getpid())
    patch_with_workers(tally.folder if tally else None)

    sys.argv[:] = ["-m" if is_module else target, *arguments]
    if not sys.flags.safe_path:
        sys.path[0] = os.getcwd() if is_module else os.path.dirname(os.path.realpath(path))
    if is_archive:
        sys.path[: not sys.flags.safe_path] = [path]
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main).update(__builtins__=builtins, __annotations__={})
    try:
        if is_module or is_archive:
            # The very function that the interpreter calls; run_module leaves no __main__ behind.
            name = target if is_module else "__main__"
            runpy._run_module_as_main(name, is_module)  # type: ignore[attr-defined]
        else:
            loader = SourceFileLoader("__main__", path)
            vars(main).update(__file__=path, __cached__=None, __loader__=loader)
            exec(compile(source, path, "exec", dont_inherit=True), vars(main))
    except SystemExit:
        raise
    except BaseException as error:
        _hide_own_frames(error.__traceback__ and error.__traceback__.tb_next)
        raise
