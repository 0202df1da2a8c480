"""What all lazy operators share: their images' checks, `axes`, masked arrays and `progress`.

It all follows from the declaration of the operator of the same name in memory.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .._core.docs import documented
from .._operators.call import Arguments, Call, bound
from .._operators.declaration import Declaration, declaration_of
from .._operators.homes import plain
from ._chunked.coordinates import nonzero
from ._chunked.progress import reporting
from ._inputs import as_lazy, as_lazy_pair
from ._masked import call_masked
from ._stacks import call_by_slices
from ._tiles import call_on_tiles

Function = TypeVar("Function", bound=Callable[..., Any])

_ENTRIES = {
    "images": """
        image, input, label_image, label_img, labels, ar : dask.array.Array or array_like
            As in memory. Its chunks may have any sizes.
        seed, mask : dask.array.Array or array_like
            As in memory. Their chunks may differ.
    """,
    "refused": """
        out : None
            A lazy result cannot be written to an array.
        output : dtype, optional
            The result's dtype. A lazy result cannot be written to an array.
        parent, tree_traverser : None
            A max-tree needs the image in memory.
    """,
    "progress": """
        progress : bool or callable, optional
            True prints a line to standard error as each round over the chunks starts. A function
            is called instead, with the round's number, from 1, and how many chunks it visits.
    """,
    "returns": """
        dask.array.Array
            Lazy, and equal to the result in memory.
    """,
}
# The functions of `morpho.ndimage` have no declaration, and SciPy's `axes`.
_OF_SCIPY = Declaration(reads="grey", nan="no data", masked=None, own_axes=True)


def refuse_out(out: Any) -> None:
    if out is not None:
        raise TypeError(
            f"out is a {type(out).__name__}; with a Dask array it must be None. "
            "Write the result with its store or to_zarr method"
        )


def _lazy_images(declared: Declaration, given: Arguments) -> Arguments:
    first, *second = list(given)[: declared.images]
    if second:
        return dict(
            zip([first, *second], as_lazy_pair(given[first], given[second[0]]), strict=True)
        )
    image = as_lazy(given[first], first)
    beside = [name for name in declared.beside if given.get(name) is not None]
    return {first: image} | {name: as_lazy(given[name], name, image, first) for name in beside}


def as_in_memory(
    like: Callable[..., Any] | None = None,
    *,
    check: Callable[[Call], None] | None = None,
    local: bool = False,
    **tags: Any,
) -> Callable[[Function], Function]:
    """Return a decorator that makes a lazy operator of a function on checked Dask arrays.

    The function never sees an `out`, `indices` or `progress` other than the default. Unless `axes`
    are its own, they are None or the last axes: all of them, or some if the function is `local`.
    `check` refuses what only works in memory. `like` is a namesake in `morpho.ndimage`, and `tags`
    stand for its declaration.
    """

    def wrap(function: Function) -> Function:
        name = function.__name__
        in_memory = like or plain(name)
        declared = declaration_of(in_memory) or _OF_SCIPY._replace(**tags)
        on_image = functools.partial(call_masked, function, declared)
        if not local:
            on_image = functools.partial(call_on_tiles, on_image)

        @functools.wraps(documented(_ENTRIES, like=in_memory)(function))
        def operator(*args: Any, **kwargs: Any) -> Any:
            given = bound(function, args, kwargs)
            refuse_out(given.pop("out", None))
            if check:
                check(Call(function, given))
            with reporting(name, given.pop("progress", False)):
                images = _lazy_images(declared, given)
                given |= images
                wants_indices = given.pop("indices", False)
                if declared.own_axes or given.get("axes") is None:
                    result = on_image(given)
                else:
                    result = call_by_slices(Call(function, given), list(images), on_image, local)
                return nonzero(result) if wants_indices else result

        operator.__module__ = "morpho.dask"  # Pickles must not name a private module.
        return cast(Function, operator)

    return wrap
