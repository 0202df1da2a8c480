"""Small programs under the patch, with the right values, and with the originals' under `strict`."""

import pickle
import pickletools

import numpy as np
import pytest
from differential import described
from numpy.testing import assert_allclose
from processes import python
from scipy import ndimage as ndi
from skimage import filters, measure, morphology as ski, segmentation
from skimage.filters import rank
from versions import SKIMAGE

import morpho

pytestmark = pytest.mark.filterwarnings("ignore")
A, NAN = np.array, np.nan
BOX, RING = np.ones((3, 3)), np.pad([[0]], 1, constant_values=1)
SPECKS = np.random.default_rng(0).random((40, 40)) < 0.6
ENDS = A([1, 0, 0, 0, 2])


def region(*args, **kwargs):
    return measure.regionprops(*args, **kwargs)[0]


def half(mask):
    return 0.5 if mask.sum() > 1 else 0


def outcome(program, *args):
    try:
        return described(program(*args))
    except (TypeError, ValueError, AttributeError, RuntimeError) as error:
        return type(error)


VALUES = {
    "top-hat at a border": (lambda: ndi.black_tophat(np.uint8([5] * 3), 3, mode="constant"), 0),
    "wide gradient": (lambda: ndi.morphological_gradient(np.int8([-99, 99]), 3, output="i2"), 198),
    "non-flat sum": (lambda: ndi.grey_dilation(np.uint8([250]), structure=[10]), 255),
    "high cval": (lambda: filters.median(np.uint8([[1, 2, 3]]), mode="constant", cval=300), 255),
    "many labels": (lambda: rank.majority(np.full((3, 3), 400, np.int32), BOX), 400),
    "big-endian": (lambda: rank.median(np.full((3, 3), 9000, ">u2"), BOX), 9000),
    "mask of labels": (
        lambda: rank.median(np.uint8([[1, 2, 9]]), BOX, mask=A([[1, 1, 300]])),
        [[2, 2, 9]],
    ),
    "median around NaN": (
        lambda: ndi.median_filter(A([[1, 7, NAN, 3, 9, 4]]), (1, 3)),
        [[1, 7, NAN, 9, 4, 4]],
    ),
    "small image": (lambda: ski.area_closing(A([[50.0, 30, 50]] * 3)), 50),
    "absent label": (lambda: ndi.median([5, 6, 7], [1, 1, 3], [2]), NAN),
    "label with NaN": (lambda: ndi.median([1, 2, 30, NAN, NAN], [1] * 5, [1]), NAN),
    "timestamps": (lambda: ndi.mean(np.full(6, 17 * 10**17), np.ones(6, int), 1), 17e17),
    "64-bit heights": (
        lambda: segmentation.watershed(2**60 + A([0, 9, 4, 3, 2, 1, 0]), A([1, 0, 0, 0, 0, 0, 2])),
        [1, 1, 2, 2, 2, 2, 2],
    ),
    "compact line": (
        lambda: segmentation.watershed(
            A([0, 1, 9, 1, 0]), ENDS, watershed_line=True, compactness=1e-9
        ),
        [1, 1, 0, 2, 2],
    ),
    "label 255": (
        lambda: segmentation.find_boundaries(np.uint8([[255, 1]]), mode="subpixel"),
        [[0, 1, 0]],
    ),
    "tolerance": (lambda: ski.flood(np.uint8([4, 5, 6]), (1,), tolerance=0.5), [0, 1, 0]),
    "no background": (lambda: ndi.distance_transform_edt([1, 1]), np.inf),
    "perimeter": (lambda: measure.perimeter(np.pad(np.full((5, 8), 255, np.uint8), 2)), 22),
    "NaN beside": (lambda: region(RING, np.where(RING, 1, NAN)).centroid_weighted, 1),
    "weighted offset": (lambda: region(RING, RING, offset=(9, 9)).centroid_weighted, 10),
    "scaled offset": (lambda: region(RING, offset=(9, 9), spacing=0.5).centroid, 5),
    "oblong pixels": (
        lambda: region(np.ones((3, 1), int), spacing=(1, 4)).moments_normalized[2, 0],
        2 / 3 / 12,
    ),
    "extra column": (lambda: measure.regionprops_table(RING, extra_properties=[half])["half"], 0.5),
}
OVERFLOWS = {
    "signed top-hat": lambda: ski.white_tophat(np.int8([-100, 100, -100])),
    "Laplacian": lambda: ndi.morphological_laplace(np.uint8([0, 10, 0]), 3),
    "narrow out": lambda: ski.erosion(np.uint16([300]), out=np.empty(1, "u1")),
    "64 bits as floats": lambda: ski.reconstruction(*[A([2**53 + 1] * 2)] * 2),
}
ODDITIES = {
    "low cval": lambda: ndi.maximum_filter(
        np.uint64([[0, 1, 2]]), footprint=[[1, 0, 1]], mode="constant", cval=-1
    ),
    "narrow labels": lambda: (
        ndi.label(SPECKS, output=(out := np.zeros((40, 40), "i1", "F"))),
        out,
    ),
    "only a centre": lambda: ski.local_maxima(A([0, 1, 0]), A([0, 1, 0], bool)),
    "scalar": lambda: ndi.morphological_gradient(3, size=3),
}
PROGRAMS = {name: program for name, (program, _) in VALUES.items()} | OVERFLOWS | ODDITIES


@pytest.mark.parametrize("name", VALUES)
def test_the_right_value(name):
    if name in ("64-bit heights", "compact line") and SKIMAGE < (0, 25, 2):
        pytest.skip("this release floods in another order")
    program, right = VALUES[name]
    with morpho.patch():
        assert_allclose(np.asarray(program(), float), right, 1e-12)


@pytest.mark.parametrize("name", OVERFLOWS)
def test_a_value_that_does_not_fit(name):
    with morpho.patch(), pytest.raises(OverflowError, match="--strict"):
        OVERFLOWS[name]()


@pytest.mark.parametrize("name", PROGRAMS)
def test_strict_and_check_give_the_originals_bits(name):
    original = outcome(PROGRAMS[name])
    for mode in ({"strict": True}, {"check": True}):
        with morpho.patch(**mode) as patch:
            assert outcome(PROGRAMS[name]) == original
        assert "fault" not in patch.report()


@pytest.mark.parametrize("mode", [{}, {"strict": True}])
def test_tensors(mode):
    """scikit-image tests a tensor's dtype before it converts it."""
    torch = pytest.importorskip("torch")

    def outcomes():
        for function in (measure.label, ski.erosion, ski.binary_erosion, ski.thin, ndi.label):
            for image in (SPECKS, np.uint8(SPECKS) * 3):
                yield outcome(function, torch.from_numpy(image))

    original = list(outcomes())
    with morpho.patch(**mode):
        assert list(outcomes()) == original


def test_strict_reaches_the_callers_of_replaced_functions():
    labels, full = np.int64(RING), np.ones((4, 4), bool)

    def program():
        return (
            segmentation.mark_boundaries(BOX, labels),
            ski.medial_axis(full, return_distance=True, rng=0),
            ski.black_tophat(np.ma.array(np.where(RING, 1, NAN))),
            segmentation.checkerboard_level_set((9, 9)) * ski.isotropic_erosion(full, 2).sum(),
            filters.threshold_local(np.where(RING, 1, NAN), 3, "median"),
        )

    original = described(program())
    with morpho.patch(strict=True):
        assert described(program()) == original


def test_the_table_of_an_empty_image():
    with morpho.patch():
        table = measure.regionprops_table(np.ones((0, 3), int), np.ones((0, 3)), ["intensity_std"])
    assert table["intensity_std"].shape == (0,)


def test_regions_follow_the_program():
    def program():
        frame = np.ones((400, 400))
        sparse, solid = region(np.eye(400, dtype=int), frame), region(np.ones((4, 4), int))
        before = sparse.intensity_mean, solid.area
        frame[:], solid.image[0] = 5, False
        return before, sparse.intensity_max, solid.perimeter

    original = program()
    with morpho.patch():
        assert program() == original


@pytest.mark.parametrize("options", [{}, {"offset": (1, 1), "spacing": (1, 2)}])
def test_regions_unpickle_without_morpho(options):
    with morpho.patch():
        stored = pickle.dumps(measure.regionprops(RING, **options))
    assert not [text for _, text, _ in pickletools.genops(stored) if str(text).startswith("morpho")]


def test_a_drifting_sum_is_a_correction():
    code = """
import numpy as np, skimage
values = np.full((999, 999, 2), 0.7, 'f4')
skimage.measure.regionprops_table(np.ones((999, 999), int), values, ['intensity_mean'])"""
    checked = python("-m", "morpho", "run", "--check", "-c", code)
    assert (checked.returncode, "correction:" in checked.stderr) == (0, True)
    assert "corrected" in python("-m", "morpho", "run", "-c", code).stderr


def test_no_notice_where_nothing_changes():
    code = """
import numpy as np
from scipy import ndimage
from skimage import measure, morphology
ndimage.maximum_filter([[np.nan]], 3), ndimage.grey_dilation(np.uint8([5]), structure=[10])
morphology.white_tophat(np.uint8([[9] * 3] * 3), np.eye(3))
measure.regionprops(np.eye(3, dtype=int), np.ones((3, 3), "f4"), offset=(2, 2))[0].centroid"""
    assert python("-m", "morpho", "run", "-c", code).stderr == ""
