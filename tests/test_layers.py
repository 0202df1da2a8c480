"""Imports go one way, also those inside functions."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import morpho
from morpho._core.submodules import SUBMODULES

ROOT = Path(morpho.__file__).parent
# A module may import from its own layer and from earlier ones.
LAYERS = [
    {"_kernels"},
    {"_core"},
    {"_engines"},
    {"_masks"},
    {"_operators"},
    {"ndimage", "rank"},
    {"_patch"},
    {"_cuda"},
    {"_dispatch"},
    {"dask"},
    {"_chain"},
    {""},
    {"_cli", "__main__", *SUBMODULES},
]
# The installed package has no Cython files, so those are read from the checkout.
CHECKOUT = Path(__file__).parents[1] / "morpho"
FILES = defaultdict(list)
for root, pattern in [(ROOT, "*.py"), (CHECKOUT, "*.pyx"), (CHECKOUT, "*.pxd")]:
    for path in root.rglob(pattern):
        name = ".".join(["morpho", *path.relative_to(root).with_suffix("").parts])
        FILES[name.removesuffix(".__init__")].append(path)


def as_python(path):
    """Return a file's code, or for Cython its imports and cimports alone."""
    text = path.read_text("utf-8")
    if path.suffix == ".py":
        return text
    statements = re.findall(r"^ *((?:from \S+ )?c?import (?:\([^)]*\)|.*))", text, re.MULTILINE)
    return "\n".join(statements).replace("cimport", "import")


def imports_of(module):
    found = set()
    for path in FILES[module]:
        package = module if path.stem == "__init__" else module.rpartition(".")[0]
        for node in ast.walk(ast.parse(as_python(path))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                names = [f"{base}.{alias.name}" for alias in node.names]
                found |= {name if name in FILES else base for name in names}
    return found & set(FILES)


GRAPH = {module: imports_of(module) for module in FILES}
EDGES = [(module, other) for module, others in GRAPH.items() for other in others]


def layer_of(module):
    top = [*module.split("."), ""][1]
    return [top in layer for layer in LAYERS].index(True)


def test_no_module_imports_from_a_later_layer():
    assert ("morpho._chain.chain", "morpho.dask._chains") in EDGES  # Inside a method.
    assert ("morpho._kernels.pipeline.rows", "morpho._kernels.runtime.team") in EDGES  # Cython.
    assert not [edge for edge in EDGES if layer_of(edge[0]) < layer_of(edge[1])]


def test_operators_reach_kernels_only_through_engines():
    above = [edge for edge in EDGES if layer_of(edge[0]) >= layer_of("morpho._operators")]
    direct = {other for _, other in above if layer_of(other) == 0}
    assert len(above) > 100
    assert not direct


def test_imports_have_no_cycle():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(GRAPH)
