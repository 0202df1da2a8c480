"""`patch_skimage`, which puts morpho's very functions into `skimage.morphology`."""

import sys
from contextlib import ExitStack

from .._operators import exports
from .targets import NAMES


def patch_skimage() -> ExitStack:
    """Put morpho's functions into `skimage.morphology` and its submodules.

    The patch takes effect at once, for the whole process. Names that were imported before it,
    as by ``from skimage.morphology import erosion``, are not affected, so patch first.
    `patch` has no such limit, covers more, and keeps scikit-image's conventions.

    Returns
    -------
    contextlib.ExitStack
        Leaving it in a ``with`` statement, or calling its ``close()``, puts back what was there.

    Examples
    --------
    >>> import skimage.morphology
    >>> with morpho.patch_skimage():
    ...     skimage.morphology.erosion is morpho.erosion
    True
    >>> skimage.morphology.erosion is morpho.erosion
    False
    """
    from skimage import morphology

    undo, prefix = ExitStack(), f"{morphology.__name__}."
    for name in [*NAMES[morphology.__name__], "label"]:
        # Not by dir(), from which scikit-image hides the names that it deprecates.
        ours, theirs = getattr(exports, name), getattr(morphology, name, None)
        # The same object is one that an earlier patch will put back.
        if theirs is None or ours is theirs:
            continue
        submodules = [
            module for key, module in sys.modules.copy().items() if key.startswith(prefix)
        ]
        for module in (morphology, *submodules):
            if module is morphology or vars(module).get(name) is theirs:
                undo.callback(setattr, module, name, theirs)
                setattr(module, name, ours)
    return undo
