"""Evaluates the plan of a grey function, exactly, and into any dtype that holds its result."""

from functools import reduce
from typing import Any

import numpy as np

from .._core.arrays import Array, check_fits, deliver, has_nan
from .._core.dtypes import clipped, limits
from .._core.exact import as_difference, exactly, saturated, widened
from .._core.pixelwise import exactly_as, value_range
from .._core.scipy_arguments import as_output
from .._engines.pipeline.lanes import in_exact_lanes, run_saturating
from .._engines.pipeline.nonflat import NonFlat, run_nonflat
from .._engines.pipeline.passes import filled
from .._engines.pipeline.run import run
from ._filtering import Plan, Stage

_DIFFERENCES = ("white_tophat", "black_tophat", "gradient", "laplace")
# Floats lie on a pedestal if they span less than this part of their magnitude.
_PEDESTAL = 2.0**-10


def _holding_cval(image: Array, cval: float, dtype: np.dtype) -> Array:
    """Widen the image, if only the result's dtype holds the value beyond the border."""
    if cval != cval or (own := clipped(cval, image.dtype)) in (cval, clipped(cval, dtype)):
        return image
    common = np.promote_types(image.dtype, dtype)
    wider = None if clipped(cval, common) == own else exactly_as(image, common)
    return image if wider is None else wider


def _filtered(stage: Stage, pixels: Array, missing: Array | None) -> Array:
    if missing is not None and stage:
        maximum = (stage if isinstance(stage, NonFlat) else stage[0]).maximum
        ends = (-np.inf, np.inf) if pixels.dtype.kind == "O" else limits(pixels.dtype)
        pixels = filled(pixels, missing, ends[not maximum])
    if isinstance(stage, NonFlat):
        return run_nonflat(stage, pixels)
    if len(stage) > 1 and has_nan(pixels):
        gaps = np.isnan(pixels)
        return filled(_filtered(stage, pixels, gaps), gaps, np.nan)
    return run(stage, pixels, [])


def _operands(
    operation: str, stages: tuple[Stage, ...], pixels: Array, missing: Array | None
) -> list[Array]:
    """Return an operation's result, or else the terms of its difference. Missing pixels are 0."""
    if operation in ("gradient", "laplace"):
        terms = [_filtered(stage, pixels, missing) for stage in stages]
        terms += [pixels] * (operation == "laplace")
    else:
        result = reduce(lambda so_far, stage: _filtered(stage, so_far, missing), stages, pixels)
        pairs = {"white_tophat": [pixels, result], "black_tophat": [result, pixels]}
        terms = pairs.get(operation, [result])
    return terms if missing is None else [filled(term, missing, 0) for term in terms]


def _lies_on_pedestal(image: Array) -> bool:
    first, last = image.item(0), image.item(-1)
    if abs(first - last) >= _PEDESTAL * max(abs(first), abs(last)):
        return False
    least, most = map(float, value_range(image))
    return most - least < _PEDESTAL * max(-least, most)


def _float_laplacian(high: Array, low: Array, image: Array) -> Array:
    """Keep the digits of SciPy's order of sums, unless it would lose the result or overflow."""
    if not _lies_on_pedestal(image):
        try:
            result = high + low
            result -= image
            return np.subtract(result, image, out=result)
        except FloatingPointError:
            pass
    half = image / 2
    return 2 * ((high / 2 - half) - (half - low / 2))


def _difference(terms: list[Array], dtype: np.dtype) -> Array:
    """Subtract two terms, or return the Laplacian of three."""
    if terms[0].dtype.kind != "f":
        return terms[0] - terms[1] if len(terms) == 2 else terms[0] + terms[1] - 2 * terms[2]
    wide = terms
    if dtype != terms[0].dtype:
        wide = [term.astype(np.promote_types(term.dtype, dtype), copy=False) for term in terms]
    try:
        with np.errstate(over="raise", invalid="ignore"):
            return wide[0] - wide[1] if len(wide) == 2 else _float_laplacian(*wide)
    except FloatingPointError:
        raise OverflowError(
            f"the result is beyond the range of {wide[0].dtype}; give output a wider dtype, or "
            "scale input down"
        ) from None


def _flat(plan: Plan, image: Array, dtype: np.dtype, missing: Array | None) -> Array:
    result, *others = terms = _operands(plan.operation, plan.stages, image, missing)
    if others and image.dtype.kind != "f":
        cast = exactly if plan.operation == "laplace" else as_difference
        return cast(_difference(widened(*terms), dtype), dtype, "output")
    if others:
        result = _difference(terms, dtype)
        if dtype.kind in "bu" and plan.operation != "laplace":
            result = np.maximum(result, 0)
    check_fits(result, dtype, "output")
    return result


def _nonflat(plan: Plan, image: Array, dtype: np.dtype, missing: Array | None) -> Array:
    stages: Any = plan.stages
    is_difference = plan.operation in _DIFFERENCES
    if (cval := plan.cval) and cval == cval and (held := clipped(cval, image.dtype)) is not cval:
        stages = tuple(stage._replace(cval=held) for stage in stages)
    is_alone = len(stages) == 1 and missing is None and dtype == image.dtype
    if image.dtype.kind == "f":
        if is_alone:
            return run_nonflat(stages[0], image)
        pixels = image.astype(image.dtype if dtype == image.dtype else np.float64, copy=False)
    elif is_alone and dtype.kind != "b" and (done := run_saturating(stages[0], image)) is not None:
        return done
    else:
        stages, pixels = in_exact_lanes(
            stages,
            image,
            terms=4 if plan.operation == "laplace" else 1 + is_difference,
            has_gaps=missing is not None,
            to_floats=dtype.kind == "f",
        )
    terms = _operands(plan.operation, stages, pixels, missing)
    if not is_difference:
        return saturated(terms[0], dtype, "output")
    cast = exactly if plan.operation == "laplace" else as_difference
    return cast(_difference(terms, dtype), dtype, "output")


def evaluate(plan: Plan, image: Array, output: Any, missing: Array | None = None) -> Array:
    """Return a C-ordered result, or `output` if that is an array."""
    out, dtype = as_output(output, image.shape, image.dtype)
    if not (is_alike := dtype is image.dtype and dtype.isnative):
        image = image.astype(image.dtype.newbyteorder("="), copy=False)
        is_alike = dtype == image.dtype
    if is_alike and dtype.kind in plan.fused_kinds and missing is None and image.ndim:
        try:
            result = run(plan.fused, image, [image], out)
            return result if out is not None or result.flags.c_contiguous else result.copy()
        except OverflowError:
            pass  # Only a part of a Laplacian may be too large. Else it comes again, with the cure.
    if dtype.kind == "b" and plan.operation in ("gradient", "laplace"):
        raise TypeError("the result would be bool, which has no differences; give output a dtype")
    if not image.size:
        return np.empty(image.shape, dtype) if out is None else out
    pixels = image if image.ndim else image.reshape(1)
    if missing is not None:
        pixels = filled(pixels, missing, 0)
    if plan.cval and dtype != image.dtype:
        pixels = _holding_cval(pixels, plan.cval, dtype)
    result = (_nonflat if type(plan.stages[0]) is NonFlat else _flat)(plan, pixels, dtype, missing)
    result = result.astype(dtype, order="C", copy=False)
    return deliver(result if image.ndim else result.reshape(()), out)
