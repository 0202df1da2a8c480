"""The errors of scikit-image and SciPy that morpho corrects, each with its test.

This table serves all modes: the default announces a correction that changes a result, `strict`
hands its calls back, and `check` tells its differences from faults. The manual has the same list.
"""

import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._kernels.arguments import traits
from . import attempts, forms, ledger, symptoms
from .call import Call, Target
from .targets import NAMES


class Correction(NamedTuple):
    name: str
    functions: str  # Their keys, parted by spaces.
    error: str  # What the original does.
    traits: int  # A call with none of these is safe from it.
    suspects: Callable[[Call], Any]  # False if the call is safe from it.
    # Makes morpho's call, and says whether the original's result differs. Without this, the
    # default mode has to run the original to find out.
    attempt: Callable[[Call], tuple[Any, Any]] | None = None
    parameters: str = ""  # Those that give a call the trait GIVEN.

    def announce(self, target: Target) -> None:
        if ledger.is_first(f"{target.title} {self.name}") and sys.stderr:
            with suppress(OSError, ValueError):  # Standard error may be closed.
                sys.stderr.write(
                    f"morpho: corrected a result of {target.title}, which {self.error}. "
                    "--strict, or patch(strict=True), keeps the original's results.\n"
                )


def _of_scipy(names: str) -> str:
    return " ".join(f"ndimage.{name}" for name in names.split())


_GREY = "erosion dilation opening closing white_tophat black_tophat"
_BINARY = "binary_erosion binary_dilation binary_opening binary_closing"
_TREES = """area_opening area_closing diameter_opening diameter_closing max_tree
    max_tree_local_maxima"""
_SCIPY_DIFFERENCES = _of_scipy("white_tophat black_tophat morphological_laplace")
_SCIPY_WINDOWS = f"{_SCIPY_DIFFERENCES} " + _of_scipy("""
    grey_erosion grey_dilation grey_opening grey_closing morphological_gradient minimum_filter
    maximum_filter
""")
_SCIPY_LINES = _of_scipy("minimum_filter1d maximum_filter1d")
_RANKS = "median " + _of_scipy("median_filter percentile_filter rank_filter")
_OF_HISTOGRAMS = " ".join(["median", *(f"rank.{name}" for name in NAMES["skimage.filters.rank"])])
_SCIPY_ITERATED = _of_scipy(f"{_BINARY} binary_propagation")
_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")

# Those on which the original reads out of bounds come first: `attempt` relies on it.
TABLE = [
    Correction(
        "four reflections",
        f"{_GREY} {_SCIPY_WINDOWS} {_RANKS}",
        "reads out of bounds when it reflects an image four times",
        traits.LONG_WINDOW,
        symptoms.reflects_four_times,
        attempts.surely,
    ),
    Correction(
        "origin outside",
        f"{_SCIPY_ITERATED} {_of_scipy('binary_fill_holes binary_hit_or_miss')}",
        "reads out of bounds when the origin lies outside the structure",
        traits.GIVEN,
        symptoms.has_origin_outside,
        attempts.surely,
        "origin origin1 origin2",
    ),
    Correction(
        "offset",
        "watershed",
        "floods across the image's edges when `offset` is off centre",
        traits.GIVEN,
        symptoms.has_short_margin,
        attempts.surely,
        "offset",
    ),
    Correction(
        "infinite extremum",
        "h_maxima h_minima",
        "may crash on an infinite extremum",
        traits.INFINITE,
        symptoms.has_infinite_extremum,
        attempts.surely,
    ),
    Correction(
        "bytes as an index",
        "skeletonize",
        "reads out of bounds when true bytes are not 1",
        traits.ODD_BYTES,
        lambda call: (
            call.image.ndim == 2 and call["method"] != "lee" and symptoms.has_odd_bytes(call)
        ),
        attempts.surely,
    ),
    Correction(
        "raw output",
        _RANKS,
        "writes a line's raw bytes to an output of another dtype",
        traits.LINE,
        symptoms.writes_raw_bytes,
        attempts.surely,
    ),
    Correction(
        "short line",
        _RANKS,
        "reads out of bounds when a window reaches beyond a whole line",
        traits.LINE,
        symptoms.has_a_short_line,
        attempts.surely,
    ),
    Correction(
        "gaps",
        _RANKS,
        "ignores the gaps of a footprint on one axis",
        traits.LINE,
        symptoms.has_gaps_on_a_line,
    ),
    Correction(
        "bytes as numbers",
        f"{_TREES} flood flood_fill local_maxima skeletonize thin",
        "computes with true bytes that are not 1",
        traits.ODD_BYTES,
        symptoms.computes_with_odd_bytes,
    ),
    Correction(
        "64-bit pixels",
        f"""{_GREY} {_SCIPY_WINDOWS} {_SCIPY_LINES} {_RANKS} h_maxima h_minima find_boundaries
        peak_local_max""",
        "rounds 64-bit integers to doubles",
        traits.HUGE,
        symptoms.has_huge_integers,
    ),
    Correction(
        "64-bit border",
        _GREY,
        "lets the border value of 64-bit integers overflow",
        traits.GIVEN,
        symptoms.has_huge_border,
        parameters="mode",
    ),
    Correction(
        "border of ranks",
        _RANKS,
        "ranks a `cval` beyond the dtype's range otherwise than it stores it",
        traits.GIVEN,
        symptoms.ranks_an_unfit_border,
        parameters="cval",
    ),
    Correction(
        "outer boundaries",
        "find_boundaries",
        'marks wrong pixels of 64-bit labels in mode "outer"',
        traits.WIDE,
        lambda call: call["mode"] == "outer" and symptoms.is_wide(call.image),
        attempts.outer_boundaries,
    ),
    Correction(
        "thin image",
        _TREES,
        "joins the wrong pixels in an image 1 or 2 pixels thin",
        traits.THIN,
        lambda call: min(call.image.shape, default=0) < 3,
    ),
    Correction(
        "range of h",
        "h_maxima h_minima",
        "wraps around when heights near the dtype's limits",
        traits.SIGNED,
        symptoms.has_heights_that_wrap,
    ),
    Correction(
        "range of tolerance",
        "flood flood_fill",
        "wraps or rounds the bounds that `tolerance` sets",
        traits.GIVEN,
        symptoms.has_inexact_bounds,
        parameters="tolerance",
    ),
    Correction(
        "overlap",
        f"""white_tophat black_tophat remove_small_objects {_SCIPY_DIFFERENCES} {_SCIPY_LINES}
        {_SCIPY_ITERATED} {_OF_HISTOGRAMS} ndimage.label""",
        "reads pixels that it has overwritten when the output overlaps an input",
        traits.OUTPUT,
        symptoms.overlaps,
    ),
    Correction(
        "top-hat",
        "white_tophat black_tophat",
        "wraps around below 0 at the border of unsigned images",
        traits.UNSIGNED,
        attempts.tophat_may_wrap,
        attempts.tophat,
    ),
    Correction(
        "no background",
        "isotropic_erosion isotropic_dilation isotropic_opening isotropic_closing",
        "measures from a corner in an empty or a full mask",
        traits.ANY,
        lambda _: True,
        attempts.isotropic,
    ),
    Correction(
        "no background",
        "medial_axis",
        "measures from a corner in a full mask",
        traits.ANY,
        symptoms.lacks_background,
    ),
    Correction(
        "float closing",
        "area_closing diameter_closing",
        "rounds floats as it inverts them",
        traits.FLOAT,
        lambda call: call.image.dtype.kind == "f",
        attempts.float_closing,
    ),
    Correction(
        "last voxel",
        "skeletonize",
        "erases some objects of a volume whole",
        traits.VOLUME,
        lambda call: call.image.ndim == 3 and call["method"] in (None, "lee"),
        attempts.lee,
    ),
    Correction(
        "Fortran markers",
        "watershed",
        "floods nothing when the markers and the mask are Fortran-ordered",
        traits.NOT_C_ORDER,
        forms.has_fortran_markers,
    ),
    Correction(
        "Fortran distances",
        "watershed",
        "measures wrong distances for `compactness` in a Fortran-ordered image",
        traits.NOT_C_ORDER,
        lambda call: call["compactness"] and forms.corner(call.image).astype(float).flags.fnc,
    ),
    Correction(
        "other out",
        "clear_border",
        "clears whatever `out` held instead of the labels",
        traits.OUTPUT,
        symptoms.has_other_out,
    ),
    Correction(
        "no peaks",
        "peak_local_max",
        "gives two columns in any dimension when `labels` hold no object",
        traits.GIVEN,
        symptoms.has_labels_beyond_a_plane,
        attempts.peaks,
        "labels",
    ),
    Correction(
        "hull of bytes",
        "convex_hull_image",
        "takes fractions and multiples of 256 for background",
        traits.FLOAT | traits.SIGNED | traits.UNSIGNED,
        lambda call: call.image.ndim == 2 and symptoms.loses_pixels_as_bytes(call.image),
    ),
    Correction(
        "flat hull",
        "convex_hull_image",
        "gives a flat object in a volume an empty hull",
        traits.VOLUME,
        symptoms.is_flat_in_a_volume,
        attempts.flat_hull,
    ),
    Correction(
        "thin in place",
        "thin",
        "overwrites a bool image",
        traits.ANY,
        symptoms.thins_in_place,
        attempts.thin,
    ),
    Correction(
        "mask of bytes",
        _SCIPY_ITERATED,
        "takes a mask's fractions and multiples of 256 for zeros after the first iteration",
        traits.GIVEN,
        lambda call: (
            symptoms.iterates_in_a_mask(call)
            and symptoms.loses_pixels_as_bytes(np.asarray(call["mask"]))
        ),
        parameters="mask",
    ),
    Correction(
        "int8 mask",
        _SCIPY_ITERATED,
        "overwrites an int8 mask when it iterates",
        traits.GIVEN,
        lambda call: symptoms.iterates_in_a_mask(call) and np.asarray(call["mask"]).dtype == "i1",
        attempts.int8_mask,
        "mask",
    ),
    Correction(
        "float output",
        _SCIPY_ITERATED,
        "writes wrong pixels to a float output when it iterates in a mask",
        traits.OUTPUT,
        lambda call: (
            symptoms.iterates_in_a_mask(call)
            and any(output.dtype.kind == "f" for output in call.outputs)
        ),
    ),
    Correction(
        "open casts",
        "" if _IS_X86 else f"{_SCIPY_WINDOWS} {_SCIPY_LINES} {_RANKS}",
        "casts values beyond the dtype's range otherwise than on x86-64",
        traits.GIVEN,
        symptoms.casts_beyond_the_range,
        parameters="structure output out cval",
    ),
]


def of(target: Target) -> list[Correction]:
    return [correction for correction in TABLE if target.key in correction.functions.split()]


def suspected(among: list[Correction], call: Call, found: int) -> list[Correction]:
    """Return the corrections that may change the result of a call with the traits `found`."""
    return [one for one in among if one.traits & found and one.suspects(call)]


def attempt(
    call: Call, suspects: list[Correction], *, asks_the_original: bool = True
) -> tuple[Any, Correction | None]:
    """Make morpho's call. Return its result, and the suspect that has changed it, if any."""
    if not suspects:
        return call.ours(), None
    first = suspects[0]
    if first.attempt and (len(suspects) == 1 or first.attempt is attempts.surely):
        result, is_changed = first.attempt(call)
    else:
        result, is_changed = attempts.compared(call) if asks_the_original else (call.ours(), True)
    return result, first if is_changed else None
