"""The binary, grey and filter functions of morpho.ndimage, against SciPy."""

import doctest
import inspect
import os

import numpy as np
import pytest
from samples import DTYPES, LAYOUTS, equal, random_footprint, random_image, random_shape
from scipy import ndimage as ndi
from versions import IS_X86, SCIPY, newest_only

import morpho
from morpho import ndimage
from morpho._engines.masks import fronts, iterated
from morpho._kernels.pipeline import direct

ROUNDS = int(os.environ.get("MORPHO_FUZZ", 1))
SUPPORTED = [name for name in DTYPES if name != "float16"]
# Off x86-64, SciPy drops the negative heights of a structure on unsigned pixels.
TAKE_HEIGHTS = [name for name in SUPPORTED[1:] if IS_X86 or not name.startswith("u")]
MODES = ["reflect", "constant", "nearest", "mirror", "wrap"]
MODES += ["grid-mirror", "grid-constant", "grid-wrap"]
ITERATED = ["binary_erosion", "binary_dilation", "binary_opening", "binary_closing"]
BINARY = [*ITERATED, "binary_propagation", "binary_fill_holes", "binary_hit_or_miss"]
GREY = ["grey_erosion", "grey_dilation", "grey_opening", "grey_closing", "white_tophat"]
GREY += ["black_tophat", "morphological_gradient", "morphological_laplace"]
FILTERS = ["minimum_filter", "maximum_filter"]
LINES = ["minimum_filter1d", "maximum_filter1d"]


@pytest.fixture
def rounds():
    """Count rounds, and in every other one plan small images as if they were large."""
    usual = direct.set_limit(0)

    def count(times):
        for number in range(times * ROUNDS):
            direct.set_limit(usual * (number % 2))
            yield number

    yield count
    direct.set_limit(usual)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def in_any_layout(rng, array):
    return pick(rng, np.asarray, np.asarray, *LAYOUTS.values())(array)


def some_image(rng, dtype, ndim, pixels=1500):
    """Return pixels whose sums and differences fit, since SciPy's wrap."""
    shape = random_shape(rng, ndim, pixels)
    if np.dtype(dtype).kind in "bf":
        return random_image(rng, shape, dtype)
    return rng.integers(30, 60, shape).astype(dtype)


def some_axes(rng, ndim):
    """Return an `axes` argument and the number of axes that it names."""
    if rng.random() < 0.6 or SCIPY < (1, 15):
        return None, ndim
    axes = rng.permutation(ndim)[: rng.integers(1, ndim + 1)] - pick(rng, 0, ndim)
    return pick(rng, tuple, list, np.array)(axes.tolist()), len(axes)


def some_origin(rng, shape):
    """Return origins that suit the shape in any order."""
    reach = (min(shape) - 1) // 2
    return pick(rng, 0, 0, rng.integers(-reach, reach + 1, len(shape)).tolist())


def check(name, image, **options):
    """Compare results, `output` arrays and the types of errors."""
    outcomes, before = [], image.copy()
    if options.get("axes", 0) is None:
        del options["axes"]  # Older releases lack it.
    for module in (ndi, ndimage):
        mine = dict(options)
        if isinstance(out := options.get("output"), np.ndarray):
            out = mine["output"] = out.copy("K")
        try:
            with np.errstate(all="ignore"):
                outcomes.append((getattr(module, name)(image, **mine), out))
        except (TypeError, ValueError, RuntimeError, IndexError) as error:
            outcomes.append((error, out))
    (expected, their_out), (actual, our_out) = outcomes
    try:
        np.testing.assert_array_equal(image, before)
        if isinstance(expected, Exception):
            assert isinstance(actual, type(expected)), repr(expected)
            if isinstance(our_out, np.ndarray):
                equal(our_out, options["output"])
        elif isinstance(actual, Exception):
            raise actual
        elif isinstance(our_out, np.ndarray):
            assert actual is (None if expected is None else our_out)
            equal(our_out, their_out)
        else:
            equal(actual, np.asarray(expected))
            assert actual.flags.c_contiguous
    except Exception as error:
        error.add_note(f"{name} of {image.dtype} {image.shape} with {options}")
        raise
    return expected


def some_output(rng, shape, dtypes=SUPPORTED):
    dtype = pick(rng, *dtypes)
    array = np.ones(shape, dtype, pick(rng, "C", "F"))
    return pick(rng, None, None, None, None, np.dtype(dtype), array)


def some_structure(rng, count):
    if rng.random() < 0.4:
        return ndi.generate_binary_structure(count, rng.integers(1, count + 1))
    return random_footprint(rng, count, 5) & (rng.random() < 0.95)


@pytest.mark.parametrize("name", BINARY)
def test_binary_functions_equal_scipys(name, rng, rounds):
    for _ in rounds(60):
        shape = random_shape(rng, pick(rng, 1, 2, 2, 3), 3000)
        image = random_image(rng, shape, bool).astype(pick(rng, bool, *SUPPORTED))
        axes, count = some_axes(rng, len(shape))
        structure = some_structure(rng, count)
        origin = some_origin(rng, structure.shape)
        options = {"axes": axes, "output": some_output(rng, shape)}
        if name == "binary_hit_or_miss":
            options |= {"structure1": structure, "origin1": origin}
            if rng.random() < 0.5:
                other = some_structure(rng, count)
                options |= {"structure2": other, "origin2": some_origin(rng, other.shape)}
            check(name, in_any_layout(rng, image), **options)
            continue
        iterations = pick(rng, 1, 1, 2, 3, 11, 0, -1) if name in ITERATED else -1
        if iterations < 1:  # SciPy may never return without the centre.
            origin = 0
            structure[tuple(side // 2 for side in structure.shape)] = True
        options |= {"structure": pick(rng, structure, structure, None), "origin": origin}
        if options["structure"] is None:
            options["origin"] = pick(rng, 0, 0, 1, -1) if iterations > 0 else 0
        if name != "binary_fill_holes":
            mask = in_any_layout(rng, random_image(rng, shape, bool))
            options |= {"mask": pick(rng, None, mask), "border_value": pick(rng, 0, 0, 1)}
        if name in ITERATED:
            options |= {"iterations": iterations, "brute_force": True}
        elif any(np.greater(structure.shape, min(shape))) or min(shape) < 3:
            continue  # SciPy's quicker iterations can corrupt memory here.
        check(name, in_any_layout(rng, image), **options)


def some_window(rng, count, longest, kinds, dtype):
    kind, footprint = pick(rng, *kinds), random_footprint(rng, count, longest)
    options = {"origin": some_origin(rng, footprint.shape), "mode": pick(rng, *MODES)}
    options["cval"] = pick(rng, 0.0, 1) if dtype == "bool" else pick(rng, 25, 40.0, 64)
    if kind == "size":
        options["size"] = pick(rng, footprint.shape, list(footprint.shape), max(footprint.shape))
        if rng.random() < 0.3:
            options["mode"] = [pick(rng, *MODES) for _ in range(count)]
    if "footprint" in kind:
        options["footprint"] = footprint
    if "structure" in kind:
        heights = rng.uniform(-9, 9, footprint.shape)
        fractions = [heights, heights.astype(np.float32)] * dtype.startswith("float")
        options["structure"] = pick(rng, heights.round(), *fractions)
    return options


def wider_than(dtype):
    return ["float64"] if dtype.kind == "f" else ["int8", "int64", "float32", "float64"]


@pytest.mark.parametrize("name", GREY + FILTERS)
def test_grey_functions_equal_scipys(name, rng, rounds):
    """Where SciPy is wrong, test_grey_definitions.py has the right values."""
    is_difference = name in GREY[4:]
    for _ in rounds(50):
        dtype = pick(rng, *(SUPPORTED[5:] if is_difference else SUPPORTED))
        image = some_image(rng, dtype, pick(rng, 1, 2, 2, 3))
        axes, count = some_axes(rng, image.ndim)
        kinds = ["size", "footprint"]
        kinds += ["structure", "structure and footprint"] * (name in GREY and dtype in TAKE_HEIGHTS)
        options = some_window(rng, count, 5, kinds, dtype)
        outputs = [dtype] if dtype == "float32" else wider_than(image.dtype)
        output = some_output(rng, image.shape, outputs)
        if name in GREY[6:] and isinstance(output, np.dtype):
            output = None
        layout = image if dtype == "bool" else in_any_layout(rng, image)
        check(name, layout, axes=axes, output=output, **options)


@pytest.mark.parametrize("name", LINES)
def test_filters_along_one_axis_equal_scipys(name, rng, rounds):
    for _ in rounds(50):
        image = some_image(rng, pick(rng, *SUPPORTED), pick(rng, 1, 2, 3))
        size = pick(rng, 1, 2, 3, 8, 41)
        check(
            name,
            image,
            size=size,
            axis=rng.integers(-image.ndim, image.ndim),
            output=some_output(rng, image.shape, wider_than(image.dtype)),
            mode=pick(rng, *MODES),
            cval=pick(rng, 0, 0.5, 1) if image.dtype == bool else pick(rng, 0, 2.5, 100),
            origin=rng.integers(-(size // 2), (size + 1) // 2),
        )


@pytest.mark.parametrize("dtype", TAKE_HEIGHTS)
def test_large_structures_equal_scipys(dtype, rng, engine):
    """These are cut into patches, share equal heights, and may take narrower lanes."""
    for _ in range(ROUNDS):
        shape, sides = pick(
            rng,
            ((40, 133), (27, 28)),
            ((5000,), (761,)),
            ((9, 12, 45), (8, 9, 11)),
            ((30, 60, 3), (31, 25, 1)),
        )
        field = ndi.uniform_filter(rng.random(shape), 5)
        image = (pick(rng, 20, 50) + pick(rng, 40, 60) * field).astype(dtype)
        dome = -np.sqrt(sum((grid - grid.mean()) ** 2 for grid in np.indices(sides)))
        dome *= 15 / -dome.min()
        dome = dome.round() if image.dtype.kind != "f" or rng.random() < 0.5 else dome
        options = {"mode": pick(rng, *MODES), "cval": 50}
        options["footprint"] = rng.random(sides) < pick(rng, 1, 0.97)
        for name in GREY[:2]:
            check(name, image, structure=dome, **options)


def test_infinite_heights_and_pixels(rng):
    image = rng.normal(size=(9, 40))
    image[4, 4], image[5, 30] = np.inf, -np.inf
    structure = np.array([[0, -np.inf, 1], [2, 0, -np.inf], [-np.inf, 1, 0]])
    for name in GREY[:2]:
        check(name, image, structure=structure)


@pytest.mark.parametrize("name", GREY[:4])
@pytest.mark.parametrize(
    "window",
    [{"size": 3}, {"size": 3, "mode": ["wrap", "constant"]}, {"structure": 2 * np.eye(3)}],
)
def test_nan_is_no_data(name, window, rng):
    image = rng.normal(size=(20, 30))
    missing = rng.random(image.shape) < 0.1
    expected = image
    for step in {"grey_opening": GREY[:2], "grey_closing": GREY[1::-1]}.get(name, [name]):
        neutral = np.inf if step == "grey_erosion" else -np.inf
        expected = getattr(ndi, step)(np.where(missing, neutral, expected), **window)
    actual = getattr(ndimage, name)(np.where(missing, np.nan, image), **window)
    equal(actual, np.where(missing, np.nan, expected))


def options_for(name):
    return {} if name in BINARY else {"size": 3}


@pytest.mark.parametrize("name", BINARY + GREY + FILTERS + LINES)
@newest_only
def test_odd_arrays(name, rng):
    for shape in [(), (0,), (0, 4), (3, 0, 2), (1,), (1, 1)]:
        for value in (0.0, 3.0):
            check(name, np.full(shape, value), **options_for(name))
            check(name, np.full(shape, value), output=np.ones(shape), **options_for(name))
    image = rng.normal(size=(6, 7)).round()
    if name not in LINES:
        check(name, image, axes=(), **options_for(name))
    if name in GREY:
        check(name, np.array(3), structure=np.array(2))
    if name in BINARY:
        check(name, np.where(image > 0, np.nan, 0))


@pytest.mark.parametrize("name", BINARY + GREY + FILTERS + LINES)
def test_output_may_overlap_the_input(name, rng):
    windows = [options_for(name)] + [{"structure": np.eye(3)}] * (name in GREY)
    for options in windows:
        for shift in (0, 1):
            memory = rng.integers(0, 2, (41, 70)).astype(bool if name in BINARY else "int16")
            expected = getattr(ndi, name)(memory[:40], **options)
            getattr(ndimage, name)(memory[:40], output=memory[shift : 40 + shift], **options)
            equal(memory[shift : 40 + shift], expected)


BAD_ANYWHERE = [
    {"output": np.ones((2, 2))},
    {"output": np.ones((5, 6), np.float16)},
    {"axes": (0, 0)},
    {"axes": (2,)},
    {"axes": (0.5,)},
    {"origin": (0, 0, 0)},
    {"origin": 5},
]
BAD_BINARY = [
    {"iterations": 1.5},
    {"structure": np.ones(3)},
    {"structure": np.ones((3, 3, 3))},
    {"structure": np.ones((0, 3))},
    {"structure": np.ones((3, 3)), "axes": (0,)},
    {"mask": np.ones((2, 2))},
    {"mask": np.ones((5, 6), complex)},
    {"border_value": 0.0},
    {"output": np.ones((5, 6), complex)},
]
BAD_GREY = [
    {"size": None},
    {"size": (3, 3, 3)},
    {"mode": "ignore"},
    {"mode": ["wrap"]},
    {"cval": "a"},
    {"cval": None},
    {"origin": 0.0},
    {"size": None, "footprint": np.zeros((3, 3))},
    {"size": None, "footprint": [1, 0, 1]},
    {"size": None, "footprint": np.eye(3), "mode": ["wrap", "wrap"]},
    {"size": None, "footprint": np.eye(3), "origin": -2},
]


@pytest.mark.parametrize(
    ("name", "bad"),
    [(name, BAD_ANYWHERE + BAD_BINARY) for name in ("binary_erosion", "binary_closing")]
    + [(name, BAD_ANYWHERE + BAD_GREY) for name in GREY + FILTERS]
    + [(name, [{"size": 0}, {"size": 2.5}, {"axis": 2}, {"origin": 2}]) for name in LINES],
)
@newest_only
def test_bad_arguments_raise_scipys_errors_and_leave_the_output(name, bad):
    image = np.arange(30.0).reshape(5, 6)
    check(name, image, **options_for(name))  # A cached plan must not hide an error.
    for options in bad:
        options = {"output": np.ones((5, 6)), **options_for(name), **options}
        assert isinstance(check(name, image, **options), Exception), options
    for dtype in (complex, np.float16, object):
        assert isinstance(check(name, image.astype(dtype), **options_for(name)), Exception)


def test_numbers_of_other_types():
    image = np.arange(30).reshape(5, 6) % 7
    for name in ("grey_erosion", "grey_dilation", "maximum_filter"):
        for size in (3, 3.0, (3, 2.0), np.int8(3), np.array([3, 2])):
            check(name, image, size=size, origin=np.int64(0), mode="constant", cval=np.float32(2))
    for value in (True, np.uint8(1), np.array(1), 5):
        check("binary_erosion", image, iterations=np.int32(2), border_value=value)


def test_size_is_ignored_with_a_warning():
    with pytest.warns(UserWarning, match="ignoring size") as caught:
        result = ndimage.grey_erosion([3, 1, 4], size=3, footprint=[1])
    assert (result.tolist(), caught[0].filename) == ([3, 1, 4], __file__)


@pytest.mark.parametrize("name", ITERATED)
@pytest.mark.parametrize("front_cost", [1e-9, 0.2, 1.5])
def test_many_iterations_follow_the_front(name, front_cost, rng, monkeypatch):
    """The cost decides whether a front is followed throughout, for a while, or seldom."""
    monkeypatch.setattr(fronts, "_FRONT_COST", front_cost)
    monkeypatch.setattr(iterated, "_SHORTEST_ROUND", 0)
    for shape in [(20, 30), (5000,), (70, 90), (900, 7), (50, 45, 3), (3, 40, 70), (6, 9, 10, 11)]:
        image = (rng.random(shape) < 0.001) ^ (name in ("binary_erosion", "binary_opening"))
        structure = some_structure(rng, len(shape)) if min(shape) > 5 else None
        if structure is not None and rng.random() < 0.8:
            structure[tuple(side // 2 for side in structure.shape)] = True
        iterations = pick(rng, 5, 9, 20, 40, 10**6 if structure is None else 13)
        check(
            name,
            in_any_layout(rng, image),
            structure=structure,
            iterations=iterations,
            brute_force=iterations < 10**6,
            mask=pick(rng, None, in_any_layout(rng, rng.random(shape) < 0.75)),
            border_value=pick(rng, 0, 1),
        )


def test_iterations_without_the_centre_settle_or_raise():
    image = np.arange(100) % 3 == 0
    check("binary_dilation", image, structure=[1, 0, 0], iterations=0)
    check("binary_fill_holes", image, structure=[1, 0, 1])
    with pytest.raises(ValueError, match="never settles"):
        ndimage.binary_dilation([0, 1, 0], [1, 0, 1], iterations=0)
    equal(ndimage.binary_dilation([0, 1, 0], [1, 0, 1], 10**9 + 1), np.array([1, 0, 1], bool))


def test_right_values_where_scipy_is_wrong():
    large = np.array([2**62 + 1, 2**63 - 1, 2**63 - 1])
    equal(ndimage.minimum_filter(large, 3), large[[0, 0, 2]])
    grown = ndimage.binary_dilation([1, 0, 0, 0], iterations=3, mask=[0.5] * 4)
    equal(grown, np.ones(4, bool))
    out = ndimage.binary_erosion([1, 1, 1, 1], iterations=3, mask=[1, 1, 0, 1], output=np.ones(4))
    equal(out, np.array([0.0, 0, 1, 0]))
    short, far = np.array([7.0, 13]), np.arange(41) % 4 == 0
    equal(ndimage.minimum_filter(short, footprint=far), short)
    equal(ndimage.grey_erosion(short, footprint=far, structure=np.ones(41)), short - 1)
    equal(ndimage.binary_dilation([0, 0, 0, 1], [0, 1, 0], origin=2), np.arange(4) == 1)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "uint32", "uint64"])
def test_unsigned_pixels_subtract_heights_on_every_cpu(dtype):
    result = ndimage.grey_erosion(np.array([50, 90, 90, 90, 20], dtype), structure=[1, 3, 2])
    equal(result, np.array([47, 49, 87, 18, 17], dtype))


def test_masks_of_large_images(rng):
    image, mask = rng.random((2, 1030, 1030), np.float32) < 0.6
    equal(ndimage.binary_opening(image, mask=mask), ndi.binary_opening(image, mask=mask))


@pytest.mark.parametrize("axes", [(1, 2), (0, 2), (0, 1), (1,), (0, 1, 3)])
@newest_only
def test_planes_are_filled_and_spread_apart(axes, rng):
    for connectivity in range(1, len(axes) + 1):
        image, seeds = rng.random((2, 6, 9, 11, 5) if 3 in axes else (2, 6, 9, 11))
        options = {
            "axes": axes,
            "structure": ndi.generate_binary_structure(len(axes), connectivity),
        }
        check("binary_fill_holes", image < 0.75, **options)
        check("binary_propagation", seeds < 0.05, mask=image < 0.4, **options)
        check("binary_erosion", seeds < 0.9, mask=image < 0.4, iterations=0, **options)


@pytest.mark.parametrize("name", ndimage._HOMES)
@newest_only
def test_signatures(name):
    ours, theirs = (
        [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]
        for function in (getattr(ndimage, name), getattr(ndi, name))
    )
    assert ours == theirs


@pytest.mark.parametrize("name", ndimage._HOMES)
def test_examples(name):
    globs = {"np": np, "morpho": morpho, "ndimage": ndimage}
    (test,) = doctest.DocTestFinder().find(getattr(ndimage, name), name, False, globs)
    assert test.examples
    assert not doctest.DocTestRunner(verbose=False).run(test).failed


def test_other_names_are_scipys_own():
    assert set(dir(ndimage)) == set(ndi.__all__)
    held = {name for name in vars(ndimage) if name[0] != "_"}
    assert held <= {*ndimage._HOMES, *ndimage._SUBMODULES}
    assert ndimage.gaussian_filter is ndi.gaussian_filter
    with pytest.raises(AttributeError, match=r"morpho\.ndimage"):
        _ = ndimage.no_such_name
