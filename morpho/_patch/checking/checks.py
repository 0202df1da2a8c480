"""What `check` does: runs a call both ways, and notes how the results differ."""

import sys
from collections.abc import Callable
from functools import partial
from time import perf_counter
from types import FrameType
from typing import Any

import numpy as np

from .. import modes
from ..reporting import ledger, report
from ..serving.call import REFUSALS, Call, Declined
from ..serving.corrections import OVERFLOW, Correction, is_overflow
from . import lazy_regions
from .comparing import Difference, Rounding, difference

_LIBRARIES = {"morpho", "scipy", "skimage", "_skimage2"}
_LONGEST_TEXT = 160


def _place_of_call() -> str:
    """Return the nearest line outside morpho and the libraries."""
    frame: FrameType = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame = frame.f_back
    return f"{frame.f_code.co_filename[-_LONGEST_TEXT:]}:{frame.f_lineno}"


class _Comparison:
    """morpho's half of a check, which comes first. `finish` runs the other."""

    def __init__(self, title: str, ours: Callable[[], Any]) -> None:
        self.title, start = title, perf_counter()
        self.error: Exception | None = None
        try:
            self.result = ours()
        except Exception as error:
            self.error = error
        self.seconds = perf_counter() - start

    def note(self, found: Difference | None, correction: str = "") -> None:
        if found:
            kind = report.CORRECTION if correction else report.FAULT
            if found.is_rounding:
                kind, correction = report.ROUNDING, ""
            detail = " ".join((correction or found.form).split())[:_LONGEST_TEXT]
            key = ledger.Key(self.title, kind, detail, _place_of_call())
            ledger.add(key, found.differing, found.values, found.largest)

    def finish(
        self, theirs: Callable[[], Any], is_strict: bool = False, overflows: bool = False
    ) -> Any:
        """Return the original's result, or raise its error."""
        start = perf_counter()
        try:
            with modes.suspended():
                result = theirs()
        except Exception as error:
            if not self.error and not isinstance(error, Warning):
                what = f"raises {type(error).__name__}, where morpho has a result"
                self.note(Difference(form=what), "" if is_strict else what)
            raise
        finally:
            ledger.add(ledger.Key(self.title, report.SERVED), self.seconds, perf_counter() - start)
        if self.error:
            what = f"morpho raises {self.error!r}"
            self.note(Difference(form=what), f"{OVERFLOW.error}; {what}" if overflows else "")
        return result


def _check_property(rounding: Rounding | None, name: str, twin: Any, theirs: Any) -> Any:
    comparison = _Comparison(f"RegionProperties.{name}", partial(getattr, twin, name))
    value = comparison.finish(theirs, overflows=isinstance(comparison.error, OverflowError))
    if not comparison.error:
        # Either order does for a property's small arrays.
        own, wanted = (
            {name: one.copy("C") if isinstance(one, np.ndarray) else one}
            for one in (comparison.result, value)
        )
        errors = (one.error for one, names in twin._errors if name in names)
        comparison.note(difference(own, wanted, rounding), next(errors, ""))
    return value


def seeded(call: Call) -> Call:
    """Return a call that draws the same random numbers each time."""
    if "rng" in call.target.places and call["rng"] is None:
        return call.given(rng=np.random.SeedSequence().entropy)
    return call


def start_check(
    given: Call,
    admitted: Call,
    run_ours: Callable[[Call], tuple[Any, Correction | None]],
    is_strict: bool,
) -> Callable[[], Any]:
    """Run morpho on copies of the outputs. Return what then makes the original's call."""
    if given.target.name == "regionprops_table" and given["extra_properties"]:
        # They may have effects, or draw random numbers. The original's regions are still checked.
        raise Declined("check: extra_properties must run once")
    trial = admitted.on_copies()
    comparison = _Comparison(given.target.title, partial(run_ours, trial))
    overflows = not is_strict and is_overflow(admitted, comparison.error)
    if isinstance(comparison.error, (Declined, *REFUSALS)) and not overflows:
        raise comparison.error
    if isinstance(comparison.error, Warning | MemoryError):
        raise Declined(repr(comparison.error))
    rounding = None if is_strict else admitted.rounding

    def finish() -> Any:
        theirs = comparison.finish(given.theirs, is_strict, overflows)
        if comparison.error:
            return theirs
        ours, applied = comparison.result
        if given.target.name == "regionprops":
            own, wanted = ([(r.label, r.slice) for r in regions] for regions in (ours, theirs))
            found = difference(own, wanted)
            if not found:
                lazy_regions.pair_up(ours, theirs, partial(_check_property, rounding))
        else:
            found = difference(trial.outcome(ours), given.outcome(theirs), rounding)
        comparison.note(found, applied.error if applied else "")
        return theirs

    return finish
