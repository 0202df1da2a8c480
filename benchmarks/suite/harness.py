"""What the benchmarks share. asv skips the base classes, because their names are private."""

import tracemalloc
from contextlib import ExitStack
from functools import partial

import morpho

THREADS = [threads for threads in (1, 2, 4, 8, 16) if threads <= morpho.get_workers()]


class _Threaded:
    """Times the call that ``prepare(*parameters)`` returns. The last parameter is the threads."""

    rounds = 2
    repeat = (3, 10, 0.5)
    warmup_time = 0.05

    def __init__(self):
        self.context = ExitStack()

    def setup(self, *parameters):
        self.context.close()  # asv may set up twice in a row.
        *others, threads = parameters
        self.context.enter_context(morpho.set_workers(threads))
        if morpho.get_workers() != threads:
            raise RuntimeError("a forked child has one thread; use --launch-method spawn")
        self.call = self.prepare(*others)

    def teardown(self, *parameters):
        self.context.close()

    def time_call(self, *parameters):
        self.call()


class _Family(_Threaded):
    """Times and weighs operators. ``calls[name](image)`` prepares a call, and returns it."""

    param_names = ("operator", "dtype", "side", "threads")

    def prepare(self, operator, dtype, side):
        image = self.picture(side).astype(dtype)
        self.pixels = image.size
        return self.calls[operator](image)

    def track_peak_memory(self, *parameters):
        # asv's own peakmem_ reads the whole process's peak, which imports and inputs dominate.
        tracemalloc.start()
        try:
            self.call()
            return tracemalloc.get_traced_memory()[1] / self.pixels
        finally:
            tracemalloc.stop()

    track_peak_memory.unit = "bytes/pixel"


def grid(calls, dtypes=("uint8", "uint16", "float32", "float64"), sides=(256, 2048)):
    """Return the `params` of a family."""
    return [list(calls), list(dtypes), list(sides), THREADS]


def bind(function, *arguments, **options):
    """Return the entry of `calls` for ``function(image, *arguments, **options)``."""
    return lambda image: partial(function, image, *arguments, **options)
