"""`morpho.patch`: a program that worked keeps working, with the same results."""

import importlib
import inspect
import os
import pickle
import sys
import typing
import warnings
from functools import partial, wraps

import numpy as np
import pytest
from processes import output_of
from samples import equal
from scipy import ndimage as ndi
from skimage import measure, morphology as ski, restoration, segmentation
from skimage.morphology import erosion

import morpho
from morpho._patch.families.watershed import other_order
from morpho._patch.reporting import ledger, report
from morpho._patch.serving.call import Call, Target
from morpho._patch.serving.server import Server
from morpho._patch.targets import NAMES

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
EVERY_TARGET = [(package, name) for package, names in NAMES.items() for name in names]


@pytest.fixture
def counts():
    """Return a function that gives the served and the handed-back calls of one function."""
    before = ledger.totals()

    def of(name):
        def calls(sums, kind):
            return sum(part.calls for key, part in sums.items() if key[:2] == (name, kind))

        now = ledger.totals()
        return tuple(calls(now, k) - calls(before, k) for k in (report.SERVED, report.HANDED_BACK))

    return of


def test_every_shared_name_is_a_target():
    ours = set(morpho.__all__) - set(morpho._BORROWED)
    ours -= {"ball", "diamond", "disk", "octahedron"}  # They only spare the import.
    for package in NAMES.keys() - {"scipy.ndimage", "skimage.filters.rank"}:
        theirs = importlib.import_module(package)
        shared = {name for name in ours if hasattr(theirs, name)}
        assert shared <= {name for _, name in EVERY_TARGET}
    assert set(NAMES["scipy.ndimage"]) == set(morpho.ndimage._HOMES)


def test_replacements_look_like_the_originals():
    targets = [(importlib.import_module(package), name) for package, name in EVERY_TARGET]
    originals = {target: getattr(*target) for target in targets}
    homes = [original.__module__ for original in originals.values()]
    with morpho.patch():
        replacements = [getattr(*target) for target in targets]
        for original, replacement in zip(originals.values(), replacements, strict=True):
            assert replacement is not original
            assert (replacement.__name__, replacement.__doc__) == (
                original.__name__,
                original.__doc__,
            )
            for view in (inspect.signature, inspect.getfile, typing.get_type_hints):
                assert view(replacement) == view(original)
            assert repr(inspect.getfullargspec(replacement)) == repr(
                inspect.getfullargspec(original)
            )
            assert pickle.loads(pickle.dumps(replacement)) is replacement
            assert pickle.loads(pickle.dumps(partial(original))).func is original
    assert {target: getattr(*target) for target in targets} == originals
    assert [original.__module__ for original in originals.values()] == homes
    assert pickle.loads(pickle.dumps(replacements)) == replacements


def test_a_cache_of_joblibs_outlasts_the_patch(counts, tmp_path):
    memory = pytest.importorskip("joblib").Memory(tmp_path, verbose=0)
    mask = np.eye(5, dtype=bool)
    memory.cache(ndi.label)(mask), memory.cache(ski.erosion)(mask)
    with morpho.patch():
        assert memory.cache(ndi.label).check_call_in_cache(mask)
        assert memory.cache(ski.erosion).check_call_in_cache(mask)
        assert memory.cache(ndi.label)(~mask)[1] == 2
    assert counts("scipy.ndimage.label") == (1, 0)


def test_a_watershed_that_floods_in_another_order_keeps_its_calls():
    def watershed(image, markers, **options):
        heights = -image if options["compactness"] else image
        return morpho.watershed(heights, markers, **options)

    target = Target(NAMES["skimage.segmentation"]["watershed"], watershed)
    assert not other_order.applies(Call(target, (), {}))
    assert other_order.applies(Call(target, (), {"compactness": 1}))


def test_a_replacement_takes_no_keyword_that_only_morpho_has():
    with morpho.patch():
        for function in (ski.erosion, measure.label):
            with pytest.raises(TypeError, match="axes"):
                function(np.eye(3), axes=None)


def test_early_imports_and_inner_calls_are_served(counts):
    mask = np.eye(5, dtype=bool)
    with morpho.patch():
        erosion(mask)
        measure.label(mask)
        segmentation.mark_boundaries(mask, mask)
    erosion(mask)
    assert counts("skimage.morphology.erosion") == counts("skimage.measure.label") == (1, 0)
    assert counts("skimage.segmentation.find_boundaries") == (1, 0)


def test_patches_nest_and_close_in_any_order():
    original, finders = ndi.label, list(sys.meta_path)
    first, second = morpho.patch(), morpho.patch()
    first.close()
    first.close()
    assert ndi.label is not original
    second.close()
    assert ndi.label is original
    assert sys.meta_path == finders


def test_a_programs_own_wrappers_stay(monkeypatch):
    wrapper = wraps(ndi.label)(lambda *_: "mine")
    monkeypatch.setattr(ndi, "label", wrapper)
    with morpho.patch():
        assert ndi.label is wrapper


def test_modules_imported_meanwhile_are_patched_and_put_back(tmp_path):
    (tmp_path / "late.py").write_text(
        "from scipy.ndimage import label\nfrom skimage.segmentation import watershed as split"
    )
    code = f"""
        import sys, morpho
        sys.path.append({str(tmp_path)!r})
        def owners():
            homes = [f.__globals__["__name__"] for f in (late.label, late.split)]
            return [home.split(".")[0].strip("_2") for home in homes]
        with morpho.patch():
            assert "scipy.ndimage" not in sys.modules
            import late
            print(*owners())
        print(*owners(), type(sys.modules["scipy.ndimage"].__spec__.loader).__name__)
    """
    assert output_of(code).split() == ["morpho", "morpho", "scipy", "skimage", "SourceFileLoader"]


HOLED = np.array([[1.0, np.nan, 3], [4, 5, 6], [0, 2, 9]])
GREY = np.uint8([[1, 200, 3], [4, 5, 6], [0, 2, 9]])


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    ("package", "name", "args", "kwargs"),
    [
        (restoration, "rolling_ball", (HOLED,), {"radius": 1, "nansafe": True}),
        (ski, "convex_hull_image", (), {"image": HOLED.T[::-1]}),
        (ski, "erosion", (np.ma.masked_equal(GREY, 0),), {}),
        (ski, "local_maxima", (GREY, np.tri(3)), {}),
        (ski, "binary_erosion", (HOLED,), {}),
        (ski, "isotropic_erosion", (GREY, 1), {"spacing": (-1, 1)}),
        (ndi, "minimum_filter", (np.array(2.5), 2), {}),
    ],
)
def test_what_would_differ_goes_to_the_original(counts, package, name, args, kwargs):
    expected = getattr(package, name)(*args, **kwargs).copy()
    with morpho.patch():
        result = getattr(package, name)(*args, **kwargs)
    equal(result, expected)
    assert type(result) is type(expected)
    assert counts(f"{package.__name__}.{name}") == (0, 1)


@pytest.mark.parametrize(
    "library", ["xarray.DataArray", "dask.array.from_array", "zarr.array", "PIL.Image.fromarray"]
)
def test_arrays_that_the_original_only_converts_are_served(counts, library):
    module, maker = library.rsplit(".", 1)
    image = getattr(pytest.importorskip(module), maker)(GREY)
    expected = ndi.maximum_filter(image, 3), ski.local_maxima(image)
    with morpho.patch():
        results = ndi.maximum_filter(image, 3), ski.local_maxima(image)
        if module == "xarray":  # Here the original computes with it, and returns its kind.
            assert type(ski.black_tophat(image)) is type(image)
    assert [type(result) for result in results] == [np.ndarray] * 2
    np.testing.assert_equal(results, expected)
    assert counts("scipy.ndimage.maximum_filter") == (1, 0)
    assert counts("skimage.morphology.local_maxima") == (1, 0)


def test_a_bug_of_morphos_is_not_taken_for_a_refusal():
    server = Server(NAMES["scipy.ndimage"]["label"], ndi.label)
    server._target.ours = lambda image: image.no_such_attribute
    with morpho.patch(), pytest.raises(AttributeError, match="no_such_attribute"):
        server.serve((GREY,), {})


def test_nan_is_no_reason_in_an_output_or_in_scipys_masks(counts):
    with morpho.patch():
        ndi.minimum_filter(GREY / 2, 2, None, HOLED.copy())
        ndi.label(HOLED)
    assert counts("scipy.ndimage.minimum_filter") == counts("scipy.ndimage.label") == (1, 0)


def test_errors_are_the_originals():
    def error_of(*args, **kwargs):
        with pytest.raises((TypeError, ValueError, RuntimeError)) as caught:
            ski.erosion(*args, **kwargs)
        return caught.type, str(caught.value), caught.value.__context__

    cases = [((GREY, np.ones(3)), {}), ((GREY,), {"mode": "up"}), ((GREY,), {"selem": None})]
    expected = [error_of(*args, **kwargs) for args, kwargs in cases]
    with morpho.patch():
        assert [error_of(*args, **kwargs) for args, kwargs in cases] == expected


@pytest.mark.parametrize("mode", [{}, {"check": True}, {"strict": True}])
def test_the_originals_warnings_name_the_callers_line(mode):
    def places():
        with warnings.catch_warnings(record=True, action="always") as caught:
            ndi.minimum_filter(np.ma.array(GREY), 2, np.ones((2, 2)))
            ski.binary_erosion(HOLED)
        return {(str(one.message), one.filename, one.lineno) for one in caught}

    expected = {place for place in places() if place[1] == __file__}
    with morpho.patch(**mode):
        assert places() >= expected != set()


@pytest.mark.parametrize(
    ("name", "older"),
    [("remove_small_objects", "min_size"), ("remove_small_holes", "area_threshold")],
)
def test_size_limits_follow_the_installed_release(counts, name, older):
    mask = np.zeros((140, 70), bool)
    mask[::2] = np.tri(70, dtype=bool)
    mask = mask if older == "min_size" else ~mask
    cases = [((), {}), ((5,), {}), ((5, 2), {}), ((), {older: 7}), ((), {older: 7.5}), ((0,), {})]
    if "max_size" in inspect.signature(getattr(ski, name)).parameters:
        cases.append(((), {"max_size": 9}))
    expected = [getattr(ski, name)(mask, *args, **kwargs) for args, kwargs in cases]
    with morpho.patch():
        for (args, kwargs), wanted in zip(cases, expected, strict=True):
            equal(getattr(ski, name)(mask, *args, **kwargs), wanted)
    assert counts(f"skimage.morphology.{name}") == (len(cases), 0)
    assert counts("scipy.ndimage.label") == (0, 0)


def test_ipython_extension():
    pytest.importorskip("IPython")
    code = """
        from IPython.core.interactiveshell import InteractiveShell
        from traitlets.config import Config
        shell = InteractiveShell(config=Config(HistoryManager=Config(enabled=False)))
        for cell in ["from scipy.ndimage import label", "%load_ext morpho", "%unload_ext morpho"]:
            shell.run_cell(cell).raise_error()
            print(shell.user_ns["label"].__globals__["__name__"].split(".")[0])
            shell.run_cell("found = label([1])").raise_error()
        shell.run_cell("%morpho_report").raise_error()
    """
    *owners, _, row, _ = output_of(code).splitlines()
    assert owners == ["scipy", "morpho", "scipy"]
    assert row.split()[:2] == ["scipy.ndimage.label", "1"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_beside_a_patching_thread():
    code = """
        import os, signal, threading, warnings, morpho
        warnings.simplefilter("ignore", DeprecationWarning)
        def repeat():
            while True:
                morpho.patch().close()
        morpho.patch().close()
        threading.Thread(target=repeat, daemon=True).start()
        for _ in range(5):
            if not os.fork():
                signal.alarm(20)
                morpho.patch()
                os._exit(0)
            print(os.wait()[1])
    """
    assert output_of(code).split() == ["0"] * 5
