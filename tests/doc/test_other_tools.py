"""The manual's page for users of other tools."""

import re

import numpy as np
import pytest
from checkout import CHECKOUT
from skimage import data

import morpho

PAGE = (CHECKOUT / "doc" / "other-tools.md").read_text("utf-8")
OPENCV_ROWS = re.findall(r"^\| `(.*?)` \| `(.*?)` \|", PAGE.partition("## OpenCV")[2], re.MULTILINE)


@pytest.mark.parametrize(("theirs", "ours"), OPENCV_ROWS)
def test_opencv_rows(theirs, ours):
    cv2 = pytest.importorskip("cv2")
    image = data.coins()
    names = {
        "np": np,
        "image": image,
        "mask": image > 110,
        "binary": (image > 110) * np.uint8(255),
        "fp": np.uint8([[0, 1, 1, 0, 1], [0, 0, 1, 0, 0], [1, 0, 0, 0, 0]]),
    }
    used = set(re.findall(r"\w+", theirs + " " + ours)) & set(morpho.__all__)
    names |= {name: getattr(morpho, name) for name in used}
    result = eval(ours, names)
    np.testing.assert_allclose(result, eval(theirs, vars(cv2) | names), rtol=1e-6)


def test_each_name_in_morphos_column_exists():
    cells = re.findall(r"^\| [^|]* \| ([^|]*) \|", PAGE, re.MULTILINE)
    names = {name for cell in cells for name in re.findall(r"`(\w+)[(`]", cell)}
    assert len(names) > 30
    assert names <= set(morpho.__all__)


def test_graydist_row_gives_the_sums_in_matlabs_manual():
    magic, corners = np.array([[8, 1, 6], [3, 5, 7], [4, 9, 2]]), np.zeros((2, 3, 3))
    corners[0, 0, 0] = corners[1, 2, 2] = 1
    both = sum(morpho.geodesic_distance(at, np.ones_like(magic), weights=magic) for at in corners)
    assert both.tolist() == [[10, 11, 17], [13, 10, 13], [17, 17, 10]]
