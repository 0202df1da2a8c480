"""With `axes`, each slice gets what a call on it alone gives."""

import numpy as np
import pytest
from calls import DECLARED, PARAMETERS, having, images_for
from samples import LAYOUTS, equal, peak_bytes

import morpho

pytestmark = pytest.mark.filterwarnings(
    "ignore:ar has dtype", "ignore:Only one label", "ignore:Input image is entirely zero"
)
WITHOUT_AXES = """
    flood flood_fill max_tree max_tree_local_maxima regionprops label_contacts relabel_sequential
"""
# In clear_border, `axes` names the borders to clear.
NAMES = sorted({name for name in DECLARED if "axes" in PARAMETERS[name]} - {"clear_border"})
STACKS = {
    "film": ((4, 13, 70), (1, 2)),
    "batch": ((2, 3, 9, 33), (-2, -1)),
    "colour": ((17, 21, 3), (0, 1)),
    "turned": ((20, 3, 11), (2, 0)),
}


def stack_of(rng, shape, dtype):
    noise = rng.choice([0] * 14 + [1, 2, 5], shape)
    return morpho.dilation(noise).astype(dtype)


def whole(name, images, axes, **options):
    return getattr(morpho, name)(*images, **{**DECLARED[name].example, **options}, axes=axes)


def slices_of(name, images, axes, **options):
    """Return the place of each slice along the other axes, with its result."""
    last = range(-len(axes), 0)
    moved = [np.moveaxis(image, axes, last) for image in images]
    return [
        (at, whole(name, [image[at] for image in moved], None, **options))
        for at in np.ndindex(moved[0].shape[: -len(axes)])
    ]


def joined(found, axes, ndim):
    """Put the slices' images together, behind the scales that they may have."""
    others = np.add(found[-1][0], 1)
    parts = np.ma.stack if np.ma.isMaskedArray(found[0][1]) else np.stack
    stack = parts([part for _, part in found], axis=-len(axes) - 1)
    stack = stack.reshape(*stack.shape[: -len(axes) - 1], *others, *stack.shape[-len(axes) :])
    return np.moveaxis(stack, range(-len(axes), 0), [axis % ndim - ndim for axis in axes])


def same(result, expected):
    assert type(result) is type(expected)
    assert result.dtype.newbyteorder("=") == expected.dtype.newbyteorder("=")
    equal(np.ma.filled(result, 0).astype(expected.dtype), np.ma.filled(expected, 0))
    equal(np.ma.getmaskarray(result), np.ma.getmaskarray(expected))


def check(name, images, axes, **options):
    gives, ndim = DECLARED[name].gives, images[0].ndim
    result, found = whole(name, images, axes, **options), slices_of(name, images, axes, **options)
    spatial = [axis % ndim for axis in axes]
    others = [axis for axis in range(ndim) if axis not in spatial]
    if gives == "numbers":
        shape = [images[0].shape[axis] for axis in others]
        equal(result, np.reshape([part for _, part in found], (*shape, *np.shape(found[0][1]))))
    elif gives == "table":
        assert list(result) == [*(f"index-{axis}" for axis in others), *found[0][1]]
        rows = [(*at, *row) for at, table in found for row in zip(*table.values(), strict=True)]
        np.testing.assert_equal(list(zip(*result.values(), strict=True)), rows)
    elif gives == "coordinates":
        rows = [[*at, *row] for at, coordinates in found for row in coordinates.tolist()]
        assert result[:, others + spatial].tolist() == rows
    elif gives == "new labels":
        count = 0
        for at, labels in found:
            highest = np.asarray(labels).max()
            if name == "label_branches":  # Its numbers are rows, which need not have a pixel.
                plane = np.moveaxis(images[0], axes, range(-len(axes), 0))[at]
                highest = len(morpho.skeleton_branches(plane)["kind"])
            np.asarray(labels)[np.asarray(labels) > 0] += count
            count += highest
        same(result, joined(found, axes, ndim))
    elif isinstance(result, tuple):
        for number, part in enumerate(result):
            same(part, joined([(at, parts[number]) for at, parts in found], axes, ndim))
    else:
        same(result, joined(found, axes, ndim))


def test_every_operator_takes_axes():
    assert set(DECLARED) - set(NAMES) == {*WITHOUT_AXES.split(), "clear_border"}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("kind", STACKS)
def test_each_slice_is_processed_alone(name, kind, rng):
    shape, axes = STACKS[kind]
    dtypes = ["uint8", "int64"] + ["bool"] * ("by_distance" not in name and "props" not in name)
    for dtype in dtypes + ["float32"] * (DECLARED[name].reads != "integers"):
        image = rng.choice([np.asarray, *LAYOUTS.values()])(stack_of(rng, shape, dtype))
        before = image.tobytes()
        check(name, images_for(name, image), axes)
        assert image.tobytes() == before


@pytest.mark.parametrize("name", sorted(set(NAMES) & set(having(nan="no data"))))
def test_masked_pixels_and_nan(name, rng):
    image, missing = stack_of(rng, (3, 12, 40), "int16"), rng.random((3, 12, 40)) < 0.1
    missing[0] = False
    check(name, images_for(name, np.ma.array(image, mask=missing)), (1, 2))
    check(name, images_for(name, np.where(missing, np.nan, image)), (1, 2))


@pytest.mark.parametrize("name", NAMES)
def test_threads_change_nothing(name, rng, monkeypatch):
    images = images_for(name, stack_of(rng, (9, 12, 40), "uint8"))
    with morpho.set_workers(1):
        expected = whole(name, images, (1, 2))
    monkeypatch.setattr("morpho._dispatch.stacks._SECONDS_FOR_THREADS", 0)
    monkeypatch.setattr("morpho._dispatch.stacks._SECONDS_A_BATCH", 1e-9)
    with morpho.set_workers(3):
        np.testing.assert_equal(whole(name, images, (1, 2)), expected)


@pytest.mark.parametrize("name", NAMES)
def test_a_stack_without_slices(name, rng):
    image = stack_of(rng, (2, 8, 9), "uint8")
    some, none = (whole(name, images_for(name, part), (1, 2)) for part in (image, image[:0]))
    if isinstance(some, dict):
        assert list(none) == list(some)
        some, none = tuple(some.values()), tuple(none.values())
    for full, empty in zip(
        *(it if isinstance(it, tuple) else [it] for it in (some, none)), strict=True
    ):
        assert (empty.size, empty.ndim) == (0, full.ndim)


@pytest.mark.parametrize("name", [name for name in NAMES if "out" in PARAMETERS[name]])
def test_out_has_the_whole_shape_and_may_be_the_image(name, rng):
    image = stack_of(rng, (3, 12, 40), "uint8" if DECLARED[name].reads != "mask" else "bool")
    image = image.astype(whole(name, [image], (1, 2)).dtype)
    expected = whole(name, [image], (1, 2))
    with pytest.raises(ValueError, match=r"^out has shape"):
        whole(name, [image], (1, 2), out=np.empty_like(expected[0]))
    out = np.empty_like(expected)
    assert whole(name, [image], (1, 2), out=out) is out
    equal(out, expected)
    assert whole(name, [image], (1, 2), out=image) is image
    np.testing.assert_array_equal(image, expected)


def test_a_wider_out_takes_wider_results_and_a_failure_leaves_it():
    stack = np.int8([[0, 0, 0], [-100, 100, -100]])
    assert morpho.white_tophat(stack, out=np.empty((2, 3), "i2"), axes=1)[1, 1] == 200
    out = np.ones_like(stack)
    with pytest.raises(OverflowError):
        morpho.white_tophat(stack, out=out, axes=1)
    assert out.all()


def test_masked_out():
    stack = np.ma.masked_equal([[5, 6, -9, 7], [-9, 3, 2, 4]], -9)
    assert morpho.erosion(stack, out=stack, axes=1) is stack
    assert stack.tolist() == [[5, 5, None, 7], [None, 2, 2, 2]]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("axes", [(1, 1), (1, -2), (1, 3), (), "xy", (1.0, 2), (True, False)])
def test_bad_axes(name, axes):
    with pytest.raises((TypeError, ValueError), match=r"^axes "):
        whole(name, images_for(name, np.ones((3, 4, 5), np.uint8)), axes)


def test_arguments_speak_of_the_axes_in_their_given_order(rng):
    image = stack_of(rng, (20, 3, 11), "uint8")
    check("erosion", [image], (2, 0), footprint=np.tri(2, 5))
    check("median", [image], (2, 0), footprint=np.tri(3, 5))
    check("distance_transform", [image], (2, 0), spacing=(1, 2.5))
    check("distance_transform", [image], (2, 0), periodic=(True, False))
    check("label", [image], (2, 0), periodic=(True, False), connectivity=1)
    check("erosion", [image], (2, 1, 0), footprint=np.ones((1, 2, 5)))
    with pytest.raises(ValueError, match=r"^connectivity is 3"):
        morpho.label(image, connectivity=3, axes=(0, 1))


def test_further_images_are_sliced_too(rng):
    image, marks = stack_of(rng, (3, 12, 40), "uint8"), rng.integers(-300, 4, (3, 12, 40)).clip(0)
    basins = morpho.watershed(image, marks, mask=image < 5, axes=(1, 2))
    equal(
        basins,
        np.stack([morpho.watershed(a, b, mask=a < 5) for a, b in zip(image, marks, strict=True)]),
    )
    check("fill_holes", [image, marks], (1, 2))
    check("remove_marked_objects", [image, marks], (1, 2))
    check("regionprops_table", [image, marks], (1, 2), properties=["label", "intensity_mean"])
    with pytest.raises(ValueError, match=r"^mask has shape \(12, 40\); it must match image"):
        morpho.watershed(image, marks, mask=image[0], axes=(1, 2))


def test_a_table_of_colour_frames():
    labels, colours = np.array([[[0, 7]], [[0, 0]], [[7, 2]]]), np.arange(18.0).reshape(3, 1, 2, 3)
    table = morpho.regionprops_table(labels, colours, ["label", "intensity_max"], axes=(-2, -1))
    assert table["index-0"].tolist() == [0, 2, 2]
    assert table["label"].tolist() == [7, 2, 7]
    assert table["intensity_max-2"].tolist() == [5, 17, 14]


def test_indices_are_those_of_the_whole_array(rng):
    image = stack_of(rng, (20, 3, 11), "uint8")
    found = morpho.local_maxima(image, indices=True, axes=(2, 0))
    np.testing.assert_equal(found, np.nonzero(morpho.local_maxima(image, axes=(2, 0))))
    image[:, 1] = 1
    distances, indices = morpho.distance_transform(image, return_indices=True, axes=(2, 0))
    assert (indices[:, :, 1] == -1).all()
    steps = np.linalg.norm(indices - np.indices(image.shape), axis=0)
    np.testing.assert_allclose(steps[:, ::2], distances[:, ::2])
    assert not image[tuple(indices[:, :, ::2])].any()


def test_label_counts_the_objects_of_all_slices():
    labels, count = morpho.label(np.tile([True, False, True], (2, 2, 1)), return_num=True, axes=2)
    assert (count, labels[1, 1].tolist()) == (8, [7, 0, 8])


def test_results_of_another_size(rng):
    check("find_boundaries", [stack_of(rng, (5, 3, 6), "uint8")], (0, 2), mode="subpixel")


def test_a_shared_generator_serves_the_slices_in_turn(rng, monkeypatch):
    monkeypatch.setattr("morpho._dispatch.stacks._SECONDS_FOR_THREADS", 0)
    masks, shared = stack_of(rng, (20, 12, 40), "bool"), np.random.default_rng(1)
    expected = np.stack([morpho.medial_axis(mask, rng=shared) for mask in masks])
    with morpho.set_workers(3):
        equal(morpho.medial_axis(masks, rng=np.random.default_rng(1), axes=(1, 2)), expected)


def test_a_tree_of_one_image_is_refused():
    parent, order = morpho.max_tree(np.eye(3))
    with pytest.raises(ValueError, match=r"^parent describes a single image"):
        morpho.area_opening(np.eye(3), 2, parent=parent, tree_traverser=order, axes=1)


@pytest.mark.parametrize("name", ["opening", "h_domes", "median", "area_opening", "rolling_ball"])
@pytest.mark.parametrize("axes", [(2, 3), (0, 2)])
def test_the_stack_is_copied_once_at_most(name, axes, rng):
    image = stack_of(rng, (64, 4, 128, 64), "uint16")
    whole(name, [image[:3, :3]], axes)
    with morpho.set_workers(1):
        assert peak_bytes(whole, name, [image], axes) < 2.3 * image.nbytes


def test_the_out_of_median_may_be_a_dtype():
    stack = np.ma.masked_equal(np.uint8([[5, 6, 0, 7], [1, 3, 2, 4]]), 0)
    for image in (stack, stack.data):
        assert morpho.median(image, out=np.float32, axes=1).dtype == np.float32


def test_naming_an_axis_of_length_1_draws_no_warning():
    assert not morpho.remove_marked_objects(np.ones((1, 3, 3)), axes=(0, 1, 2)).any()


@pytest.mark.parametrize("kind", [morpho.PackedImage, morpho.RunLengthImage])
def test_a_compact_mask_is_one_plane(kind):
    assert type(morpho.erosion(kind(np.eye(5)), axes=(-2, -1))) is kind
    with pytest.raises(TypeError, match=r"^image is a \w+, which is one plane"):
        morpho.erosion(kind(np.eye(5)), axes=1)


def test_new_labels_do_not_count_what_a_mask_hides():
    image = np.ma.masked_equal([[1, 0, 255], [1, 0, 1]], 255)
    labels, count = morpho.label(image, return_num=True, axes=1)
    assert (labels.tolist(), count) == ([[1, 0, None], [2, 0, 3]], 3)


def test_stored_intensities_are_read_a_slice_at_a_time(rng):
    zarr = pytest.importorskip("zarr")
    labels, values = stack_of(rng, (40, 24, 50), "uint8"), rng.random((40, 24, 50, 16))
    stored = zarr.create_array({}, shape=values.shape, chunks=(40, 1, 50, 16), dtype="f8")
    stored[...] = values
    columns = ["label", "intensity_max"]
    expected = morpho.regionprops_table(labels, values, columns, axes=(2, 0))
    found = morpho.regionprops_table(labels, stored, iter(columns), axes=(2, 0))
    np.testing.assert_equal(found, expected)
    with morpho.set_workers(1):
        peak = peak_bytes(morpho.regionprops_table, labels, stored, columns, axes=(2, 0))
    assert peak < values.nbytes / 3
