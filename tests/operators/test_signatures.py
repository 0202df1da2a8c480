import importlib
import inspect

import pytest
from calls import DECLARED
from skimage import morphology as ski
from versions import newest_only

import morpho
from morpho._core.submodules import SUBMODULES
from morpho._patch.targets import NAMES

OURS = [(package, name) for package, names in NAMES.items() for name in names]
# Not deprecated here, and with the limit that scikit-image has in releases other than 0.26.0.
CHANGED_DEFAULTS = {"min_size": None, "area_threshold": None, "max_size": 63, "num_threads": None}


def test_every_name_of_scikit_image_is_here():
    assert set(ski.__all__) <= set(morpho.__all__)


def test_the_patch_serves_every_function_that_we_share_with_the_originals():
    served = {name for package, name in OURS if package == "scipy.ndimage"}
    assert served == set(morpho.ndimage._HOMES)
    served = {name for package, name in OURS if package == "skimage.filters.rank"}
    assert served == {name for name in vars(morpho.rank) if name[0] != "_"}
    assert set(DECLARED) & set(ski.__all__) <= {name for _, name in OURS}


@newest_only
@pytest.mark.parametrize(("package", "name"), OURS)
def test_signature_is_the_originals(package, name):
    homes = {"scipy.ndimage": morpho.ndimage, "skimage.filters.rank": morpho.rank}
    function = getattr(homes.get(package, morpho), name)
    ours = list(inspect.signature(function).parameters.values())
    original = getattr(importlib.import_module(package), name)
    theirs = list(inspect.signature(original).parameters.values())
    changed = CHANGED_DEFAULTS if name.startswith(("remove_small", "rolling")) else {}
    if name == "peak_local_max":  # From 0.27 on these are None, which means the same.
        changed = dict.fromkeys(["num_peaks", "num_peaks_per_label"], float("inf"))
    expected = [(p.name, p.kind, changed.get(p.name, p.default)) for p in theirs]
    assert [(p.name, p.kind, p.default) for p in ours[: len(theirs)]] == expected
    assert all(p.kind is p.KEYWORD_ONLY for p in ours[len(theirs) :])
    assert function.__module__.partition(".")[0] == "morpho"


def test_borrowed_names_are_scikit_images_own():
    names = [name for name in morpho._BORROWED if hasattr(ski, name)]
    assert {"ellipse", "star", "pad_footprint"} <= set(names)
    assert all(getattr(morpho, name) is getattr(ski, name) for name in names)


def test_nothing_else_is_public():
    assert {name for name in vars(morpho) if name[0] != "_"} <= {
        *morpho.__all__,
        *SUBMODULES,
        "dask",
        "ndimage",
        "rank",
    }
