"""The `Chain` class."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Iterator, Sized
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arguments import as_choice
from .._core.arrays import Array, as_image, check_out, check_shape, deliver, is_lazy
from .._core.docs import documented
from .._core.hints import Footprint, Mode
from .._core.pixelwise import difference, exactly_as
from .._core.side_by_side import side_by_side
from .._core.threads import get_workers, info, pinned
from .._engines import wavefront
from .._engines.pipeline.run import describe, run, run_around
from .._engines.pipeline.steps import Combine, Steps
from .._masks.base import MaskKind
from .._masks.filtering import Compact, run_compact
from .._operators.call import Call
from .._operators.declaration import Declaration
from .._operators.homes import plain
from .._operators.no_data import filled
from .._operators.reconstruction.rebuilding import UnderSource, rebuild, rebuild_without
from . import links
from .frames import chunks_of, pinning_order, unchanging, with_progress
from .links import Link

_STATE_VERSION = 1


_STEP = {
    "iterations": """
        iterations : int, optional
            How often to apply it.
    """,
    "mask": """
        mask : array_like, optional
            The bound. The default is the chain's input.
    """,
    "returns": """
        Chain
            A new chain, which ends with this step.
    """,
}


def _residue_into(out: Array, current: Array, image: Array) -> Array:
    """Fill an `out` of another dtype, which may hold distances that the image's cannot."""
    if image.dtype.kind != "f":
        return deliver(difference(np.maximum(current, image), np.minimum(current, image)), out)
    wider = np.promote_types(image.dtype, out.dtype)
    current, image = (array.astype(wider, copy=False) for array in (current, image))
    return deliver(run((Combine("distance", 0),), current, [image]), out)


class Chain:
    """A sequence of operators that runs as few passes over the image as it can.

    Each step returns a new chain, and has the parameters of the function of its name. A `mask`
    of None is the chain's input. The result equals the same calls made one by one, and has the
    input's dtype. Chains are immutable and can be pickled.

    Examples
    --------
    >>> peaks = morpho.Chain().erosion([1, 1, 1]).reconstruction().residue()
    >>> peaks([0, 9, 0, 2, 4, 4, 4, 0])
    array([0, 9, 0, 0, 0, 0, 0, 0])
    >>> peaks
    Chain().erosion(footprint=<3 int64>).reconstruction().residue()
    """

    __module__ = "morpho"
    __slots__ = ("_links", "_plans")
    if TYPE_CHECKING:
        _links: tuple[Link, ...]
        _plans: dict[int, list[Steps | UnderSource]]

    @documented()
    def __init__(self) -> None:
        self._start(())

    def _start(self, chain_links: tuple[Link, ...]) -> None:
        object.__setattr__(self, "_links", chain_links)
        object.__setattr__(self, "_plans", {})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Chain is immutable; its methods return new chains")

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _STATE_VERSION, "steps": list(self._links)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("version") != _STATE_VERSION:
            raise ValueError(
                f"this Chain was pickled in format {state.get('version')!r}, and this release "
                f"reads format {_STATE_VERSION}; upgrade morpho"
            )
        self._start(tuple(links.make_link(name, given) for name, given in state["steps"]))

    def __repr__(self) -> str:
        calls = ["Chain()"]
        for name, given in self._links:
            defaults = inspect.signature(getattr(Chain, name)).parameters
            shown = {key: links.show(value) for key, value in given.items()}
            changed = [f"{k}={v}" for k, v in shown.items() if v != repr(defaults[k].default)]
            calls.append(f"{name}({', '.join(changed)})")
        return ".".join(calls)

    def _then(self, name: str, **arguments: Any) -> Chain:
        longer = Chain()
        longer._start((*self._links, links.make_link(name, arguments)))
        return longer

    @documented(_STEP, like=plain("erosion"))
    def erosion(
        self,
        footprint: Footprint | None = None,
        *,
        mode: Mode = "reflect",
        cval: float = 0.0,
        iterations: int = 1,
    ) -> Chain:
        """Add `morpho.erosion`, `iterations` times."""
        return self._then(
            "erosion", footprint=footprint, mode=mode, cval=cval, iterations=iterations
        )

    @documented(_STEP, like=plain("dilation"))
    def dilation(
        self,
        footprint: Footprint | None = None,
        *,
        mode: Mode = "reflect",
        cval: float = 0.0,
        iterations: int = 1,
    ) -> Chain:
        """Add `morpho.dilation`, `iterations` times."""
        return self._then(
            "dilation", footprint=footprint, mode=mode, cval=cval, iterations=iterations
        )

    @documented(_STEP, like=plain("opening"))
    def opening(
        self, footprint: Footprint | None = None, *, mode: Mode = "reflect", cval: float = 0.0
    ) -> Chain:
        """Add `morpho.opening`."""
        return self._then("opening", footprint=footprint, mode=mode, cval=cval)

    @documented(_STEP, like=plain("closing"))
    def closing(
        self, footprint: Footprint | None = None, *, mode: Mode = "reflect", cval: float = 0.0
    ) -> Chain:
        """Add `morpho.closing`."""
        return self._then("closing", footprint=footprint, mode=mode, cval=cval)

    @documented(_STEP, like=plain("geodesic_erosion"))
    def geodesic_erosion(
        self, mask: ArrayLike | None = None, steps: int = 1, footprint: ArrayLike | None = None
    ) -> Chain:
        """Add `morpho.geodesic_erosion`, with the result so far as its seed."""
        return self._then("geodesic_erosion", mask=mask, steps=steps, footprint=footprint)

    @documented(_STEP, like=plain("geodesic_dilation"))
    def geodesic_dilation(
        self, mask: ArrayLike | None = None, steps: int = 1, footprint: ArrayLike | None = None
    ) -> Chain:
        """Add `morpho.geodesic_dilation`, with the result so far as its seed."""
        return self._then("geodesic_dilation", mask=mask, steps=steps, footprint=footprint)

    @documented(_STEP, like=plain("reconstruction"))
    def reconstruction(
        self,
        mask: ArrayLike | None = None,
        method: Literal["dilation", "erosion"] = "dilation",
        footprint: ArrayLike | None = None,
    ) -> Chain:
        """Add `morpho.reconstruction`, with the result so far as its seed."""
        return self._then("reconstruction", mask=mask, method=method, footprint=footprint)

    @documented(_STEP)
    def residue(self) -> Chain:
        """Add the absolute difference from the chain's input.

        If the dtype cannot hold it, as may happen with signed integers, the chain raises
        OverflowError. As the last step, it takes the dtype of the call's `out`, if there is one.

        Returns
        -------
        {returns}
        """
        return self._then("residue")

    def _stages(self, ndim: int) -> list[Steps | UnderSource]:
        if ndim not in self._plans:
            self._plans[ndim] = links.stages(self._links, ndim) or [()]
        return self._plans[ndim]

    def _masks(self, image: Any) -> list[Array]:
        """Return the steps' own masks, in the dtype of `image`."""
        found = []
        for mask in links.masks(self._links):
            check_shape(mask, "mask", image.shape)
            if (cast := exactly_as(mask, image.dtype)) is None:
                raise TypeError(
                    f"mask has {mask.dtype} values that the image's dtype, {image.dtype}, cannot "
                    "hold; convert one of them"
                )
            found.append(cast)
        return found

    def _before_wider_residue(self, image: Array, out: Array | None) -> Chain | None:
        """Return the chain without its last step, if that is a residue into another dtype."""
        if out is None or out.dtype == image.dtype or not self._links:
            return None
        if self._links[-1][0] != "residue":
            return None
        shorter = Chain()
        shorter._start(self._links[:-1])
        return shorter

    def _run(self, image: Array, out: Array | None) -> Array:
        if out is not None and (shorter := self._before_wider_residue(image, out)):
            return _residue_into(out, shorter._run(image, None), image)
        stages, sources = self._stages(image.ndim), [image, *self._masks(image)]
        for number, stage in enumerate(stages, 1):
            if isinstance(stage, UnderSource):
                image = rebuild(stage.recipe, sources[stage.source], image, reuse=number > 1)
            else:
                image = run(stage, image, sources, out if number == len(stages) else None)
        return deliver(image, out)

    def _run_masked(self, call: Call) -> Array:
        if shorter := self._before_wider_residue(call.image, call["out"]):
            before = shorter._run_masked(Call(shorter, call.given | {"out": None}, call.missing))
            pair = (filled(array, call.missing, 0) for array in (before, call.image))
            return _residue_into(call["out"], *pair)
        image, sources = call.image, [call.image, *self._masks(call.image)]
        for stage in self._stages(image.ndim):
            if isinstance(stage, UnderSource):
                image = rebuild_without(stage.recipe, call.missing, sources[stage.source], image)
            else:
                image = run_around(stage, image, sources, call.missing)
        if call["out"] is None:
            return image
        return deliver(filled(image, call.missing, 0), call["out"])  # Only data needs to fit.

    @overload
    def __call__(
        self, image: MaskKind, out: NDArray[Any] | None = ..., *, pin: bool = ...
    ) -> MaskKind: ...
    @overload
    def __call__(
        self, image: NDArray[Any], out: NDArray[Any] | None = ..., *, pin: bool = ...
    ) -> NDArray[Any]: ...
    @overload
    def __call__(
        self, image: ArrayLike, out: NDArray[Any] | None = ..., *, pin: bool = ...
    ) -> Any: ...
    @documented()
    def __call__(
        self, image: ArrayLike, out: NDArray[Any] | None = None, *, pin: bool = False
    ) -> Any:
        """Apply the chain.

        Parameters
        ----------
        image : array_like, PackedImage, RunLengthImage or dask.array.Array
            The result is of the same kind. A chunked `xarray.DataArray` gives a Dask array.
        out : ndarray, optional
            Receives the result. It may be `image`.
        pin : bool
            Whether to pin the threads, by cache topology, for the length of the call.

        Returns
        -------
        ndarray, PackedImage, RunLengthImage or dask.array.Array
            The result, in the dtype of `image`.
        """
        if pin:
            with pinned(pinning_order()):
                return self(image, out)
        if isinstance(image, Compact):
            (stage, *more), has_masks = self._stages(2), links.masks(self._links)
            if more or has_masks or isinstance(stage, UnderSource):
                raise TypeError(
                    f"image is a {type(image).__name__}; a chain with a reconstruction or its "
                    "own mask needs np.asarray(image)"
                )
            return run_compact(stage, image, out)
        if is_lazy(image := chunks_of(image)):
            from ..dask._chains import apply_stages

            return apply_stages(self._stages, self._masks, image, out)
        if type(image) is not np.ndarray and isinstance(image, np.ma.MaskedArray):
            from .._operators.masked import call_masked

            declared = Declaration(reads="grey", nan="no data", masked=self._run_masked)
            return call_masked(self, declared, {"image": image, "out": out})
        image = as_image(image)
        check_out(out, image.shape)
        return self._run(image, out)

    @documented()
    def map(
        self,
        frames: Iterable[ArrayLike],
        *,
        optimize: Literal["latency", "throughput"] = "latency",
        progress: bool = False,
        pin: bool = False,
    ) -> Iterator[Any]:
        """Apply the chain to each frame, lazily and in order.

        Parameters
        ----------
        frames : iterable of array_like
            May be endless. At most one more frame than there are workers is held at a time.
        optimize : {"latency", "throughput"}
            Whether all threads work on one frame, or each on a frame of its own.
        progress : bool
            Whether to show a progress bar on standard error.
        pin : bool
            Whether to pin the threads, by cache topology, while they work.

        Returns
        -------
        iterator
            The result for each frame.
        """
        as_choice(optimize, "optimize", ("latency", "throughput"))
        if not isinstance(frames, Iterable) and not hasattr(frames, "__getitem__"):
            raise TypeError(f"frames is a {type(frames).__name__}; it must be iterable")
        results: Iterator[Any] = map(partial(self, pin=pin), frames)
        if optimize == "throughput" and get_workers() > 1:
            results = side_by_side(self, unchanging(frames), get_workers(), pin)
        if progress:
            return with_progress(results, len(frames) if isinstance(frames, Sized) else None)
        return results

    @documented()
    def explain(self, image: ArrayLike) -> str:
        """Describe the passes, algorithms, threads and cache use for an image like this one.

        Parameters
        ----------
        image : array_like
            Only its kind, shape and dtype matter.

        Returns
        -------
        str
            A few lines of text.
        """
        if is_lazy(image := chunks_of(image)):
            lazy: Any = image
            image = np.broadcast_to(np.zeros((), lazy.dtype), lazy.shape)
        image = as_image(image)
        self._masks(image)
        lines = [
            repr(self),
            f"on {links.show(image)} with {info()['simd']} kernels and {get_workers()} worker(s):",
        ]
        for stage in self._stages(image.ndim):
            if isinstance(stage, UnderSource):
                lines.append(f"  reconstruction: {wavefront.describe(image, stage.recipe.window)}")
            else:
                lines += ["  " + line for line in describe(stage, image)]
        return "\n".join(lines)
