"""Runs the examples in the docstrings and in the manual, and checks that it lists every name."""

import doctest
import re
from importlib.util import find_spec
from operator import attrgetter

import numpy as np
import pytest
import skimage.morphology
from checkout import CHECKOUT

import morpho

DOC = CHECKOUT / "doc"
PAGES = [page for page in sorted(DOC.glob("*.md")) if ">>> " in page.read_text("utf-8")]
DASK_NAMES = [f"dask.{name}" for name in morpho.dask.__all__] if find_spec("dask") else []
RANK_NAMES = [f"rank.{name}" for name in vars(morpho.rank) if name[0] != "_"]
INNER_NAMES = [f"ndimage.{name}" for name in morpho.ndimage._HOMES] + RANK_NAMES + DASK_NAMES
OWN_NAMES = [name for name in morpho.__all__ if name not in morpho._BORROWED] + INNER_NAMES


def check(test):
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    if runner.run(test, out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)


def named_in(page):
    """Return the names that a page sets as code or lists in an autosummary."""
    return set(re.findall(r"(?:`|^   )([\w.]+)(?:`|$)", (DOC / page).read_text("utf-8"), re.M))


@pytest.mark.parametrize("name", OWN_NAMES)
def test_docstring_examples(name):
    public = attrgetter(name)(morpho)
    assert public.__doc__
    if ">>> from distributed" in public.__doc__:
        pytest.importorskip("distributed")
    # With a module, the finder would skip the methods of classes that set their __module__.
    finder = doctest.DocTestFinder()
    for test in finder.find(public, name, module=False, globs={"np": np, "morpho": morpho}):
        check(test)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_examples(page, tmp_path, monkeypatch):
    # A closing fence would count as expected output.
    text = re.sub(r"^ *```.*$", "", page.read_text("utf-8"), flags=re.M)
    if not find_spec("torch"):  # It is too large for the extra `test`.
        text = "".join(part for part in text.split("\n## ") if ">>> import torch" not in part)
    for package in re.findall(r">>> (?:import|from) .*\b(dask|xarray|zarr)\b", text):
        pytest.importorskip(package)
    monkeypatch.chdir(tmp_path)
    check(doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0))


def test_api_page_lists_every_public_name():
    assert not {*morpho.__all__, *INNER_NAMES} - named_in("api.md")


def test_migration_page_lists_every_scikit_image_name():
    assert not (set(morpho.__all__) & set(dir(skimage.morphology))) - named_in("migrating.md")
