"""Draws each task's before-and-after picture from the page's own examples.

A page marks the place with ``<!-- picture: BEFORE; AFTER -->``, which holds two expressions. They
are evaluated after the examples above them, and drawn side by side into ``images/PAGE.png``.
"""

import contextlib
import doctest
import io
import re
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

MARK = re.compile(r"<!-- picture: (.*); (.*) -->")
PANEL_WIDTH, GAP = 400, 8
# Labels take these colours in turn: Paul Tol's, which colour-blind readers can tell apart.
PALETTE = np.frombuffer(bytes.fromhex("4477aa ee6677 228833 ccbb44 66ccee aa3377 bbbbbb"), np.uint8)


def colours(image):
    """Draw masks in white, wide integers as labels, colours as they are, and all else in grey."""
    image = np.asarray(image)
    if image.ndim == 3:
        return image
    if image.dtype.kind in "iu" and image.itemsize >= 4:
        palette = PALETTE.reshape(-1, 3)
        return palette[image % len(palette)] * (image != 0)[..., None]
    known = np.isfinite(image)
    values = image.astype(float) - image[known].min().astype(float)
    grey = np.where(known, values, 0) * 255 / (values[known].max() or 1)
    return np.dstack([grey.round().astype(np.uint8)] * 3)


def panel(image):
    pixels = Image.fromarray(colours(image))
    size = PANEL_WIDTH, round(PANEL_WIDTH * pixels.height / pixels.width)
    method = Image.Resampling.NEAREST if pixels.width <= PANEL_WIDTH else Image.Resampling.BOX
    return np.asarray(pixels.resize(size, method))


def draw(page: Path):
    """Return a page's picture, or None if it marks none."""
    text = page.read_text("utf-8")
    if not (mark := MARK.search(text)):
        return None
    names = {}
    above = re.sub(r"^ *```.*$", "", text[: mark.start()], flags=re.M)
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for example in doctest.DocTestParser().get_examples(above):
            if not example.exc_msg:
                exec(example.source, names)
        before, after = (panel(eval(expression, names)) for expression in mark.groups())
    return np.hstack([before, np.full((len(before), GAP, 3), 255, np.uint8), after])


def draw_all(folder: Path) -> None:
    """Write the pictures that have changed. They are committed, for the repository to show."""
    for page in sorted(folder.glob("*.md")):
        if (picture := draw(page)) is not None:
            path = folder / "images" / f"{page.stem}.png"
            if not (path.exists() and np.array_equal(Image.open(path), picture)):
                Image.fromarray(picture).save(path, optimize=True)


if __name__ == "__main__":
    draw_all(Path(__file__).resolve().parent)
