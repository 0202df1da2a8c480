"""Every public operator, on the inputs that break other libraries."""

import numpy as np
import pytest
import reference
import shape_reference
from calls import CALLS, DECLARED, NO_ARRAYS, PARAMETERS, having, seed_of
from samples import LAYOUTS
from skimage import measure, morphology as ski, segmentation

import morpho

pytestmark = pytest.mark.filterwarnings(
    "ignore:ar has dtype", "ignore:Only one label", "ignore:Input image is entirely zero"
)
every_call = pytest.mark.parametrize("name", CALLS)
NO_FLOATS = [name for name in having(reads="integers") if name in CALLS]
NO_BOOL = ("remove_objects_by_distance", "regionprops_table")
ZERO_ON_ONES = """
    white_tophat black_tophat gradient local_maxima local_minima h_maxima h_minima max_tree
    remove_marked_objects ultimate_erosion quasi_distance geodesic_distance Chain clear_border
    find_boundaries
"""
REFUSE_NAN = [*having(nan="refused"), "PackedImage", "RunLengthImage"]
BY_SCIKIT_IMAGE = {
    "watershed": lambda image: segmentation.watershed(image, 5),
    "skeletonize": ski.skeletonize,
    "thin": ski.thin,
    "perimeter": measure.perimeter,
    "perimeter_crofton": measure.perimeter_crofton,
    "medial_axis": lambda image: ski.medial_axis(image, rng=0),
}


@pytest.fixture
def image(rng):
    return morpho.dilation(rng.choice([0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 5], (21, 70)))


def first_parameter(name):
    return next(iter(PARAMETERS.get(name, ["image"])))


def test_every_function_of_an_image_is_declared():
    functions = {name: getattr(morpho, name) for name in morpho._OPERATORS}
    undeclared = [function for name, function in functions.items() if name not in DECLARED]
    hints = {str(next(iter(function.__annotations__.values()))) for function in undeclared}
    assert len(undeclared) > 5
    assert not [hint for hint in hints if "ArrayLike" in hint]
    assert set(DECLARED) - set(CALLS) == set(NO_ARRAYS)


@pytest.mark.parametrize("name", DECLARED)
def test_a_declaration_names_the_functions_own_parameters(name):
    tags, parameters = DECLARED[name], PARAMETERS[name]
    assert {*tags.example, *tags.beside} <= set(parameters)
    assert "axes" in parameters or not (tags.own_axes or tags.stack)


@pytest.mark.parametrize("name", sorted(set(DECLARED) & set(CALLS)))
def test_a_result_is_of_the_declared_kind(name, image):
    result, gives = CALLS[name](image), DECLARED[name].gives
    first = result[0] if isinstance(result, tuple) else np.asarray(result)
    if gives in ("image", "new labels"):
        assert first.shape == image.shape
    elif gives == "scales":
        assert first.shape[1:] == image.shape
    elif gives != "other":
        assert first.ndim in {"numbers": (0, 1), "table": (1,), "coordinates": (2,)}[gives]
    if gives == "new labels" and not DECLARED[name].own_axes:  # Joining counts on from the top.
        assert np.unique(first[first > 0]).tolist() == list(range(1, int(first.max()) + 1))


@pytest.mark.parametrize("name", sorted(set(having(reads="mask")) - {"geodesic_distance"}))
def test_every_nonzero_pixel_of_a_mask_is_foreground(name, image):
    for values in (np.array([0, 256, -1, 2**40, 0, 255]), np.array([0, 0.25, -3, 1, 1, np.inf])):
        np.testing.assert_equal(CALLS[name](values[image]), CALLS[name](image > 0))


def test_the_seeds_spread(image):
    for name, far in [("geodesic_erosion", np.max), ("geodesic_dilation", np.min)]:
        assert (CALLS[name](image) != seed_of(image, far)).sum() > 100
    assert (CALLS["reconstruction"](image) != seed_of(image, np.min)).sum() > 100
    assert len(np.unique(CALLS["geodesic_distance"](image))) > 5


@every_call
@pytest.mark.parametrize("dtype", ["bool", "uint16", "int64", "float16", "float64"])
def test_layout_changes_nothing(name, dtype, image, tmp_path):
    if name in {"bool": NO_BOOL, "float16": NO_FLOATS, "float64": NO_FLOATS}.get(dtype, ()):
        with pytest.raises((TypeError, ValueError), match=f"^{first_parameter(name)} "):
            CALLS[name](image.astype(dtype))
        return
    image = image.astype(dtype)
    np.save(tmp_path / "image.npy", image)
    forms = [layout(image) for layout in LAYOUTS.values()]
    forms += [np.load(tmp_path / "image.npy", mmap_mode="r"), np.ma.array(image, mask=False)]
    expected = CALLS[name](image.copy())
    for form in forms:
        before = np.array(form).tobytes()
        result = CALLS[name](form)
        np.testing.assert_equal(result, expected)
        assert np.array(form).tobytes() == before
        for part in result if isinstance(result, tuple) else [result]:
            assert not np.shares_memory(part, form)
            assert part.dtype != bool or (np.asarray(part).view(np.uint8) <= 1).all()


@every_call
def test_lists_and_broadcast_arrays(name, image):
    np.testing.assert_equal(CALLS[name](image.tolist()), CALLS[name](image))
    for line in (image[:1], image[:, :1]):
        repeated = np.broadcast_to(line, image.shape)
        np.testing.assert_equal(CALLS[name](repeated), CALLS[name](repeated.copy()))


def on_ones(name, shape, dtype):
    """Return what an operator gives for an image of ones, or None if that is just flat."""
    ones = np.ones(shape, dtype)
    if name in ZERO_ON_ONES.split():
        return np.zeros(shape)
    if name in ("end_points", "branch_points"):
        return getattr(shape_reference, name)(ones)
    if name in ("prune", "skeleton_branches"):
        table = shape_reference.skeleton_branches(ones)
        return shape_reference.prune(ones, 2) if name == "prune" else table["kind"]
    return {
        "label_contacts": np.zeros((0, 2)),
        "local_thickness": np.full(shape, np.inf),
        "attribute_profile": np.ones((4, *shape)),
        "impose_minima": shape_reference.impose_minima(ones, np.eye(*shape)) if ones.size else ones,
        "peak_local_max": np.zeros((0, 2)),
        "granulometry": np.full(3, ones.size),
        "pattern_spectrum": np.zeros(2),
        "differential_profile": np.zeros((2, *shape)),
        "distance_transform": np.full(shape, np.inf),
        "apply_lut": reference.apply_lut(ones, **DECLARED["apply_lut"].example)
        if ones.size
        else ones,
        "binary_rank_filter": np.zeros(shape),
        "hit_or_miss": np.broadcast_to((np.arange(shape[1]) == 0) & (shape[1] > 1), shape),
        "remove_small_objects": ones * (ones.size > 3),
        "h_minima_transform": ones if dtype == "bool" else ones + 2,
        "h_maxima_transform": ~ones if dtype == "bool" else ones - 2,
        "h_domes": ones if dtype == "bool" else 2 * ones,
        "h_basins": ~ones if dtype == "bool" else 2 * ones,
    }.get(name)


@every_call
@pytest.mark.parametrize("shape", [(0, 0), (0, 70), (5, 0), (1, 1), (1, 70), (70, 1), (2, 2)])
@pytest.mark.parametrize("dtype", ["bool", "int32"])
def test_empty_and_thin_images(name, shape, dtype):
    if (name in NO_BOOL and dtype == "bool") or (name == "clear_border" and 0 in shape):
        with pytest.raises((TypeError, ValueError), match=r"^(label_image|buffer_size)"):
            CALLS[name](np.ones(shape, dtype))
        return
    result = CALLS[name](np.ones(shape, dtype))
    first = result[0] if isinstance(result, tuple) else result
    expected = on_ones(name, shape, dtype)
    if name in BY_SCIKIT_IMAGE and 0 not in shape:
        expected = np.asarray(BY_SCIKIT_IMAGE[name](np.ones(shape, bool)))
    elif expected is None:
        is_image = name not in DECLARED or DECLARED[name].gives in ("image", "new labels")
        level = first.flat[0] if is_image and first.size else 0 not in shape
        expected = np.full(shape if is_image else first.shape, level)
    assert first.shape == expected.shape
    np.testing.assert_allclose(first, expected, rtol=1e-12)


@every_call
@pytest.mark.parametrize(
    "bad",
    [
        np.ones((3, 3), complex),
        np.ones((3, 3), object),
        np.full((3, 3), "a"),
        np.ma.array(np.ones((3, 3), complex), mask=np.eye(3)),
        [[1, 2], [3]],
        None,
    ],
    ids=["complex", "object", "text", "masked complex", "ragged", "none"],
)
def test_bad_arrays_are_refused_by_name(name, bad):
    if name.startswith("convex_hull") and type(bad) is np.ndarray and bad.dtype.kind in "cO":
        assert CALLS[name](bad).all()  # As in scikit-image.
        return
    with pytest.raises(
        (TypeError, ValueError),
        match=f"^({first_parameter(name)}|mask) ",
    ):
        CALLS[name](bad)


@pytest.mark.parametrize("name", sorted(set(CALLS) - set(NO_FLOATS)))
def test_nan_is_kept_or_refused(name, image):
    image = image.astype(float)
    image[5, 5] = np.nan
    if name in REFUSE_NAN:
        with pytest.raises(ValueError, match="holds NaN"):
            CALLS[name](image)
        return
    result = CALLS[name](image)
    if name == "convex_hull_image" or np.ndim(result) == 0:
        np.testing.assert_equal(result, CALLS[name](np.nan_to_num(image)))
    elif name == "peak_local_max":
        assert [5, 5] not in result.tolist()
    elif name == "rolling_ball":  # As in scikit-image, only `nansafe` defines what is near a NaN.
        np.testing.assert_equal(result[9:], CALLS[name](np.nan_to_num(image))[9:])
    elif result.ndim == 1:
        # Sums leave the pixel out, and it changes its neighbours by little.
        np.testing.assert_allclose(result, CALLS[name](np.nan_to_num(image)), rtol=0.1)
    elif result.dtype.kind == "f":
        assert (np.isnan(result) == np.isnan(image)).all()
    else:
        assert not result[5, 5]


@pytest.mark.parametrize("name", ["erosion", "black_tophat", "binary_closing", "isotropic_opening"])
def test_bad_out(name, image):
    read_only = np.zeros(image.shape, bool)
    read_only.flags.writeable = False
    for out in (read_only, np.zeros((3, 3)), np.zeros(image.shape, complex), image.tolist()):
        with pytest.raises((TypeError, ValueError), match=r"^out "):
            getattr(morpho, name)(image, 1 if name.startswith("iso") else None, out)
