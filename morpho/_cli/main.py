"""The arguments of the `morpho` command."""

import sys
from collections.abc import Sequence

from .. import __version__


def _print_info() -> None:
    from threadpoolctl import threadpool_info

    from .._core.threads import info
    from .._cuda.report import describe_gpu

    facts = info()
    pools = [pool["prefix"] for pool in threadpool_info() if pool["internal_api"] == "openmp"]
    caches = ", ".join(f"{name} {size >> 10} KiB" for name, size in facts["caches"].items())
    print(f"morpho {__version__}")
    print(f"simd: {facts['simd']}")
    print(f"simd_available: {', '.join(facts['simd_available'])}")
    print(f"workers: {facts['workers']}")
    print(f"openmp: {facts['openmp']}", *(f"({name})" for name in pools))
    print(f"caches: {caches}")
    print(f"gpu: {describe_gpu()}")


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # Each command imports only what it needs. A program to run must find NumPy not yet loaded.
    if arguments[:1] == ["run"]:
        from .run import run

        return run(arguments[1:])

    import argparse
    from pathlib import Path

    parser = argparse.ArgumentParser(prog="morpho", description="Fast mathematical morphology.")
    parser.add_argument("--version", action="version", version=f"morpho {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "run", help="run a program as python does, with scikit-image and SciPy sped up"
    )
    commands.add_parser("info", help="show the kernel set, threads, caches and GPU in use")
    show = commands.add_parser("demo", help="time an opening by reconstruction beside scikit-image")
    show.add_argument(
        "image",
        nargs="?",
        type=Path,
        metavar="IMAGE",
        help="TIFF, PNG, JPEG, BMP, GIF or WebP (default: a sample)",
    )
    show.add_argument(
        "--out",
        type=Path,
        default=Path("morpho-demo.png"),
        metavar="PNG",
        help="where to write the before-and-after picture (default: %(default)s)",
    )
    show.add_argument("--gpu", action="store_true", help="time it on the GPU too")
    given = parser.parse_args(arguments)
    if given.command == "info":
        _print_info()
        return 0

    from .demo import DemoError, demo

    try:
        return 0 if demo(given.image, given.out, on_gpu=given.gpu) else 1
    except DemoError as error:
        print(f"morpho demo: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
