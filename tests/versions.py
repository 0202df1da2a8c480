"""The releases of the peers, for tests of what only the newer ones do."""

import re

import pytest
import scipy
import skimage

SCIPY, SKIMAGE = (
    tuple(map(int, re.findall(r"\d+", library.__version__)[:3])) for library in (scipy, skimage)
)
newest_only = pytest.mark.skipif(
    SKIMAGE < (0, 26) or SCIPY < (1, 17), reason="older releases take other arguments"
)
