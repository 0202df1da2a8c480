"""Every way in which the kernels' files are compiled."""

import numpy as np

from morpho._cuda import components, distance, filters, pixels, wavefront

PROGRAMS = [
    pixels.PROGRAM,
    distance.PROGRAM,
    *(components.program(np.dtype(index)) for index in (np.uint32, np.uint64)),
    *(engine.program(itemsize) for engine in (wavefront, filters) for itemsize in (1, 2, 4, 8)),
]
