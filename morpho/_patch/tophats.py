"""Tells whether scikit-image's top-hat of unsigned pixels wraps, at almost no cost."""

import numpy as np

from .._core.arrays import Array, check_out, deliver
from .._core.dtypes import for_kernel
from .._engines.pipeline.run import run
from .._engines.pipeline.steps import Combine, Steps
from .._kernels.arguments.wrapping import clip_ends
from .._operators.filters import filter_steps
from .call import Call
from .symptoms import footprints


def _steps(call: Call) -> Steps:
    image, is_black = call.image, call.target.name == "black_tophat"
    arguments = call["footprint"], image.ndim, call["mode"], call["cval"], image.dtype
    return filter_steps.tophat(*arguments, black=is_black)


def may_wrap(call: Call) -> bool:
    """Where it may, morpho's steps end with two combinations: one clips, and one subtracts."""
    steps = call.memo = _steps(call) if call.image.ndim else ()
    return len(steps) > 1 and isinstance(steps[-2], Combine)


def clipped_afterwards(call: Call) -> tuple[Array, bool]:
    """Let the difference wrap, and then clip it in the border, where alone that can happen."""
    out, is_black = call["out"], call.target.name == "black_tophat"
    check_out(out, call.image.shape)
    *filters, _, subtract = call.memo or _steps(call)
    image = call.image
    is_apart = out is not None and not np.may_share_memory(image, out)
    result = run((*filters, subtract), image, [image], out if is_apart else None)
    turn = np.transpose if image.flags.fnc else np.asarray
    clipped, bounds = for_kernel(turn(result)), for_kernel(turn(image))
    reach = sum(max(cells.shape) // 2 * max(int(times), 1) for cells, times in footprints(call))
    line, has_wrapped = image.size, False
    for side in bounds.shape if line else ():
        end = min(reach, side) * (line // side)
        has_wrapped |= clip_ends(clipped.ravel(), bounds.ravel(), line, end, is_black)
        line //= side
    if has_wrapped:
        result[...] = turn(clipped)
    return deliver(result, out), has_wrapped
