"""Check that macOS modules leave no symbol unbound but Python's, and that none is missing.

python tools/check_symbols.py FOLDER
"""

import struct
import sys
from collections.abc import Iterator
from pathlib import Path

MAGIC, SYMBOL_TABLE, LOOKED_UP_LATER = 0xFEEDFACF, 2, (0, 0xFE)


def unbound(binary: bytes) -> Iterator[str]:
    """Yield the undefined symbols of a 64-bit Mach-O file that name no library."""
    magic, *_, commands = struct.unpack_from("<5I", binary)
    if magic != MAGIC:
        raise SystemExit("not a 64-bit Mach-O file")
    at = 32
    for _ in range(commands):
        kind, size = struct.unpack_from("<2I", binary, at)
        if kind == SYMBOL_TABLE:
            first, count, names = struct.unpack_from("<3I", binary, at + 8)
            for entry in struct.iter_unpack("<IBBHQ", binary[first : first + 16 * count]):
                name, flags, _, library, _ = entry
                if flags == 1 and library >> 8 in LOOKED_UP_LATER:
                    yield binary[names + name : binary.index(0, names + name)].decode()
        at += size


def main(folder: Path) -> None:
    sources = list((Path(__file__).parents[1] / "morpho").rglob("*.pyx"))
    modules = list(folder.rglob("*.so"))
    if len(modules) != len(sources) + 1:  # Cython's shared support code is one more.
        raise SystemExit(f"{len(modules)} modules were built from {len(sources)} sources")
    for module in modules:
        names = set(unbound(module.read_bytes()))
        pythons = {name for name in names if name.lstrip("_").startswith("Py")}
        if not pythons or names - pythons:
            raise SystemExit(f"{module.name} leaves unbound: {sorted(names - pythons)}")
    print(f"{len(modules)} modules compile and link")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
