"""One call of a replaced function, whose arguments can be read by name."""

import copy
import importlib
import inspect
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._operators import homes
from .. import modes
from ..checking.comparing import Rounding
from ..installing.lookalike import call_as_the_caller
from ..targets import Served, look_up

_MODULES = {"scipy.ndimage": "morpho.ndimage", "skimage.filters.rank": "morpho.rank"}
_OUTPUTS = frozenset({"out", "output", "distances", "indices"})
# How morpho refuses a call. It does so before it changes any argument.
REFUSALS = (TypeError, ValueError, RuntimeError, IndexError, OverflowError, AssertionError)


class Declined(Exception):
    """The message says why a call goes to the original."""


def _counterpart(row: Served) -> Callable[..., Any]:
    """Return morpho's function, without the layer that looks for masked arrays."""
    if module := _MODULES.get(row.package):
        return getattr(importlib.import_module(module), row.name)
    return homes.plain(row.name)


class Target:
    """A replaced function, with all that its row names."""

    def __init__(self, row: Served, original: Callable[..., Any]) -> None:
        self.row, self.name, self.title = row, row.name, row.title
        self.is_scipys = row.package == "scipy.ndimage"
        self.original, self.ours = original, _counterpart(row)
        if row.adapter:
            self.ours = look_up(row.adapter)(original, self.ours)
        self.corrections = list(map(look_up, row.errors))
        self.handbacks = list(map(look_up, row.hands_back))
        self.signature = inspect.signature(original)
        parameters = self.signature.parameters
        self.names = list(parameters)
        self.places = {name: at for at, name in enumerate(parameters)}
        self.defaults = {name: parameter.default for name, parameter in parameters.items()}
        self.outputs = _OUTPUTS & self.places.keys()

    def by_name_and_place(self, names: Any) -> frozenset[int | str]:
        return frozenset({*names, *(self.places[name] for name in names if name in self.places)})


class Call:
    __slots__ = ("_image", "args", "kwargs", "memo", "target")

    def __init__(self, target: Target, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        self.target, self.args, self.kwargs = target, args, kwargs
        self._image: Array | None = None
        self.memo: Any = None  # What one test leaves for the function's others.

    def __getitem__(self, name: str) -> Any:
        """Return an argument or its default, or None if the function has no such parameter."""
        if name in self.kwargs:
            return self.kwargs[name]
        at = self.target.places.get(name, len(self.args))
        return self.args[at] if at < len(self.args) else self.target.defaults.get(name)

    def items(self) -> Iterator[tuple[str, Any]]:
        yield from zip(self.target.names, self.args, strict=False)
        yield from self.kwargs.items()

    @property
    def first(self) -> Any:
        return self.args[0] if self.args else self.kwargs.get(self.target.names[0])

    @property
    def image(self) -> Array:
        if self._image is None:
            self._image = np.asarray(self.first)
        return self._image

    @property
    def outputs(self) -> list[Array]:
        """The arrays that the call is meant to write to."""
        given = [self[name] for name in self.target.outputs]
        given += [self.first] if self["in_place"] else []
        return [array for array in given if isinstance(array, np.ndarray)]

    @property
    def inputs(self) -> list[Array]:
        """The image, and the other arrays that the call reads."""
        skipped = {self.target.names[0], *self.target.outputs}
        others = (value for name, value in self.items() if name not in skipped)
        return [self.image, *(value for value in others if isinstance(value, np.ndarray))]

    @property
    def writes_to_input(self) -> bool:
        return any(np.may_share_memory(one, out) for out in self.outputs for one in self.inputs)

    @property
    def has_odd_bytes(self) -> bool:
        """Whether a bool input has true bytes other than 1."""
        masks = (array for array in self.inputs if array.dtype.kind == "b")
        return any(mask.view(np.uint8).max(initial=0) > 1 for mask in masks)

    @property
    def rounding(self) -> Rounding | None:
        return look_up(name)(self) if (name := self.target.row.rounding) else None

    @property
    def dtype(self) -> np.dtype:
        """That of a filter's result."""
        output = self["output"] if self["out"] is None else self["out"]
        if output is None:
            return self.image.dtype
        return output.dtype if isinstance(output, np.ndarray) else np.dtype(output)

    def ours(self) -> Any:
        return self.target.ours(*self.args, **self.kwargs)

    def theirs(self) -> Any:
        return call_as_the_caller(self.target.original, self.args, self.kwargs)

    def theirs_quietly(self) -> Any:
        """Make the original's call for the patch's own sake: quietly, and with no help from it."""
        with modes.quietly(), np.errstate(all="ignore"):
            return self.theirs()

    def changed(self, change: Callable[[str, Any], Any]) -> "Call":
        """Return the call with ``change(name, value)`` for each argument."""
        args = (*map(change, self.target.names, self.args), *self.args[len(self.target.names) :])
        return Call(self.target, args, {key: change(key, v) for key, v in self.kwargs.items()})

    def given(self, **arguments: Any) -> "Call":
        call = self.changed(arguments.get)
        call.kwargs |= {key: arguments[key] for key in arguments.keys() - dict(self.items())}
        return call

    def outcome(self, result: Any) -> Any:
        """Return all that the finished call has given its caller, each array once."""
        outputs = self.outputs
        return (None if self.is_written(result) else result, *outputs) if outputs else result

    def is_written(self, result: Any) -> bool:
        """Say whether a result is one of the outputs, or a view of one."""
        is_array = isinstance(result, np.ndarray)
        return is_array and any(result is a or np.may_share_memory(result, a) for a in self.outputs)

    def on_copies(self) -> "Call":
        """Return a call that does the same, but changes none of this one's arguments."""
        outputs = self.outputs
        arrays = [
            value
            for _, value in self.items()
            if isinstance(value, np.ndarray) and any(np.may_share_memory(value, o) for o in outputs)
        ]
        copies: dict[int, Any] = {}
        for array in arrays:
            if id(array) not in copies:
                group = [other for other in arrays if np.may_share_memory(array, other)]
                copies |= zip(map(id, group), _copied_together(group), strict=True)
        return self.changed(
            lambda name, value: (
                copy.deepcopy(value) if name == "rng" else copies.get(id(value), value)
            )
        )


def _copied_together(arrays: list[Array]) -> list[Array]:
    """Return copies with the same strides, which overlap as the arrays do."""
    starts = [array.__array_interface__["data"][0] for array in arrays]
    reaches = [np.multiply(a.strides, np.subtract(a.shape, 1), dtype=np.int64) for a in arrays]
    low = min(at + int(reach.clip(max=0).sum()) for at, reach in zip(starts, reaches, strict=True))
    high = max(at + int(reach.clip(0).sum()) for at, reach in zip(starts, reaches, strict=True))
    memory = np.zeros(high - low + max(array.itemsize for array in arrays), np.uint8)
    copies = {}
    for array, at in zip(arrays, starts, strict=True):
        twin: Array = np.ndarray(array.shape, array.dtype, memory, at - low, array.strides)
        twin[...] = array
        twin.flags.writeable = array.flags.writeable
        copies[id(array)] = twin if type(array) is np.ndarray else twin.view(type(array))
    return [copies[id(array)] for array in arrays]
