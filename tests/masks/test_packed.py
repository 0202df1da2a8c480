"""PackedImage, and all that it has in common with RunLengthImage."""

import copy
import operator
import pickle

import numpy as np
import pytest
from samples import DTYPES, LAYOUTS, equal, random_image

from morpho import PackedImage, RunLengthImage

KINDS = [PackedImage, RunLengthImage]
WIDTHS = [0, 1, 2, 31, 63, 64, 65, 127, 128, 129, 255, 256, 257]
SHAPES = [(3, width) for width in WIDTHS] + [(0, 0), (0, 5), (5000, 1), (2, 300_001), (700, 450)]

each_kind = pytest.mark.parametrize("kind", KINDS)


@each_kind
def test_round_trip(engine, rng, kind):
    for shape in SHAPES:
        for density in (0, 0.02, 0.6, 1):
            mask = rng.random(shape) < density
            image = kind(mask)
            assert (image.shape, image.count()) == (shape, mask.sum())
            equal(np.asarray(image), mask)
            for other in KINDS:
                equal(np.asarray(other(image)), mask)


def test_words_are_little_endian_and_padded_with_zeros(rng):
    for width in WIDTHS:
        mask = rng.random((4, width)) < 0.5
        padded = np.pad(mask, ((0, 0), (0, -width % 64)))
        words = np.packbits(padded, axis=1, bitorder="little").view(np.uint64)
        for image in (PackedImage(mask), ~PackedImage(~mask), PackedImage(RunLengthImage(mask))):
            equal(image._words, words)
            assert image.nbytes == words.nbytes


@each_kind
def test_dtypes_and_layouts(rng, kind):
    for dtype in DTYPES:
        image = random_image(rng, (9, 70), dtype) * (rng.random((9, 70)) < 0.5)
        for layout in (*LAYOUTS.values(), np.ndarray.tolist):
            equal(np.asarray(kind(layout(image))), image != 0)


@each_kind
@pytest.mark.parametrize("logic", [operator.and_, operator.or_, operator.xor])
def test_logic(engine, rng, kind, logic):
    for shape in SHAPES:
        a, b = (random_image(rng, shape, bool) for _ in range(2))
        for other in (*KINDS, np.asarray):
            result = ~logic(kind(a), other(b))
            assert type(result) is kind
            assert pickle.dumps(result) == pickle.dumps(kind(~logic(a, b)))


@each_kind
def test_is_immutable(kind):
    mask = np.eye(4, dtype=bool)
    image = alias = kind(mask)
    mask[:] = np.asarray(image)[:] = True
    alias |= mask
    assert (image.count(), alias.count()) == (4, 16)
    for name in ("shape", "nbytes", "other"):
        with pytest.raises(AttributeError):
            setattr(image, name, 1)


def test_public_face():
    for kind, extra in zip(KINDS, (set(), {"runs", "from_runs"}), strict=True):
        assert {name for name in dir(kind) if name[0] != "_"} == {
            "shape",
            "nbytes",
            "count",
        } | extra
    assert repr(PackedImage(np.ones((50, 70)))) == "<PackedImage 50x70, 3,500 set, 800 bytes>"
    equal(np.asarray(PackedImage(np.eye(2)), np.float32), np.eye(2, dtype=np.float32))


@each_kind
def test_pickle(rng, kind):
    for shape in SHAPES[:-2]:
        mask = random_image(rng, shape, bool)
        equal(np.asarray(copy.deepcopy(kind(mask))), mask)
        for protocol in (0, pickle.HIGHEST_PROTOCOL):
            equal(np.asarray(pickle.loads(pickle.dumps(kind(mask), protocol))), mask)
    data = pickle.dumps(kind(np.eye(2)), 0)
    assert f"morpho\n{kind.__name__}\n".encode() in data
    assert b"numpy" not in data


@each_kind
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"shape": (4, 5)}, "damaged"),
        ({"shape": (3, 4)}, "beyond its width|outside the shape"),
        ({"shape": (3, -5)}, "shape"),
        ({"words": b"1", "runs": b"1"}, "damaged"),
        ({"words": None, "counts": None}, "damaged"),
    ],
)
def test_damaged_state_is_refused(kind, change, message):
    state = kind(np.ones((3, 5))).__getstate__() | change
    with pytest.raises(ValueError, match=message):
        kind.__new__(kind).__setstate__(state)


@each_kind
def test_errors(kind):
    image = kind(np.eye(3))
    for error, message, call in [
        (ValueError, "mask is 3-D", lambda: kind(np.ones((2, 2, 2)))),
        (ValueError, "NaN", lambda: kind([[np.nan]])),
        (TypeError, "mask has dtype complex", lambda: kind([[1j]])),
        (ValueError, r"\(4, 4\).*\(3, 3\)", lambda: image & kind(np.eye(4))),
        (TypeError, "unsupported operand", lambda: image | 1),
        (ValueError, "ambiguous", lambda: bool(image)),
        (ValueError, "copy", lambda: image.__array__(copy=False)),
    ]:
        with pytest.raises(error, match=message):
            call()
