import numpy as np
import pytest
from samples import equal
from skimage import morphology as ski

import morpho


def test_patch_nests_and_is_undone_on_errors():
    before = dict(vars(ski))

    def fail_inside():
        with morpho.patch_skimage():
            with morpho.patch_skimage():
                assert ski.label is morpho.label
            assert ski.binary_erosion is morpho.binary_erosion
            raise KeyError

    with pytest.raises(KeyError):
        fail_inside()
    assert vars(ski) == before


def test_patch_holds_until_it_is_closed():
    original = ski.thin
    patch = morpho.patch_skimage()
    assert ski.thin is morpho.thin
    patch.close()
    patch.close()
    assert ski.thin is original


def test_borrowed_names_work_while_patched():
    def use_them():
        sequence = morpho.disk(7, decomposition="sequence")
        labels = np.array([[1, 0, 2, 0, 0, 0, 3]])
        return (
            morpho.footprint_from_sequence(sequence),
            morpho.convex_hull_object(np.eye(4, dtype=bool)),
            morpho.remove_objects_by_distance(labels, 2),
            morpho.octagon(2, 1),
        )

    with morpho.patch_skimage():
        patched = use_them()
    for result, expected in zip(patched, use_them(), strict=True):
        equal(result, expected)


def test_patch_reaches_the_submodules():
    with morpho.patch_skimage():
        from skimage.morphology.binary import binary_dilation
    assert binary_dilation is morpho.binary_dilation
    assert ski.binary.binary_dilation is ski.binary_dilation is not binary_dilation


@pytest.mark.parametrize("patch", [morpho.patch_skimage, morpho.patch])
def test_names_hidden_from_dir_are_found(monkeypatch, patch):
    monkeypatch.setattr(ski, "__dir__", lambda: ["erosion"], raising=False)
    monkeypatch.setattr(ski, "__all__", ["erosion"])
    original = ski.binary_erosion
    with patch():
        assert ski.binary_erosion is not original
    assert ski.binary_erosion is original
