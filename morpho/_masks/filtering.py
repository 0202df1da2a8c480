"""Runs steps on packed and run-length masks, which stay as they are."""

import numpy as np

from .._engines.pipeline.compiler import border_value
from .._engines.pipeline.run import run_packed
from .._engines.pipeline.steps import Combine, Filter, Repeat, Steps, fold
from .packed import PackedImage
from .run_length import RunLengthImage

Compact = PackedImage | RunLengthImage


def _on_runs(steps: Steps, current: RunLengthImage, source: RunLengthImage) -> RunLengthImage:
    for step in steps:
        if isinstance(step, Filter):
            mode = "constant" if step.mode in ("min", "max", "ignore") else step.mode
            outside = bool(border_value(step, np.dtype(bool)))
            current = current._filter(step.window, mode, maximum=step.maximum, outside=outside)
        elif isinstance(step, Repeat):
            for _ in range(step.times):
                previous, current = current, _on_runs(step.steps, current, source)
                if not (previous ^ current).count():
                    break
        else:
            assert isinstance(step, Combine)
            other = _on_runs(step.steps, source, source)
            match step.operation:
                case "min":
                    current &= other
                case "max":
                    current |= other
                case "minus" | "excess":
                    current &= ~other
                case "from":
                    current = other & ~current
                case _:
                    current ^= other
    return current


def run_compact(steps: Steps, image: Compact, out: object) -> Compact:
    """Apply steps whose only source is `image`."""
    if out is not None:
        raise TypeError(f"out must be None for a {type(image).__name__}, which cannot be changed")
    if isinstance(image, RunLengthImage):
        return _on_runs(fold(steps), image, image)
    return PackedImage._from_words(run_packed(steps, image._words, image.shape[1]), image.shape)
