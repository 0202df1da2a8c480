"""The arguments of the `morpho` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from .._core.threads import info
from .demo import DemoError, demo
from .run import MissingScriptError, run


def _print_info() -> None:
    from threadpoolctl import threadpool_info

    facts = info()
    pools = [pool["prefix"] for pool in threadpool_info() if pool["user_api"] == "openmp"]
    caches = ", ".join(f"{name} {size >> 10} KiB" for name, size in facts["caches"].items())
    print(f"morpho {__version__}")
    print(f"simd: {facts['simd']}")
    print(f"simd_available: {', '.join(facts['simd_available'])}")
    print(f"workers: {facts['workers']}")
    print(f"openmp: {facts['openmp']}", *(f"({name})" for name in pools))
    print(f"caches: {caches}")


def _split_program(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Set the arguments of a program to run apart, so that none is read as morpho's."""
    if arguments[:1] == ["run"]:
        for at, argument in enumerate(arguments[1:], 2):
            if argument.startswith("-m") and argument != "-m":
                return [*arguments[: at - 1], "-m", argument[2:]], arguments[at:]
            if not argument.startswith("-"):
                return arguments[:at], arguments[at:]
    return arguments, []


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="morpho", description="Fast mathematical morphology.")
    parser.add_argument("--version", action="version", version=f"morpho {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    runner = commands.add_parser(
        "run",
        help="run a program as python does, with scikit-image and SciPy sped up",
        usage="morpho run [-h] [--report] (SCRIPT | -m MODULE) [ARG ...]",
    )
    runner.add_argument("--report", action="store_true", help="count the calls, at exit")
    runner.add_argument("-m", action="store_true", dest="is_module", help="run a module")
    runner.add_argument("target", metavar="SCRIPT", help="the program, and then its arguments")
    commands.add_parser("info", help="show the kernel set, threads and caches in use")
    show = commands.add_parser("demo", help="time an opening by reconstruction beside scikit-image")
    show.add_argument(
        "image", nargs="?", type=Path, metavar="IMAGE", help="PNG, JPEG or TIFF (default: a sample)"
    )
    show.add_argument(
        "--out",
        type=Path,
        default=Path("morpho-demo.png"),
        metavar="PNG",
        help="where to write the before-and-after picture (default: %(default)s)",
    )
    own, others = _split_program(list(sys.argv[1:] if arguments is None else arguments))
    given = parser.parse_args(own)
    if given.command == "run":
        try:
            run(given.target, others, is_module=given.is_module, reports=given.report)
        except MissingScriptError as error:
            print(f"morpho run: {error}", file=sys.stderr)
            return 2
        return 0
    if given.command == "info":
        _print_info()
        return 0
    try:
        return 0 if demo(given.image, given.out) else 1
    except DemoError as error:
        print(f"morpho demo: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
