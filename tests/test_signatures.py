import inspect

import pytest
from skimage import morphology as ski

import morpho
from morpho._core.submodules import SUBMODULES

SHARED = sorted(set(morpho.__all__) & set(dir(ski)))
OURS = [name for name in SHARED if name not in morpho._BORROWED]
# Not deprecated here, and with the limit that scikit-image has in releases other than 0.26.0.
CHANGED_DEFAULTS = {"min_size": None, "area_threshold": None, "max_size": 63}


def test_every_name_of_scikit_image_is_here():
    assert set(ski.__all__) <= set(SHARED)
    assert len(OURS) == 36


@pytest.mark.parametrize("name", OURS)
def test_signature_is_scikit_images(name):
    ours = list(inspect.signature(getattr(morpho, name)).parameters.values())
    theirs = list(inspect.signature(getattr(ski, name)).parameters.values())
    changed = CHANGED_DEFAULTS if name.startswith("remove_small") else {}
    expected = [(p.name, p.kind, changed.get(p.name, p.default)) for p in theirs]
    assert [(p.name, p.kind, p.default) for p in ours[: len(theirs)]] == expected
    assert all(p.kind is p.KEYWORD_ONLY for p in ours[len(theirs) :])
    assert getattr(morpho, name).__module__.startswith("morpho.")


def test_borrowed_names_are_scikit_images_own():
    assert all(getattr(morpho, name) is getattr(ski, name) for name in morpho._BORROWED)


def test_nothing_else_is_public():
    assert {name for name in vars(morpho) if name[0] != "_"} <= {
        *morpho.__all__,
        *SUBMODULES,
        "dask",
        "ndimage",
    }
