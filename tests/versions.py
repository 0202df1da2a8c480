"""The releases of the peers, for tests of what only the newer ones do."""

import numpy as np
import scipy
import skimage

NUMPY, SCIPY, SKIMAGE = (
    tuple(map(int, library.__version__.split(".")[:2])) for library in (np, scipy, skimage)
)
