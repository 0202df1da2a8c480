import numpy as np
import pytest
import shape_reference as reference
from numpy.testing import assert_allclose
from samples import DTYPES, blobs, equal, random_image, random_spacing, spiral

import morpho

SHAPES = [(70,), (13, 21), (5, 64), (4, 129), (40, 2), (1, 30), (5, 6, 7), (6, 1, 9), (3, 3, 4, 4)]


def same_table(table, expected):
    assert list(table) == list(expected)
    for name, column in table.items():
        assert column.dtype == (float if name in ("length", "intensity_mean") else np.int64)
        assert_allclose(column, expected[name], rtol=1e-12 * (name == "intensity_mean"))


@pytest.fixture(scope="module", params=SHAPES, ids=str)
def cases(request):
    """Skeletons, thin or not, with what the reference makes of them."""
    shape, found = request.param, []
    rng = np.random.default_rng(shape)
    for density in (0.6 / len(shape), 0.5):
        mask, image = rng.random(shape) < density, rng.random(shape)
        spacing = random_spacing(rng, len(shape))
        table = reference.skeleton_branches(mask, image, spacing)
        limit = rng.choice(table["length"][table["kind"] == 1].tolist() or [2])
        marks = (
            reference.end_points(mask),
            reference.branch_points(mask),
            reference.label_branches(mask),
        )
        found.append(
            (mask, image, spacing, limit, table, marks, reference.prune(mask, limit, spacing))
        )
    return found


def test_matches_the_reference(engine, cases):
    for mask, image, spacing, limit, table, (ends, forks, numbers), pruned in cases:
        same_table(morpho.skeleton_branches(mask, image, spacing=spacing), table)
        equal(morpho.end_points(mask), ends)
        equal(morpho.branch_points(mask), forks)
        equal(morpho.label_branches(mask), numbers)
        equal(morpho.prune(mask, limit, spacing=spacing), pruned)


def test_long_branches_round_as_in_the_reference(rng):
    skeleton, spacing = morpho.skeletonize(blobs(rng, (90, 90), 5)), (0.7, 0.1)
    skeleton[:30, :30] = spiral(30)
    table = morpho.skeleton_branches(skeleton, spacing=spacing)
    same_table(table, reference.skeleton_branches(skeleton, spacing=spacing))
    for limit in np.sort(table["length"][table["kind"] == 1])[-2:]:
        for near in (limit, np.nextafter(limit, 0)):
            pruned = morpho.prune(skeleton, near, spacing=spacing)
            equal(pruned, reference.prune(skeleton, near, spacing))


def test_rings_and_loops_take_their_place_among_the_branches(engine):
    rows = ["#..#...#...", "#.#.#.#.#..", "...#...#..#", "##.....#..#", ".......#..."]
    skeleton = np.tile([[cell == "#" for cell in row + "."] for row in [*rows, "." * 11]], (3, 2))
    image = np.arange(skeleton.size).reshape(skeleton.shape)
    table = morpho.skeleton_branches(skeleton, image)
    assert set(table["kind"]) == {0, 1, 2, 3}
    same_table(table, reference.skeleton_branches(skeleton, image))
    equal(morpho.label_branches(skeleton), reference.label_branches(skeleton))


@pytest.mark.parametrize("shape", [(4, 5), (3, 4, 3), (2, 3, 2, 3)], ids=str)
def test_blocks_make_no_loop(shape):
    table = morpho.skeleton_branches(np.ones(shape, bool))
    assert table["length"].sum() == np.prod(shape) - 1
    cross = np.eye(10, dtype=bool) | np.eye(10, dtype=bool)[::-1]
    assert sorted(morpho.skeleton_branches(cross)["kind"]) == [1, 1, 1, 1, 2]


@pytest.mark.parametrize("axes", [(1, 2), (2, 0), (0, 1, 2), (1,)], ids=str)
@pytest.mark.parametrize("is_masked", [False, True])
def test_the_numbers_of_a_stack_are_the_rows_of_its_table(rng, axes, is_masked):
    stack = rng.random((6, 7, 8)) < 0.6
    if is_masked:
        stack = np.ma.masked_array(stack, rng.random(stack.shape) < 0.1)
    table = morpho.skeleton_branches(stack, axes=axes)
    numbers = np.ma.filled(morpho.label_branches(stack, axes=axes), 0)
    is_end = np.ma.filled(morpho.end_points(stack, axes=axes), False)
    rows = np.arange(1, len(table["kind"]) + 1)
    for side in ("start", "end"):
        at = tuple(
            table[f"{side}-{axes.index(k)}" if k in axes else f"index-{k}"] for k in range(3)
        )
        assert (numbers[at] == rows * (is_end[at] | (table["kind"] == 3))).all()
    assert numbers.any()


def test_a_grid_of_many_branches():
    grid = np.zeros((1201, 1201), bool)
    grid[::3] = grid[:, ::3] = True
    lengths = morpho.skeleton_branches(grid)["length"]
    assert (len(lengths), lengths.sum()) == (2 * 400 * 401 - 4, 2 * 401 * 1200)
    equal(morpho.prune(grid, np.inf), grid)


@pytest.mark.parametrize("dtype", DTYPES)
def test_intensities_of_any_dtype(rng, dtype):
    image = random_image(rng, (9, 3), dtype)
    means = morpho.skeleton_branches(np.tile([1, 0, 1], (9, 1)), image.T.copy().T)["intensity_mean"]
    assert_allclose(means, image[:, ::2].mean(axis=0, dtype=float))


def test_masked_pixels_cut_a_skeleton_and_stay_out_of_a_mean():
    skeleton = np.ma.masked_equal([1, 1, 9, 1, 1, 1], 9)
    table = morpho.skeleton_branches(skeleton, np.ma.masked_equal([1, 2, 3, 4, -1, 6], -1))
    equal(table["length"], np.array([1.0, 2.0]))
    np.testing.assert_allclose(table["intensity_mean"], [1.5, 5], 1e-15)
    table = morpho.skeleton_branches(skeleton, np.ma.masked_less([1, 2, 3, 4, np.nan, 6], 3))
    equal(table["intensity_mean"], np.array([np.nan, np.nan]))


@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (2, 0, 2)], ids=str)
def test_a_table_without_rows_has_all_columns(shape):
    ones = np.ones(shape, bool)
    same_table(morpho.skeleton_branches(ones, ones), reference.skeleton_branches(ones, ones))


def test_bad_arguments():
    with pytest.raises(ValueError, match=r"^intensity_image has shape"):
        morpho.skeleton_branches(np.eye(3), np.eye(4))
    with pytest.raises(ValueError, match=r"^spacing"):
        morpho.skeleton_branches(np.eye(3), spacing=-1)
    with pytest.raises(ValueError, match=r"^max_length"):
        morpho.prune(np.eye(3), -1)
    with pytest.raises(ValueError, match=r"^skeleton has 11 axes"):
        morpho.end_points(np.ones((2,) * 11))
