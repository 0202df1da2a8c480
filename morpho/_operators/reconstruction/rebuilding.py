"""The recipe of an operator that rests on a reconstruction, and how it runs in memory."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, check_fits
from ..._core.dtypes import limits
from ..._core.pixelwise import difference, value_range
from ..._core.windows import Window
from ..._engines import wavefront
from ..._engines.pipeline.run import run
from ..._engines.pipeline.steps import Steps
from ..no_data import filled, range_of

# For each axis, whether an array lies at the whole image's start and whether at its end.
Borders = tuple[tuple[bool, bool], ...]


def _unchanged(image: Array) -> Array:
    return image


def _rebuilt(_image: Array, rebuilt: Array) -> Array:
    return rebuilt


class Rebuild(NamedTuple):
    """A reconstruction, as functions that suit the whole image or any chunk of it.

    The seed is what `seed` makes anew from the borders, the image and any further arrays; or
    the image after `seed_steps`; or else the user's, which is refused if it passes the mask.
    """

    maximum: bool
    window: Window
    seed: Callable[..., Array] | None = None
    seed_steps: Steps = ()
    mask: Callable[[Array], Array] = _unchanged
    # Whether what no seed reaches takes the image's extreme value, which a chunk cannot know.
    clamped: bool = False
    finish: Callable[[Array, Array], Array] = _rebuilt  # Of the image and its reconstruction.
    dtype: np.dtype | None = None  # Of what `finish` returns, if not the image's.
    # Says from the image's lowest and highest value that the result is all zeros. Where
    # these two are at hand, `seed` then gets them as its last argument.
    is_blank: Callable[[Any, Any], bool] | None = None
    # Whether the image first passes through `as_doubles`, since its own dtype would round the seed.
    in_doubles: bool = False

    @property
    def takes_seed(self) -> bool:
        return self.seed is None and not self.seed_steps

    def finished(self, extremes: Any, image: Array, rebuilt: Array) -> Array:
        """Return the result. `extremes` are the whole image's, if the recipe is `clamped`."""
        if self.clamped and rebuilt.size:
            bound = np.maximum if self.maximum else np.minimum
            bound(rebuilt, extremes[not self.maximum], out=rebuilt)
        return self.finish(image, rebuilt)


class UnderSource(NamedTuple):
    """A stage of a chain: the reconstruction of the result so far, bounded by a source."""

    source: int
    recipe: Rebuild


def as_doubles(image: Array) -> Array:
    check_fits(image, np.float64, "an image moved by a fraction", "make h a whole number")
    return image.astype(np.float64)


def residue(high: Array, low: Array) -> Array:
    """Return `difference`, unless floats of this dtype cannot hold it."""
    if high.dtype.kind != "f":
        return difference(high, low)
    try:
        with np.errstate(invalid="ignore", over="raise"):
            return np.subtract(high, low).astype(high.dtype, copy=False)
    except FloatingPointError:
        raise OverflowError(
            f"image has dtype {high.dtype.name}, which cannot hold the heights of its objects; "
            "convert it to a wider float, or scale it down"
        ) from None


def _extremes(image: Array, stacked: bool) -> tuple[Any, Any]:
    if not stacked:
        return value_range(image if image.size else np.zeros(1, image.dtype))
    axes = tuple(range(1, image.ndim))
    return np.fmin.reduce(image, axes, keepdims=True), np.fmax.reduce(image, axes, keepdims=True)


def rebuild(
    recipe: Rebuild, image: Array, *others: Array, reuse: bool = False, stacked: bool = False
) -> Array:
    """Run a recipe. `others` are its seed's further arrays, or a seed that `reuse` overwrites.

    The first axis of a `stacked` image counts slices, across which the window must not reach.
    """
    if recipe.in_doubles:
        image = as_doubles(image)
    extremes: Any = _extremes(image, stacked) if recipe.clamped or recipe.is_blank else None
    blank: list[bool] = []  # For each slice, or for the whole image.
    if recipe.is_blank:
        ranges = zip(*map(np.ravel, extremes), strict=True) if stacked else [extremes]
        blank = [recipe.is_blank(low, high) for low, high in ranges]
        if all(blank):
            return np.zeros(image.shape, recipe.dtype)
    if recipe.seed:
        borders = ((not stacked, not stacked), *((True, True),) * (image.ndim - 1))
        if recipe.is_blank and not stacked:
            others = (*others, extremes)
        seed = recipe.seed(borders, image, *others)
    else:
        seed = others[0] if recipe.takes_seed else run(recipe.seed_steps, image, [])
    rebuilt = wavefront.reconstruct(
        seed,
        recipe.mask(image),
        recipe.maximum,
        recipe.window,
        scratch=not recipe.takes_seed,
        reuse=reuse,
    )
    result = recipe.finished(extremes, image, rebuilt)
    if any(blank):
        result[np.array(blank)] = 0
    return result


def rebuild_without(recipe: Rebuild, missing: Array, image: Array, *others: Array) -> Array:
    """Hold the missing pixels at a level from which they pass nothing on."""
    if recipe.takes_seed:
        bottom = limits(image.dtype)[not recipe.maximum]
        seed, mask = (filled(array, missing, bottom) for array in (others[0], image))
        return rebuild(recipe, mask, seed, reuse=True)
    if recipe.in_doubles:
        image = as_doubles(filled(image, missing, 0))
    if image.dtype.kind == "f":
        return rebuild(recipe, filled(image, missing, np.nan), *others)
    bottom = limits(image.dtype)[not recipe.maximum]
    blocked = recipe._replace(mask=lambda mask: filled(mask, missing, bottom))
    # The image itself gets a value that leaves its range as it is.
    return rebuild(blocked, filled(image, missing, range_of(image, missing)[0]), *others)
