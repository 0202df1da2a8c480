"""Experiments that show how the row pipeline and the tile wavefront spend their time."""

from collections import deque
from functools import partial

import morpho

from .harness import THREADS, _Threaded
from .pictures import border_seed, box, dome_seed, mirrored, retina, serpentine, stain


class ChainLength(_Threaded):
    """Steps share a pass through the cache, so a long chain costs less for each than a short one.

    "dense" never settles. "geodesic" does, and its settled regions are skipped.
    """

    param_names = ("kind", "dtype", "steps", "threads")
    params = (["dense", "geodesic"], ["uint8", "float32"], [1, 4, 16, 64, 256], THREADS)

    def prepare(self, kind, dtype, steps):
        image = mirrored(retina()[200:, 200:], 1024).astype(dtype)
        if kind == "geodesic":
            return partial(morpho.geodesic_erosion, border_seed(image), image, steps)
        # Steps of one kind would be merged into a single larger footprint.
        chain = morpho.Chain()
        for step in range(steps):
            chain = chain.dilation(box(3)) if step % 2 else chain.erosion(box(3))
        return partial(chain, image)


class WidthAgainstHeight(_Threaded):
    """Always 2**22 pixels: wide rows crowd the cache, and narrow ones leave vectors part empty."""

    param_names = ("operator", "width", "threads")
    params = (["opening", "geodesic", "reconstruction"], [16, 256, 2048, 16384, 262144], THREADS)

    def prepare(self, operator, width):
        image = mirrored(stain(), 2**22 // width, width)
        if operator == "opening":
            return partial(morpho.opening, image, box(7))
        if operator == "geodesic":
            return partial(morpho.geodesic_dilation, dome_seed(image), image, 32)
        return partial(morpho.reconstruction, dome_seed(image), image, dtype=image.dtype)


class LatencyAgainstThroughput(_Threaded):
    """All threads on one frame, or a frame each: the time for 16 frames, and for the first."""

    param_names = ("optimize", "side", "pin", "threads")
    params = (["latency", "throughput"], [256, 1024], [False, True], THREADS)

    def prepare(self, optimize, side, pin):
        chain = morpho.Chain().erosion(box(11)).reconstruction().closing(box(3))
        frames = [mirrored(stain()[shift:], side) for shift in range(16)]
        self.results = partial(chain.map, frames, optimize=optimize, pin=pin)
        return lambda: deque(self.results(), maxlen=0)

    def time_first_frame(self, *parameters):
        self.stream = self.results()
        next(self.stream)

    # Frames still in flight would slow a second call, so each sample is one call and a teardown.
    time_first_frame.number = 1
    time_first_frame.warmup_time = 0
    stream = ()

    def teardown(self, *parameters):
        deque(self.stream, maxlen=0)
        super().teardown()


class Serpentine(_Threaded):
    """The wavefront's worst case: one long path, which leaves nothing to do in parallel."""

    param_names = ("side", "threads")
    params = ([256, 1024], THREADS)

    def prepare(self, side):
        entrance, maze = serpentine(side)
        return partial(morpho.reconstruction, entrance, maze, dtype=maze.dtype)
