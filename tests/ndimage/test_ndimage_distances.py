import itertools

import numpy as np
import pytest
from samples import DTYPES, LAYOUTS, equal, random_image, random_shape
from scipy import ndimage as ndi

from morpho.ndimage import _distances as ours

NAMES = ["distance_transform_edt", "distance_transform_cdt"]


def check(name, image, *args, **options):
    """Compare what is returned, and what is put into the arrays among the options."""
    outcomes = []
    for module in (ours, ndi):
        own = {
            key: value.copy("K") if isinstance(value, np.ndarray) else value
            for key, value in options.items()
        }
        result = getattr(module, name)(image, *args, **own)
        parts = result if isinstance(result, tuple) else () if result is None else (result,)
        outcomes.append([*parts, *(v for v in own.values() if isinstance(v, np.ndarray))])
    for actual, expected in zip(*outcomes, strict=True):
        if name == NAMES[0] and expected.dtype.kind == "f" and np.all(image):
            expected = np.full_like(expected, np.inf)  # SciPy measures to a point outside.
        equal(actual, expected)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("dtype", [*DTYPES, "complex64", "object"])
def test_dtypes_and_layouts(rng, name, dtype):
    image = random_image(rng, (9, 21), dtype if dtype in DTYPES else "int8").astype(dtype)
    image[rng.random(image.shape) < 0.1] = 0
    if image.dtype.kind == "f":
        image[2, 3], image[5, 5] = np.nan, -0.0
    for layout in LAYOUTS.values() if dtype in DTYPES else [np.asarray]:
        check(name, layout(image), return_indices=True)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [(7,), (1,), (5, 1), (1, 6, 4), (3, 4, 5), (0,), (3, 0)])
@pytest.mark.parametrize("density", [0, 0.2, 1])
@pytest.mark.filterwarnings("ignore:WRITEBACKIFCOPY")  # SciPy's, for swapped bytes.
def test_every_way_to_ask(rng, name, shape, density):
    mask = rng.random(shape) >= density
    dtype = np.dtype("f8" if name.endswith("edt") else "i4")
    lengths, places = np.zeros(shape, dtype), rng.integers(0, 5, (len(shape), *shape), np.int32)
    for distances, indices in itertools.product(
        [None, lengths, np.asfortranarray(lengths), lengths.astype(dtype.newbyteorder()), [1]],
        [None, places, np.asfortranarray(places)],
    ):
        check(name, mask, return_indices=True, distances=distances, indices=indices)
    check(name, mask)
    check(name, mask, return_distances=False, return_indices=True)


@pytest.mark.parametrize(
    "sampling",
    [0.7, "2", np.float32(0.1), [3, 0.3], np.array([2, 5])],
)
def test_sampling(rng, sampling):
    for density in (0, 0.03):
        check(NAMES[0], rng.random((30, 40)) >= density, sampling, return_indices=True)


def test_scalars():
    for value in (0, 1):
        check(NAMES[0], value, return_indices=True)


def test_the_input_may_be_the_output(rng):
    for name, dtype in zip(NAMES, ["f8", "i4"], strict=True):
        image = (rng.random((20, 30)) < 0.9).astype(dtype)
        expected = getattr(ndi, name)(image)
        assert getattr(ours, name)(image, distances=image) is None
        equal(image, expected)


def fewest_steps(mask, metric):
    steps, reached = np.where(mask, -1, 0).astype(np.int32), ~mask
    while (fresh := ndi.binary_dilation(reached, metric) & ~reached).any():
        steps[fresh], reached = steps.max() + 1, reached | fresh
    return steps


@pytest.mark.parametrize("ndim", [1, 2, 3, 4])
def test_any_steps_as_the_metric(engine, rng, ndim):
    for dtype in ["bool", "uint8", "int64", ">i2", "float64"]:
        mask = rng.random(random_shape(rng, ndim, 500)) < rng.choice([0.8, 0.99])
        metric = rng.random((3,) * ndim) < rng.random() / 2
        metric = ((metric | np.flip(metric)) * 64).astype(dtype).T
        steps, places = ours.distance_transform_cdt(mask, metric, return_indices=True)
        equal(steps, fewest_steps(mask, metric != 0))
        equal(mask[tuple(places)], steps < 0)
    for connectivity in range(1, ndim + 1):
        check(
            NAMES[1], mask, ndi.generate_binary_structure(ndim, connectivity), return_indices=True
        )
    for metric in ("taxicab", "cityblock", "manhattan", "chessboard"):
        check(NAMES[1], mask, metric, return_indices=True)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options",
    [
        {"return_distances": False},
        {"indices": np.zeros((2, 3, 3), np.int32)},
        {"return_distances": False, "return_indices": True, "distances": np.zeros((3, 3))},
        {"distances": np.zeros((3, 3), np.float32)},
        {"distances": np.zeros((3, 4))},
        {"distances": np.zeros((3, 4), np.int32)},
        {"return_indices": True, "indices": np.zeros((2, 3, 3), np.int64)},
        {"return_indices": True, "indices": np.zeros((3, 3), np.int32)},
        {"return_indices": True, "indices": np.broadcast_to(np.int32(0), (2, 3, 3))},
    ],
)
def test_bad_outputs_raise_what_scipy_does(name, options):
    with pytest.raises((RuntimeError, ValueError)) as expected:
        getattr(ndi, name)(np.eye(3), **options)
    with pytest.raises(expected.type, match=r"distances|indices"):
        getattr(ours, name)(np.eye(3), **options)


@pytest.mark.parametrize(
    ("name", "error", "match", "args"),
    [
        (NAMES[0], RuntimeError, "sampling", (np.eye(3), [1, 2, 3])),
        *[
            (NAMES[0], ValueError, "sampling", (np.eye(3), x))
            for x in (np.nan, np.inf, np.eye(2), 0, (1, -1), 1e-170)
        ],
        *[
            (NAMES[1], ValueError, "metric", (np.eye(3), metric))
            for metric in ("euclidean", np.eye(2), np.ones(3), np.tri(3), None, [[1], [1, 2]])
        ],
        (NAMES[1], TypeError, "input", (1,)),
    ],
)
def test_bad_arguments(name, error, match, args):
    with pytest.raises(error, match=match):
        getattr(ours, name)(*args)


@pytest.mark.parametrize("name", NAMES)
def test_masked_pixels_are_background(name):
    image = np.ma.masked_equal([1, 1, 9, 1], 9)
    distances, indices = getattr(ours, name)(image, return_indices=True)
    assert distances.tolist() == [2, 1, None, 1]
    assert indices.tolist() == [[2, 2, None, 2]]
