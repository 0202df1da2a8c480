"""What is true of an operator, said once, where it is defined.

Masked arrays, `axes`, the way to the GPU, the tests that every operator takes and the manual's
table of operators all follow from the declaration.
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

from .._core.docs import Documented, documented
from .call import Call

Reads = Literal["grey", "mask", "labels", "integers"]
Nan = Literal["no data", "background", "nonzero", "refused"]
Gives = Literal["image", "new labels", "scales", "numbers", "table", "coordinates", "other"]


class Declaration(NamedTuple):
    # What the first image is. Only "integers" refuses floats.
    reads: Reads
    # What a NaN in that image means.
    nan: Nan
    # Makes a call whose images have masked pixels. Without it, the function gets them as they are.
    masked: Callable[[Call], Any] | None
    # "new labels" go on counting from slice to slice, and "scales" is a stack of images.
    gives: Gives = "image"
    # The arguments of a typical call, other than its images.
    example: Mapping[str, Any] = {}
    # How many of the first arguments are images that share their masked pixels.
    images: int = 1
    # The further arguments that may have the image's shape; `out` goes without saying.
    beside: tuple[str, ...] = ()
    # Takes all slices of a call with `axes` at once, or returns NotImplemented. It gets checked
    # arrays without masks, no `out`, and the spatial axes, which are not negative, in their order.
    stack: Callable[[Call, tuple[int, ...]], Any] | None = None
    # Whether the function's own body handles `axes`. Otherwise it sees None, or all of its axes.
    own_axes: bool = False
    gpu: bool = False


def operator(
    *, entries: Mapping[str, str] | None = None, like: Callable[..., Any] | None = None, **tags: Any
) -> Callable[[Documented], Documented]:
    """Return a decorator that declares an operator, and completes its docstring as `documented`.

    The function itself stays in place, so that other operators and the patch call it directly.
    """

    def declare(function: Documented) -> Documented:
        vars(function)["_declaration"] = Declaration(**tags)
        return documented(entries, like=like)(function)

    return declare


def declaration_of(function: Callable[..., Any]) -> Declaration | None:
    """Return None for a function that takes no image."""
    return vars(function).get("_declaration")
