"""Erosion and dilation, and the operators made directly from them, by the CPU's recipes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import holds_all
from .._core.dtypes import difference_dtype
from .._engines.pipeline.steps import Combine, Steps
from .._operators.filters import filter_steps
from . import filters, pixels
from .device import DeviceArray
from .job import Job


def _steps(recipe: Callable[..., Steps], job: Job, **kind: Any) -> Steps:
    return recipe(job["footprint"], job.ndim, mode=job["mode"], cval=job["cval"], **kind)


def _grey(recipe: Callable[..., Steps], job: Job, **kind: bool) -> DeviceArray:
    return filters.run(_steps(recipe, job, **kind), job.image, [])


def _binary(operation: str, job: Job) -> DeviceArray:
    steps = filter_steps.binary(job["footprint"], job.ndim, job["mode"], operation)
    return filters.run(steps, pixels.as_mask(job.image), [])


def _difference(steps: Steps, image: DeviceArray, dtype: np.dtype) -> DeviceArray:
    """Run steps that end in a difference with the image, which an unsigned `dtype` stops at 0."""
    last = steps[-1]
    assert isinstance(last, Combine)
    pair = [filters.run(part, image, []) for part in (steps[:-1], last.steps)]
    high, low = pair[::-1] if last.operation == "from" else pair
    stops = dtype.kind in "bu"
    always_fits = stops and holds_all(dtype, difference_dtype(image.dtype))
    findings = None if always_fits else pixels.Findings()
    result = pixels.difference(high, low, dtype, stops_at_zero=stops, findings=findings)
    cure = "give the image, or a top-hat's out, a wider dtype"
    pixels.refuse_overflow(findings, dtype, "the difference", cure)
    return result


def _tophat(job: Job, *, black: bool) -> DeviceArray:
    image, steps = job.image, _steps(filter_steps.tophat, job, black=black)
    # An `out` of another dtype may hold differences that the image's cannot.
    if image.dtype.kind == "f":
        image = pixels.fitted(image, np.promote_types(image.dtype, job.dtype), "image", "")
    return _difference(steps, image, job.dtype if image.dtype.kind == "i" else image.dtype)


def _gradient(job: Job) -> DeviceArray:
    return _difference(_steps(filter_steps.gradient, job, kind=job["kind"]), job.image, job.dtype)


OPERATORS: dict[str, Callable[[Job], Any]] = {
    "erosion": partial(_grey, filter_steps.min_or_max, maximum=False),
    "dilation": partial(_grey, filter_steps.min_or_max, maximum=True),
    "opening": partial(_grey, filter_steps.open_or_close, closing=False),
    "closing": partial(_grey, filter_steps.open_or_close, closing=True),
    "white_tophat": partial(_tophat, black=False),
    "black_tophat": partial(_tophat, black=True),
    "gradient": _gradient,
    **{f"binary_{operation}": partial(_binary, operation) for operation in filter_steps.MAXIMA},
}
