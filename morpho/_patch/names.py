"""Puts morpho's functions into `skimage.morphology`."""

from contextlib import ExitStack

from .._operators import exports


def patch_skimage() -> ExitStack:
    """Make `skimage.morphology` use morpho, so that code you do not own speeds up.

    The patch takes effect at once, for the whole process. Names that were imported before it,
    as by ``from skimage.morphology import erosion``, are not affected, so patch first.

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

    undo = ExitStack()
    for name in set(exports.__all__) & set(dir(morphology)):
        ours, theirs = getattr(exports, name), getattr(morphology, name)
        # The same object is one that an earlier patch will put back.
        if ours is not theirs:
            undo.callback(setattr, morphology, name, theirs)
            setattr(morphology, name, ours)
    return undo
