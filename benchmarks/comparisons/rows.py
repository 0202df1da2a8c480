"""What a comparison is, and the pictures that it runs on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import morpho
import numpy as np

from measuring import Job
from suite.pictures import blobs, mirrored, retina, stain


@dataclass
class Row:
    name: str
    ours: Job
    peers: dict[str, Job]  # morpho's result is checked against the first.
    same: Callable[[Any, Any], bool] = np.array_equal


@dataclass
class Pictures:
    """Real 8-bit images: `small` about 1024 px square, the others about 2048."""

    small: np.ndarray
    photo: np.ndarray
    tissue: np.ndarray
    blobs: np.ndarray


def standard_pictures() -> Pictures:
    return Pictures(
        small=mirrored(retina()[200:, 200:], 1024),
        photo=mirrored(retina(), 2048),
        tissue=mirrored(stain(), 2048),
        blobs=blobs(2048),
    )


def beside(module: Any, name: str, remark: str, *args: Any, **kwargs: Any) -> Row:
    """Return a row for a function that scikit-image's `module` has under the same name."""
    ours, theirs = (partial(getattr(owner, name), *args, **kwargs) for owner in (morpho, module))
    return Row(f"`{name}`, {remark}" if remark else f"`{name}`", ours, {"scikit-image": theirs})
