"""What a corrected error of scikit-image or SciPy is, and how to learn if it changes a result.

The errors themselves are in `families/`. They serve all modes: the default announces a correction
that changes a result, `strict` hands its calls back, and `check` tells its differences from faults.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from ..._core import departures, traits
from ..checking.comparing import difference
from ..reporting import ledger
from . import forms
from .call import Call, Declined

# Takes a call as it was before morpho made it, and morpho's result.
Verdict = Callable[[Call, Any], Any]

_WAY_BACK = "--strict, or patch(strict=True), keeps the original's results."


class Correction(NamedTuple):
    name: str
    error: str  # What the original does.
    # False if the call is safe from it. A false alarm only costs time.
    suspects: Callable[[Call], Any]
    traits: int  # A call with none of these is safe from it.
    parameters: tuple[str, ...] = ()  # Those that give a call the trait GIVEN.
    # Tells whether the original's result differs, without making its call. Where there is no such
    # test, the default mode runs the original too, until a result differs.
    differs: Verdict | None = None
    # A cheap test that spares the original's call when it says True, but may miss a difference.
    shows: Verdict | None = None
    note: str = ""  # The departure that makes a call suspect afterwards.
    is_unsafe: bool = False  # The original reads out of bounds, so that it must not be asked.


def announce(title: str, name: str, error: str) -> None:
    """Say once that a function's result was corrected, among a program and its workers."""
    if ledger.is_first(f"{title} {name}") and sys.stderr:
        with suppress(OSError, ValueError):  # Standard error may be closed.
            sys.stderr.write(f"morpho: corrected a result of {title}, which {error}. {_WAY_BACK}\n")


def correction(
    error: str, needs: int = 0, given: tuple[str, ...] = (), **fields: Any
) -> Callable[[Callable[[Call], Any]], Correction]:
    """Decorate a test of the calls that have a trait in `needs`, or an argument in `given`."""
    wanted = needs | traits.GIVEN * bool(given)
    return lambda suspects: Correction(suspects.__name__, error, suspects, wanted, given, **fields)


# For functions whose result may not fit its dtype. morpho's OverflowError is its test.
OVERFLOW = Correction("overflow", "changes values that do not fit their dtype", lambda _: False, 0)


def noted(kind: str, error: str, needs: int = 0, *, is_exact: bool = False) -> Correction:
    """Return the correction of a departure that the operator notes itself.

    Unless the note `is_exact`, it only raises the suspicion, and the function must have no outputs.
    Given `needs`, only calls with one of these traits are listened to.
    """
    differs = (lambda *_: True) if is_exact else None
    return Correction(kind, error, lambda _: False, needs, differs=differs, note=kind)


def suspected(among: list[Correction], call: Call, found: int) -> list[Correction]:
    """Return the corrections that may change the result of a call with the traits `found`."""
    try:
        return [one for one in among if one.traits & found and one.suspects(call)]
    except OverflowError as error:  # An argument's, which must not pass for a result's.
        raise Declined(f"refused: {error}") from None


def overflow_in(title: str, error: Exception) -> OverflowError:
    return OverflowError(f"{error}. Unpatched, {title} {OVERFLOW.error}; {_WAY_BACK}")


def is_overflow(call: Call, error: Exception | None) -> bool:
    return isinstance(error, OverflowError) and OVERFLOW in call.target.corrections


def has_a_wrong_result(call: Call) -> bool:
    """Say, after an OverflowError of morpho's, whether the original lacks an error of its own."""
    unsafe = [one for one in call.target.corrections if one.is_unsafe]
    try:
        if not suspected(unsafe, call, -1):
            call.on_copies().theirs_quietly()
    except Exception:
        return False
    return True


def _differs_from_original(before: Call, ours: Any) -> bool:
    try:
        theirs = before.outcome(before.theirs_quietly())
    except Exception:  # Then there is no result to change.
        return False
    found = difference(ours, theirs, before.rounding)
    return found is not None and not found.is_rounding


def culprit(
    call: Call, before: Call, result: Any, suspects: list[Correction], *, asks_the_original: bool
) -> Correction | None:
    """Return the suspect that has changed a result; without the original, one that may have.

    `before` has the arguments as they were before morpho's call.
    """
    undecided = []
    for suspect in suspects:
        if not suspect.differs:
            undecided.append(suspect)
        elif suspect.differs(before, result):
            return suspect
    if undecided and asks_the_original:
        for suspect in () if call.outputs else undecided:
            if suspect.shows and suspect.shows(before, result):
                return suspect
        if not _differs_from_original(before, call.outcome(forms.like_the_originals(call, result))):
            return None
    return undecided[0] if undecided else None


def attempt(
    call: Call, suspects: list[Correction], noted: list[Correction], *, asks_the_original: bool
) -> tuple[Any, Correction | None]:
    """Make morpho's call. Return its result and its `culprit`, which may be among the `noted`."""
    is_decided = True
    for suspect in suspects:
        if suspect.is_unsafe:
            return call.ours(), suspect
        is_decided &= suspect.differs is not None
    needs_copies = call.outputs and ((asks_the_original and not is_decided) or call.writes_to_input)
    draws = not is_decided and "rng" in call.target.places
    before = call.on_copies() if needs_copies or draws else call
    if noted:
        result, heard = departures.during(call.ours)
        suspects = [*suspects, *(one for one in noted if one.note in heard)]
    else:
        result = call.ours()
    return result, culprit(call, before, result, suspects, asks_the_original=asks_the_original)
