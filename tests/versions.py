"""The releases of the peers, for tests of what only the newer ones do."""

import re

import numpy as np
import scipy
import skimage

NUMPY, SCIPY, SKIMAGE = (
    tuple(map(int, re.findall(r"\d+", library.__version__)[:3])) for library in (np, scipy, skimage)
)
