import numpy as np
import pytest
from samples import equal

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
