import numpy as np
import pytest
from processes import output_of
from samples import equal, peak_bytes
from skimage import morphology as ski

import morpho


@pytest.mark.parametrize("length", [1, 3, 9, 41])
def test_lines_are_straight_centred_and_tight(length):
    for angle in np.arange(-200, 400, 7.5):
        line = morpho.footprint_line(length, angle)
        assert (line.sum(), max(line.shape)) == (length, length)
        assert line[[0, -1]].any(axis=1).all()
        assert morpho.label(line).max() == 1
        equal(line, np.flip(line))
        equal(np.rot90(line), morpho.footprint_line(length, angle + 90))
        down, right = (np.argwhere(line) - np.array(line.shape) // 2).T
        assert abs(right * np.sin(np.radians(angle)) + down * np.cos(np.radians(angle))).max() < 0.5


def test_angles_run_anticlockwise():
    equal(morpho.footprint_line(3, 0), np.ones((1, 3), bool))
    equal(morpho.footprint_line(3, 45), np.eye(3, dtype=bool)[::-1])


@pytest.mark.parametrize(
    ("length", "angle", "name"),
    [(4, 0, "length"), (-1, 0, "length"), (2.5, 0, "length"), (3, np.inf, "angle")],
)
def test_bad_arguments(length, angle, name):
    with pytest.raises((TypeError, ValueError), match=f"^{name} "):
        morpho.footprint_line(length, angle)


@pytest.mark.parametrize("direction", [[3], [1, -2], [2, 0, 1], [-1, 1, 1], [0.3, 1, -0.5, 0.25]])
def test_lines_along_a_vector(direction):
    line = morpho.footprint_line(9, direction)
    exact = np.arange(-4, 5)[:, None] * np.divide(direction, np.abs(direction).max())
    expected = np.sign(exact) * np.floor(np.abs(exact) + 0.5)
    found = np.argwhere(line) - np.array(line.shape) // 2
    assert sorted(found.tolist()) == sorted(expected.tolist())
    assert line.shape == tuple(np.ptp(expected, axis=0) + 1)


@pytest.mark.parametrize("direction", [[], [0, 0], [1, np.nan], [np.inf, 1], [[1, 1]], ["a"]])
def test_bad_directions(direction):
    with pytest.raises((TypeError, ValueError), match=r"^angle "):
        morpho.footprint_line(3, direction)


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("length", lambda: morpho.footprint_line(40001, 45)),
        ("length", lambda: morpho.footprint_line(2**63 + 1, 0)),
        ("length", lambda: morpho.footprint_line(1001, [1, 1, 1])),
        ("radius", lambda: morpho.disk(10**4)),
        ("radius", lambda: morpho.ball(np.inf)),
        ("radius", lambda: morpho.diamond(-1)),
        ("width", lambda: morpho.cube(700)),
        ("ncols", lambda: morpho.rectangle(3, 10**9)),
    ],
)
def test_absurd_sizes_are_refused_before_any_work(name, make):
    def refuse():
        with pytest.raises(ValueError, match=f"^{name} is "):
            make()

    assert peak_bytes(refuse) < 1e6


@pytest.mark.parametrize("name", ["disk", "ball", "diamond", "octahedron"])
def test_balls_equal_scikit_images(name, rng):
    ours, theirs = getattr(morpho, name), getattr(ski, name)
    options = [{}, {"dtype": bool}, {"dtype": np.float32}]
    options += [{"strict_radius": False}] * (name in ("disk", "ball"))
    for radius in [*range(12), 41, np.int64(3), 3.0, 0.5, 2.5, *rng.uniform(0, 9, 30).round(1)]:
        for option in options:
            equal(ours(radius, **option), theirs(radius, **option))
    np.testing.assert_equal(ours(4, decomposition="sequence"), theirs(4, decomposition="sequence"))


def test_balls_need_no_other_library():
    code = """
        import morpho
        morpho.disk(3), morpho.ball(3), morpho.diamond(3), morpho.octahedron(3)
        print([name for name in ("scipy", "skimage") if name in sys.modules])
    """
    assert output_of(code) == "[]"
