"""Imports go one way, also those inside functions."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import morpho

ROOT = Path(morpho.__file__).parent
# A module may import from its own layer and from earlier ones.
LAYERS = [
    {"_kernels"},
    {"_core"},
    {"_engines"},
    {"_masks"},
    {"_operators"},
    {"dask", "ndimage"},
    {"_chain", "_patch"},
    {""},
    {"_cli", "__main__"},
]
PATHS = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py*")
    if path.suffix in (".py", ".pyi")
}


def imports_of(module):
    path = PATHS[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    found = set()
    # A stub stands for an extension, and its imports are only for types.
    for node in ast.walk(ast.parse(path.read_text("utf-8"))) if path.suffix == ".py" else ():
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{base}.{alias.name}" for alias in node.names]
            found |= {name if name in PATHS else base for name in names}
    return found & set(PATHS)


GRAPH = {module: imports_of(module) for module in PATHS}


def layer_of(module):
    top = [*module.split("."), ""][1]
    return [top in layer for layer in LAYERS].index(True)


def test_no_module_imports_from_a_later_layer():
    edges = [(module, other) for module, others in GRAPH.items() for other in others]
    assert ("morpho._chain.chain", "morpho.dask._chains") in edges  # Inside a method.
    assert not [edge for edge in edges if layer_of(edge[0]) < layer_of(edge[1])]


def test_imports_have_no_cycle():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(GRAPH)
