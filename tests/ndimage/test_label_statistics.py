"""The statistics of morpho.ndimage against SciPy's, and relabel_sequential."""

import signal
from functools import partial

import numpy as np
import pytest
from samples import DTYPES
from scipy import ndimage as ndi
from skimage import segmentation

import morpho
from morpho import ndimage
from morpho._core import departures

SUMS = ["sum", "sum_labels", "mean", "variance", "standard_deviation", "center_of_mass"]
ORDERS = ["minimum", "maximum", "median"]
POSITIONS = ["minimum_position", "maximum_position", "extrema"]

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:.*partition")


def identical(ours, theirs):
    assert type(ours) is type(theirs)
    if isinstance(theirs, tuple | list):
        for own, other in zip(ours, theirs, strict=True):
            identical(own, other)
    else:
        np.testing.assert_array_equal(ours, theirs, strict=True)


def check(*arguments, names=(*SUMS, *ORDERS, *POSITIONS)):
    """A result has SciPy's bits, unless it says that it departs. Return the names of those."""
    departed = set()
    for name in names:
        ours = partial(getattr(ndimage, name), *arguments)
        try:
            expected = getattr(ndi, name)(*arguments)
        except (TypeError, ValueError, IndexError) as error:
            with pytest.raises(type(error)):
                ours()
            continue
        result, notes = departures.during(ours)
        if not notes:
            identical(result, expected)
        elif notes != {"tie"}:
            departed.add(name)
    return departed


def labels_in_runs(rng, shape, length, count=9):
    size = int(np.prod(shape))
    return np.repeat(rng.integers(0, count, size // length + 1), length)[:size].reshape(shape)


@pytest.mark.parametrize("dtype", [*DTYPES, ">i2"])
@pytest.mark.parametrize("length", [1, 23])
def test_every_dtype_has_scipys_bits(dtype, length, engine, rng):
    labels = labels_in_runs(rng, (70, 101), length, 3)
    values = rng.uniform(0 if dtype[0] == "u" else -100, 100, labels.shape)
    values = (values > 0) if dtype == "bool" else values.astype(dtype)
    assert check(values, labels, [2, 0, 7, 1, 1]) == {"median"}  # That of the absent label.
    assert not check(values, labels, [2, 0, 1, 1])


@pytest.mark.parametrize("shape", [(9,), (5000,), (3, 4), (20, 15, 16), (5, 6, 7, 23)])
@pytest.mark.parametrize("length", [1, 40])
def test_every_shape_and_kind_of_index(shape, length, rng):
    labels, values = labels_in_runs(rng, shape, length), rng.random(shape, np.float32)
    mended = {"sum", "sum_labels", "mean", "center_of_mass"}  # If float32 holds the true sum.
    for index in (None, 3, 99, [], range(-1, 11), [[1, 2], [30, 4]], [2.0, 3.0], np.uint8([4])):
        assert check(values, labels, index) <= {"median", *mended}
    assert check(values) <= mended
    check(values.T, labels.T, [1, 2])
    check(values, labels[(0,) * (len(shape) - 1)], [1, 2])


@pytest.mark.parametrize("dtype", ["?", "i1", "u2", ">i4", "u8", "i8", "f4", "f8"])
@pytest.mark.parametrize("shape", [(6, 7), (60, 90)])
def test_every_kind_of_label(dtype, shape, rng):
    labels, values = labels_in_runs(rng, shape, 11) - 2 * (dtype[0] != "u"), rng.random(shape)
    for scale in (1, 2**40, 0.5)[: 1 + ("8" in dtype) + (dtype == "f8")]:
        index = np.array([-2, -1, 0, 1, 3, 300]) * scale
        check(values, (labels * scale).astype(dtype), index)


@pytest.mark.parametrize("shape", [(8, 9), (60, 90)])
def test_values_that_are_not_plain_numbers(shape, rng):
    labels, values = labels_in_runs(rng, shape, 17, 5), rng.random(shape)
    for odd in (np.nan, np.inf, -np.inf):
        spoilt = np.where((rng.random(values.shape) < 0.1) | (labels == 2), odd, values)
        check(spoilt, labels, range(5))
        for index in (None, 1):
            assert not check(spoilt, labels, index, names=[*SUMS, *ORDERS])
    for other in (values + 1j, values.astype(np.longdouble)):
        assert not check(other, labels, [1, 2])
        check(other, labels)
        check(other)
    check(values, labels.T, [1])
    check(values[:0], labels[:0], [1])
    check(np.array(3), 1, [1])


@pytest.mark.parametrize("length", [1, 30])
def test_a_position_among_ties_is_the_first(length, engine, rng):
    labels, values = labels_in_runs(rng, (90, 100), length, 3), rng.integers(0, 50, (90, 100))
    low, high, *positions = ndimage.extrema(values, labels, [1, 2])
    for extremes, places in zip((low, high), positions, strict=True):
        for label, extreme, place in zip((1, 2), extremes, places, strict=True):
            assert place == tuple(np.argwhere((labels == label) & (values == extreme))[0])


@pytest.mark.parametrize("size", [5, 10000])
def test_wide_integers_are_exact(size):
    values, labels = np.zeros(size, np.int64), np.ones(size, np.uint8) * 255
    values[:5] = 2**63 - 1, 2**63 - 3, 5, -(2**63), -(2**63) + 1
    assert ndimage.sum_labels(values, labels, [255]).tolist() == [2]
    low, high, *_ = ndimage.extrema(values, labels, [255])
    assert (low.tolist(), high.tolist()) == ([-(2**63)], [2**63 - 1])


@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "i4", "u8", "i8"])
@pytest.mark.parametrize("offset", [1, 5, 120, 250, 70000])
def test_relabel_sequential(dtype, offset, rng):
    for step in (1, np.iinfo(dtype).max // 20):
        for lowest in (0, 1):
            labels = ((labels_in_runs(rng, (9, 11), 3) * 2 + lowest).astype(dtype) * step).T
            ours = morpho.relabel_sequential(labels.astype(dtype), offset)
            theirs = segmentation.relabel_sequential(labels, offset)
            identical(ours[0].astype(theirs[0].dtype) if ">" in dtype else ours[0], theirs[0])
            for own, other in zip(ours[1:], theirs[1:], strict=True):
                assert type(own) is type(other)
                np.testing.assert_equal(own.in_values, other.in_values)
                np.testing.assert_equal(own.out_values, other.out_values)


def test_relabel_sequential_in_several_tasks(engine, rng):
    labels = labels_in_runs(rng, (400, 400), 3, 500) * 3
    identical(morpho.relabel_sequential(labels)[0], labels // 3)
    identical(morpho.relabel_sequential(labels * 0)[0], labels * 0)
    identical(morpho.relabel_sequential(labels << 40)[0], labels // 3)
    labels[7, 7] = 2**50  # No sample finds it.
    assert morpho.relabel_sequential(labels)[0][7, 7] == 500
    each = rng.permutation(labels.size).reshape(labels.shape)
    identical(morpho.relabel_sequential(each.T * 2**41 + 1)[0], each.T + 1)
    identical(morpho.relabel_sequential(each[:150] // 2 << 40, 2)[0] > 0, each[:150] > 1)
    for dtype in ("i1", "i8"):
        with pytest.raises(ValueError, match="holds -3"):
            morpho.relabel_sequential((each % 9 - 3).astype(dtype))


@pytest.mark.parametrize(
    ("labels", "offset", "error", "name"),
    [
        ([1], 0, ValueError, "offset"),
        ([1], 1.5, ValueError, "offset"),
        ([-1], 1, ValueError, "label_field"),
        (np.zeros(0, int), 1, ValueError, "label_field"),
        ([1.0], 1, TypeError, "label_field"),
        ([True], 1, TypeError, "label_field"),
    ],
)
def test_relabel_sequential_refuses(labels, offset, error, name):
    with pytest.raises(error, match=name):
        morpho.relabel_sequential(labels, offset)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_find_objects_runs_signal_handlers_while_it_builds_its_list():
    labels, rings = np.arange(1_000_000, dtype=np.int32).reshape(1000, 1000), []

    def handler(*_):
        # A loop that held on to its end would see these many signals as one.
        rings.append(None)
        if len(rings) == 8:
            raise KeyError

    ndimage.find_objects(labels[:1])
    previous = signal.signal(signal.SIGVTALRM, handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.001, 0.001)
    try:
        with pytest.raises(KeyError):
            ndimage.find_objects(labels)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
