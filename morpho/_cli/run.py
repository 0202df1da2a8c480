"""`morpho run`: what `python` does with a program, under the patch."""

import atexit
import builtins
import marshal
import os
import sys
import threading
from collections.abc import Callable
from functools import partial
from importlib.machinery import BuiltinImporter, SourceFileLoader, SourcelessFileLoader
from importlib.util import MAGIC_NUMBER
from types import ModuleType, TracebackType
from typing import Any

from .._patch.patching import Patch, count_faults, patch
from .run_arguments import HELP, USAGE, Command, UsageError, parse

_AFTER_A_FAULT = 3
_HEADER_BYTES = 16  # Of a .pyc file.


def _restart(command: Command) -> int:
    """Run the command in a new interpreter, since Python's options act only at its start."""
    import subprocess

    inherited = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
    script = os.path.join(os.path.dirname(os.path.abspath(__file__)), "restart.py")
    program = [command.kind or "--", command.target, *command.arguments]
    line = [sys.executable, *inherited, *command.pythons, script, *command.own, *program]
    if os.name != "nt":
        os.execv(sys.executable, line)
    import signal

    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the program to answer.
    return subprocess.call(line)


def _is_importable(path: str) -> bool:
    """Say whether the path is a folder or an archive, which Python runs by its `__main__`."""
    for hook in sys.path_hooks:
        try:
            return bool(hook(path))
        except ImportError:
            continue
    return False


def _read(path: str, skips_a_line: bool) -> bytes:
    with open(path, "rb") as file:
        return b"\n" + file.read().partition(b"\n")[2] if skips_a_line else file.read()


def _prepare(command: Command) -> Callable[[], object]:
    """Set the interpreter up as `python` would, and return what then runs the program."""
    _, _, kind, target, arguments = command
    main = ModuleType("__main__")
    vars(main).update(__builtins__=builtins, __loader__=BuiltinImporter)
    if sys.version_info < (3, 14):
        main.__annotations__ = {}
    # The interpreter tidies the script's path only on Windows.
    path = os.path.abspath(target) if os.name == "nt" else os.path.join(os.getcwd(), target)
    source: str | bytes | None = None
    first_on_path = [] if sys.flags.safe_path else [""]
    if kind == "-m":
        first_on_path = first_on_path and [os.getcwd()]
    elif kind == "-c":
        source, path = target, "<string>"
        if sys.version_info >= (3, 14):
            import textwrap

            source = textwrap.dedent(target)
    elif target == "-":
        source, path = sys.stdin.buffer.read(), "<stdin>"
        main.__file__ = path
    elif _is_importable(path):
        first_on_path = [path]
    else:
        source = _read(path, "-x" in command.own)
        first_on_path = first_on_path and [os.path.dirname(os.path.realpath(path))]
        is_compiled = path.endswith(".pyc") or source.startswith(MAGIC_NUMBER[:2])
        loader = (SourcelessFileLoader if is_compiled else SourceFileLoader)("__main__", path)
        vars(main).update(__file__=path, __loader__=loader)
        if sys.version_info < (3, 15):
            vars(main)["__cached__"] = None
    sys.argv[:] = [kind or target, *arguments]
    if source is None:
        import runpy

        # The very function that the interpreter calls; run_module leaves no __main__ behind.
        as_main = runpy._run_module_as_main  # type: ignore[attr-defined]
        program = partial(as_main, target if kind else "__main__", bool(kind))
    elif isinstance(main.__loader__, SourcelessFileLoader):
        program = partial(_execute_compiled, path, vars(main))
    else:
        program = partial(_execute, source, path, vars(main))
    sys.path[: not sys.flags.safe_path] = first_on_path
    sys.modules["__main__"] = main
    return program


def _execute(source: str | bytes, path: str, names: dict[str, Any]) -> None:
    code = compile(source, path, "exec", dont_inherit=True)
    if isinstance(source, str) and sys.version_info >= (3, 13, 3):
        import linecache

        vars(linecache)["_register_code"](code, source, path)  # So that tracebacks quote `-c`.
    exec(code, names)


def _execute_compiled(path: str, names: dict[str, Any]) -> None:
    with open(path, "rb") as file:
        if not file.read(_HEADER_BYTES).startswith(MAGIC_NUMBER):
            raise RuntimeError("Bad magic number in .pyc file")  # In the interpreter's words.
        code = marshal.load(file)
    exec(code, names)


def _hide_own_frames(traceback: TracebackType | None) -> None:
    """Have the interpreter report the exception without this module, by the script's own hook."""
    hook = sys.excepthook
    while traceback and traceback.tb_frame.f_globals is globals():
        traceback = traceback.tb_next

    def shortened(kind: type[BaseException], error: BaseException, _: Any) -> None:
        sys.excepthook = hook
        hook(kind, error.with_traceback(traceback), traceback)

    sys.excepthook = shortened


def _print_report(patched: Patch, process: int) -> None:
    if os.getpid() == process:  # A forked child may run the exit handlers too.
        print(patched.report(), file=sys.stderr or sys.__stderr__)


def _status_of_check(patched: Patch, process: int) -> int:
    if os.getpid() != process or sys.flags.inspect:
        return 0
    # The program's threads, workers and exit handlers may still make calls. So take the
    # interpreter's first steps towards the exit now, while the status is open.
    threading._shutdown()  # type: ignore[attr-defined]
    atexit._run_exitfuncs()
    return _AFTER_A_FAULT if count_faults(patched) else 0


def run(arguments: list[str]) -> int:
    """Run the program as ``__main__``, and return the status. Its exceptions pass through."""
    try:
        command = parse(arguments)
        if command.kind == "-h":
            print(HELP)
            return 0
        if command.pythons:
            return _restart(command)
        program = _prepare(command)
    except UsageError as error:
        print(f"{USAGE}\nmorpho run: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"morpho run: cannot open {error.filename}: {error.strerror}", file=sys.stderr)
        return 2
    checks, process = "--check" in command.own, os.getpid()
    patched = patch(check=checks, strict="--strict" in command.own)
    if checks or "--report" in command.own:
        atexit.register(_print_report, patched, process)
    try:
        program()
    except SystemExit as exit:
        if not checks or exit.code not in (None, 0):
            raise
    except BaseException as error:
        _hide_own_frames(error.__traceback__)
        raise
    return _status_of_check(patched, process) if checks else 0
