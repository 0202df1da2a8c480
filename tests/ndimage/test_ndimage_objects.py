import numpy as np
import pytest
from samples import DTYPES, INTEGERS, LAYOUTS, equal, peak_bytes, random_image, random_shape
from scipy import ndimage as scipy

import morpho
from morpho._engines.components import adjacency
from morpho.ndimage._objects import find_objects, label

SUPPORTED = [dtype for dtype in DTYPES if dtype != "float16"]


def random_structure(rng, ndim):
    cells = rng.random((3,) * ndim) < rng.choice([0.1, 0.3, 0.6])
    return cells | np.flip(cells)


def check(image, *args):
    (labels, count), (expected, expected_count) = label(image, *args), scipy.label(image, *args)
    equal(labels, expected)
    assert type(count) is int
    assert count == expected_count


@pytest.mark.parametrize("ndim", [1, 2, 3, 4])
def test_label_by_any_structure(engine, rng, ndim):
    for _ in range(25):
        mask = rng.random(random_shape(rng, ndim)) < rng.choice([0.1, 0.5, 0.7, 0.98])
        check(mask, random_structure(rng, ndim))
        check(mask)


@pytest.mark.parametrize("dtype", SUPPORTED)
def test_label_dtypes_and_layouts(rng, dtype):
    image = random_image(rng, (9, 70), dtype) * (rng.random((9, 70)) < 0.6)
    if image.dtype.kind == "f":
        image[0, :4] = np.nan, -0.0, 0.25, np.inf
    for layout in LAYOUTS.values():
        equal(label(layout(image))[0], scipy.label(image)[0])
    check(image[:3, :9], None, dtype if dtype != "bool" else int)


@pytest.mark.parametrize("dtype", ["int32", "int64", "uint16", "float32"])
def test_numbering_follows_the_layout_of_output(rng, dtype):
    for _ in range(40):
        ndim = rng.integers(1, 4)
        shape, order = rng.integers(1, 8, ndim), rng.permutation(ndim)
        index = tuple(slice(None, None, rng.choice([1, 1, 2, -1])) for _ in shape)
        ours, theirs = (np.zeros(shape, dtype).transpose(order)[index] for _ in range(2))
        mask, structure = rng.random(ours.shape) < 0.4, random_structure(rng, ndim)
        assert label(mask, structure, ours) == scipy.label(mask, structure, theirs)
        equal(ours, theirs)


def test_label_in_place_and_with_64_bits(engine, rng, monkeypatch):
    image = rng.integers(0, 2, (70, 71), np.int32)
    expected, count = scipy.label(image)
    assert label(image, output=image) == count
    equal(image, expected)
    monkeypatch.setattr(adjacency, "WIDE_SIZE", 0)
    equal(label(image)[0], expected.astype(np.int64))


def test_label_scalars_and_empty_arrays():
    for image in (np.array(3.0), np.array(0), np.zeros((0, 3))):
        check(image)


@pytest.mark.parametrize(("dtype", "most"), [("bool", 1), ("int8", 127), ("uint8", 255)])
def test_labels_that_the_output_cannot_hold(dtype, most):
    assert label([1, 0] * most, output=np.dtype(dtype))[0].max() == most
    with pytest.raises(OverflowError, match="int32"):
        label([1, 0] * (most + 1), output=np.dtype(dtype))


def test_masked_pixels_are_background():
    image = np.ma.masked_equal([1, 9, 1, 1, 0], 9)
    labels, count = label(image)
    assert (labels.tolist(), count) == ([1, None, 2, 2, 0], 2)
    assert label(image, output=(output := np.ma.zeros(5, int))) == 2
    assert output.tolist() == labels.tolist()
    assert find_objects(image) == [(slice(0, 4),)]


@pytest.mark.parametrize(
    ("image", "structure", "error"),
    [
        ([1j], None, TypeError),
        (np.ones(3, "f2"), None, TypeError),
        ([1, 1], np.ones((3, 3)), RuntimeError),
        ([1, 1], np.ones(5), ValueError),
        ([1, 1], [1, 1, 0], AssertionError),
        ([1, 0] * 128, None, RuntimeError),
    ],
)
def test_label_errors_leave_output_alone(image, structure, error):
    with pytest.raises(error):
        scipy.label(image, structure, np.int8)
    output = np.full(len(image), 7, np.int8)
    with pytest.raises(error, match=r"^(input|structure|output) "):
        label(image, structure, output)
    assert (output == 7).all()


@pytest.mark.parametrize("ndim", [1, 2, 3, 4])
def test_find_objects(engine, rng, ndim):
    for dtype in INTEGERS:
        shape = random_shape(rng, ndim, 200_000 if dtype in ("uint8", "int32") else 3000)
        values = rng.integers(-3, 120, rng.choice([1, 9, 300])).astype(dtype) // 2 % 127
        values[::5] = np.array(-2).astype(dtype) if dtype.startswith("int") else 0
        lengths = rng.multinomial(np.prod(shape), np.ones(values.size) / values.size)
        labels = np.repeat(values, lengths).reshape(shape)
        for max_label in (0, 7, 300):
            assert find_objects(labels, max_label) == scipy.find_objects(labels, max_label)


def test_find_objects_layouts_and_odd_dtypes(rng):
    labels = rng.integers(0, 200, (5, 6, 7), np.int16)
    for layout in LAYOUTS.values():
        assert find_objects(layout(labels)) == scipy.find_objects(labels)
    for args in [
        (np.array([1.0, -3, 0, 2, 1e9]), 3),
        (labels > 190, 2),
        (np.array(3),),
        (np.array(0),),
        (labels[:0], 2),
        (labels[:, :, :0], 2),
        (-labels,),
    ]:
        assert find_objects(*args) == scipy.find_objects(*args)
    # SciPy's cast of these depends on the CPU.
    assert find_objects(np.array([1.0, np.nan, 1e30]), 2) == [(slice(0, 1),), None]
    assert find_objects(np.array([[0, 2, 2]])) == [None, np.s_[0:1, 1:3]]


def test_find_objects_truncates_no_label():
    with pytest.raises(ValueError, match="fraction"):
        find_objects([0.5, 1], 1)
    assert find_objects(np.uint8([0, 255, 1]).view(bool), 1) == [(slice(1, 3),)]


def test_many_labels_do_not_take_a_table_for_each_thread(engine):
    labels = np.arange(2**15, 0, -1, np.int32).repeat(8).reshape(512, 512)
    with morpho.set_workers(1):
        alone = peak_bytes(find_objects, labels)
    with morpho.set_workers(16):
        assert peak_bytes(find_objects, labels) < alone + labels.nbytes / 2
        boxes = find_objects(labels)
    assert (boxes[0], boxes[-2]) == (np.s_[511:512, 504:512], np.s_[0:1, 8:16])


@pytest.mark.parametrize(
    ("args", "error"),
    [
        (([1j],), TypeError),
        (([1.0],), TypeError),
        (([1], 2.0), TypeError),
        ((np.ones(3, "f2"), 1), RuntimeError),
        ((np.ones(0, int),), ValueError),
        ((np.array([2**63], "u8"),), OverflowError),
    ],
)
def test_find_objects_errors(args, error):
    for function in (find_objects, scipy.find_objects):
        with pytest.raises(error):
            function(*args)


@pytest.mark.parametrize("args", [(np.array([2**62]),), ([1], 2**62)])
def test_find_objects_of_too_many_labels(args):
    # Not beside SciPy's, which overflows the size of its table and corrupts the heap.
    with pytest.raises(MemoryError):
        find_objects(*args)
