from functools import partial

import numpy as np
import pytest
from samples import DTYPES, LAYOUTS, equal, peak_bytes, random_image
from scipy import ndimage as ndi

import morpho
from morpho._engines.distance.chamfer import lipschitz_envelope

METRICS = ["euclidean", "taxicab", "chessboard"]
SHAPES = [
    *[(1,), (2,), (9000,), (1, 1), (1, 40), (40, 1), (2, 2), (300, 2), (2, 8200)],
    *[(7, width) for width in (3, 8, 15, 16, 17, 31, 32, 33, 65)],
    *[
        (256, 5),
        (289, 41),
        (70, 90),
        (9, 1, 20),
        (11, 13, 19),
        (3, 40, 2),
        (4, 5, 3, 6),
        (2, 3, 2, 3, 2),
    ],
]


def scipy_transform(mask, metric="euclidean", spacing=None):
    if metric == "euclidean":
        return ndi.distance_transform_edt(mask, spacing, return_indices=True)
    return ndi.distance_transform_cdt(mask, metric, return_indices=True)


def masks(rng, shape):
    """Yield masks with one zero, with a few and with many."""
    for density in (0, 0.02, 0.6):
        mask = rng.random(shape) >= density
        mask.flat[rng.integers(mask.size)] = False
        yield mask


def check(mask, **options):
    distances, indices = scipy_transform(mask, **options)
    equal(morpho.distance_transform(mask, **options), distances)
    for dtype in (distances.dtype, np.float32):
        both = morpho.distance_transform(mask, return_indices=True, dtype=dtype, **options)
        equal(both[0], distances.astype(dtype))
        equal(both[1], indices)
    equal(morpho.distance_transform(mask, dtype="f4", **options), distances.astype("f4"))


@pytest.mark.parametrize("metric", METRICS)
def test_equals_scipy(engine, rng, metric):
    for shape in SHAPES:
        for mask in masks(rng, shape):
            check(mask, metric=metric)


@pytest.mark.parametrize(
    "lengths", [[1, 2, 3], [40, 200, 70000], [0.1], [0.3, 0.7, 1.1, 2.5], [1e-6, 1, 1e6]], ids=str
)
def test_spacing_equals_scipy_to_the_last_bit(engine, rng, lengths):
    for shape in SHAPES:
        for mask in masks(rng, shape):
            check(mask, spacing=rng.choice(lengths, len(shape)))


@pytest.mark.parametrize("shape", [(190, 400), (300, 400), (3, 380, 35)])
def test_distances_on_both_sides_of_the_short_search(engine, shape):
    rows, columns = np.indices(shape)[:2]
    for mask in (rows + columns > 0, rows != columns, np.hypot(rows, columns - 200) < 185):
        equal(morpho.distance_transform(mask), ndi.distance_transform_edt(mask))


@pytest.mark.parametrize("shape", [(70_000, 2), (2, 70_000), (2, 70_000, 2), (65_535, 2)])
def test_squares_around_32_bits(shape):
    mask = np.ones(shape, bool)
    mask.flat[0] = False
    check(mask)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_dtypes_and_layouts(rng, dtype, metric):
    image = random_image(rng, (13, 37), dtype)
    image[rng.random(image.shape) < 0.1] = 0
    expected = scipy_transform(image != 0, metric)[0]
    equal(morpho.distance_transform(image.tolist(), metric=metric), expected)
    for layout in LAYOUTS.values():
        arranged = layout(image)
        equal(morpho.distance_transform(arranged, metric=metric), expected)
        assert np.array_equal(arranged, image)


@pytest.mark.parametrize("dtype", [*DTYPES[1:], ">f4", ">f8", ">i4"])
def test_result_dtypes_hold_each_distance_or_refuse(dtype):
    dtype = np.dtype(dtype)
    highest = np.inf if dtype.kind == "f" else np.iinfo(dtype).max
    steps = np.arange(min(highest + 1, 2049 if dtype == "f2" else 70_000))
    for metric in METRICS if dtype.kind == "f" else METRICS[1:]:
        transform = partial(morpho.distance_transform, metric=metric, dtype=dtype)
        equal(transform(steps), steps.astype(dtype))
        equal(transform([1, 1]), np.full(2, highest, dtype))
        if dtype.kind != "u":
            equal(transform([0, 0], signed=True), np.full(2, -highest, dtype))
        if dtype.itemsize < 4:
            with pytest.raises(OverflowError, match="wider dtype"):
                transform(np.arange(70_000))


def test_only_the_final_distances_must_fit():
    for options in ({"periodic": True}, {"outside": "background"}):
        steps = morpho.distance_transform(range(500), metric="taxicab", dtype="u1", **options)
        assert steps.max() == 250
    for function in (morpho.distance_transform, morpho.local_thickness):
        with pytest.raises(OverflowError, match="wider dtype"):
            function([0, 1], spacing=1e50, dtype="f4")


@pytest.mark.parametrize("metric", METRICS)
def test_signed_distances(rng, metric):
    for shape in SHAPES[1:3] + SHAPES[4:]:
        mask = rng.random(shape) < rng.choice([0.03, 0.5, 0.97])
        mask.flat[0], mask.flat[-1] = False, True
        inside, outside = scipy_transform(mask, metric), scipy_transform(~mask, metric)
        both = morpho.distance_transform(mask * 3, metric=metric, signed=True, return_indices=True)
        equal(both[0], inside[0] - outside[0])
        equal(both[1], np.where(mask, inside[1], outside[1]))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"per_label": True}, [-3, -2, -1, 1, 1, 1, 2]),
        ({"periodic": True}, [-1, -2, -1, 1, 2, 2, 1]),
        ({"outside": "background"}, [-3, -2, -1, 1, 2, 2, 1]),
    ],
)
def test_signed_distances_with_other_options(options, expected):
    labels = [0, 0, 0, 1, 1, 2, 2]
    assert morpho.distance_transform(labels, signed=True, **options).tolist() == expected


@pytest.mark.parametrize(
    "options", [{}, {"dtype": "f4", "signed": True}, {"dtype": ">f2"}], ids=str
)
def test_a_stack_at_once_equals_its_slices(engine, rng, options):
    for shape in [(1,), (50,), (1, 40), (300, 2), (2, 4200), (33, 65), (3, 40, 2), (4, 5, 3, 6)]:
        stack = np.stack([*masks(rng, shape), np.ones(shape, bool), np.zeros(shape, bool)])
        for spacing in (None, rng.choice([0.3, 1, 2], len(shape))):
            transform = partial(morpho.distance_transform, spacing=spacing, **options)
            expected = np.stack([transform(each) for each in stack], dtype=options.get("dtype"))
            equal(transform(stack[None], axes=range(2, stack.ndim + 1))[0], expected)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("shape", [(2, 3), (1,), (0,), (4, 0, 2)])
def test_without_background(metric, shape):
    distances, indices = morpho.distance_transform(
        np.ones(shape), metric=metric, return_indices=True
    )
    equal(distances, np.full(shape, np.inf if metric == "euclidean" else np.int32(2**31 - 1)))
    equal(indices, np.full((len(shape), *shape), -1, np.int32))


@pytest.mark.parametrize("shape", [(1024, 1024), (1 << 20,), (1 << 18, 4), (4, 512, 512)])
@pytest.mark.parametrize("options", [{}, {"spacing": 0.3}, {"metric": "taxicab"}], ids=str)
def test_float32_needs_under_six_bytes_a_pixel(rng, shape, options):
    image = np.asfortranarray(rng.integers(0, 200, shape, np.uint8))
    peak = peak_bytes(lambda: morpho.distance_transform(image, dtype=np.float32, **options))
    assert peak < 6 * image.size


@pytest.mark.parametrize(
    ("error", "match", "options"),
    [
        (ValueError, "metric", {"metric": "manhattan"}),
        *[(ValueError, "spacing", {"spacing": bad}) for bad in (0, -1, np.inf, np.nan, 10**400)],
        (ValueError, "spacing has 3", {"spacing": (1, 2, 3)}),
        (ValueError, "spacing", {"spacing": 2, "metric": "taxicab"}),
        *[(TypeError, "spacing", {"spacing": bad}) for bad in ("12", 1j, [[1, 2]], (1, None))],
        *[(TypeError, "dtype", {"dtype": bad}) for bad in (int, complex, "nonsense")],
        (TypeError, "dtype", {"dtype": bool, "metric": "chessboard"}),
        (TypeError, "dtype", {"dtype": "u4", "metric": "chessboard", "signed": True}),
        (ValueError, "NaN", {"image": [0, np.nan]}),
        (TypeError, "image", {"image": [1j]}),
        (ValueError, "shape", {"image": np.broadcast_to(False, (2**40, 2))}),
        (ValueError, "shape", {"image": np.broadcast_to(False, 2**31), "metric": "taxicab"}),
    ],
)
def test_bad_arguments(error, match, options):
    with pytest.raises(error, match=match):
        morpho.distance_transform(**{"image": np.eye(3), **options})


def test_lipschitz_envelope(engine, rng):
    for shape in SHAPES:
        for highest in (4, 60, 2**31 - 1):
            values = rng.integers(max(0, highest - 300), highest, shape, np.int32, endpoint=True)
            expected, previous = values.astype(float), None
            while not np.array_equal(expected, previous):
                previous = expected
                expected = np.minimum(expected, ndi.minimum_filter(expected, 3) + 1)
            lipschitz_envelope(values)
            equal(values, expected.astype(np.int32))


def test_lipschitz_envelope_refuses_what_it_cannot_change_in_place():
    for values in (np.zeros(4, np.int64), np.zeros((4, 4), np.int32)[:, ::2]):
        with pytest.raises(ValueError, match="int32"):
            lipschitz_envelope(values)


@pytest.mark.parametrize("workers", [2, 5, 64])
@pytest.mark.parametrize("metric", METRICS[1:])
def test_steps_cross_many_seams(engine, rng, workers, metric):
    for shape in [(260, 70), (40, 300), (300, 3), (50, 23, 9), (21, 2, 3, 4)]:
        for mask in masks(rng, shape):
            with morpho.set_workers(workers):
                steps = morpho.distance_transform(mask, metric=metric)
            equal(steps, ndi.distance_transform_cdt(mask, metric))
