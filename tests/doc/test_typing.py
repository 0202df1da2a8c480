"""What mypy and pyright make of the installed package."""

import ast
import importlib
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import scipy.ndimage
from checkout import CHECKOUT
from versions import newest_only

import morpho
from morpho._core.submodules import SUBMODULES

ROOT = Path(morpho.__file__).parent
EXAMPLE = CHECKOUT / "tests" / "typed" / "example.py"
CHECKERS = {
    "mypy": ["--strict", "--allow-untyped-calls"],
    "pyright": ["--pythonpath", sys.executable],
}


def statements(stub):
    return ast.parse((ROOT / stub).read_text("utf-8")).body


def exported(stub):
    """Return the module from which a stub takes each of its names; None for its own."""
    package = ".".join(["morpho", *Path(stub).parent.parts])
    homes = {node.name: None for node in statements(stub) if isinstance(node, ast.FunctionDef)}
    for node in statements(stub):
        if isinstance(node, ast.ImportFrom):
            home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            homes |= {alias.name: home for alias in node.names if alias.asname}
    return homes


def test_the_flat_stub_has_every_name_from_its_home():
    homes = exported("__init__.pyi")
    assert set(homes) == {*morpho.__all__, *SUBMODULES, "dask", "ndimage", "rank"}
    for name in morpho._HOMES:
        declared = getattr(importlib.import_module(homes[name]), name)
        assert inspect.unwrap(declared) is inspect.unwrap(getattr(morpho, name))


@newest_only
def test_borrowed_footprints_are_declared_as_they_are():
    for node in statements("__init__.pyi"):
        if isinstance(node, ast.FunctionDef):
            names = [argument.arg for argument in node.args.args + node.args.kwonlyargs]
            assert names == list(inspect.signature(getattr(morpho, node.name)).parameters)


def test_the_ndimage_stub_has_every_name_from_its_home():
    homes, ours = exported("ndimage/__init__.pyi"), morpho.ndimage._HOMES
    assert set(homes) >= {*scipy.ndimage.__all__, *morpho.ndimage._SUBMODULES}
    assert {name: homes[name] for name in ours} == {
        name: f"morpho.ndimage.{home}" for name, home in ours.items()
    }


def test_the_rank_stub_has_every_name_from_its_home():
    homes = exported("rank.pyi")
    assert set(homes) >= set(dir(morpho.rank))
    for name in dir(morpho.rank):
        assert getattr(importlib.import_module(homes[name]), name) is getattr(morpho.rank, name)


@pytest.mark.parametrize("checker", CHECKERS)
def test_checkers_object_to_the_wrong_lines_only(checker, tmp_path):
    pytest.importorskip(checker)
    shutil.copy(EXAMPLE, tmp_path)
    command = [sys.executable, "-m", checker, *CHECKERS[checker], EXAMPLE.name]
    offline = os.environ | {"PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=offline, capture_output=True, text=True)
    found = re.findall(r"example\.py:(\d+).*?(?:error|warning):", done.stdout)
    lines = enumerate(EXAMPLE.read_text("utf-8").splitlines(), 1)
    assert set(map(int, found)) == {at for at, line in lines if "# wrong" in line}, done.stdout
