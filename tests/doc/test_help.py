"""What help() shows of each public function."""

import inspect
import re
import typing
from importlib.util import find_spec
from operator import attrgetter

import pytest
from processes import output_of

import morpho

STEPS = [f"Chain.{name}" for name in vars(morpho.Chain) if name[0] != "_" or name == "__call__"]
NAMES = [
    *morpho._HOMES,
    *(f"ndimage.{name}" for name in morpho.ndimage._HOMES),
    *(f"dask.{name}" for name in (morpho.dask.__all__ if find_spec("dask") else ())),
    *(f"rank.{name}" for name in vars(morpho.rank) if name[0] != "_"),
    *STEPS,
    "RunLengthImage.from_runs",
]
# A summary; known sections in their order; each parameter, in order, and the result, each with a
# type and a description.
CHECKS = re.compile(r"GL0[5-8]|SS0[1-3]|PR(0[1-47]|10)|RT0[13]|YD01")


@pytest.mark.parametrize("name", NAMES)
def test_numpydoc_validation(name):
    validate = pytest.importorskip("numpydoc.validate")
    docscrape = pytest.importorskip("numpydoc.docscrape")
    public = attrgetter(name)(morpho)
    errors = validate.validate(docscrape.get_doc_object(public))["errors"]
    assert not [error for error in errors if CHECKS.fullmatch(error[0])]
    assert not re.search(r"^ *\{\w+\}$", public.__doc__, re.MULTILINE)


@pytest.mark.parametrize("name", NAMES)
def test_signatures_read_as_they_are_written(name):
    """This takes `@documented()`, and `from __future__ import annotations`."""
    public = attrgetter(name)(morpho)
    signature = str(inspect.signature(public))
    assert not re.search(r"Union\[|_Supports|numpy\.ndarray|morpho\._|(:|->) ['\"]", signature)
    typing.get_type_hints(public)  # Each name in it must be one that the module has.


def test_descriptions_are_shared_by_name():
    assert "Receives the result" in morpho.opening.__doc__
    assert "Receives the result" not in morpho.gradient.__doc__
    assert "signed integers come back unsigned" in morpho.gradient.__doc__
    assert "Of the same kind, shape and dtype" not in morpho.gradient.__doc__


def test_functions_work_without_docstrings():
    code = "import morpho; print(morpho.opening([0, 9, 0]).max())"
    assert output_of(code, PYTHONOPTIMIZE="2") == "0"
