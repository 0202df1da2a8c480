"""Decides who takes each call of a replaced function: morpho, the original, or both."""

import inspect
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from time import perf_counter
from typing import Any

from ..._core import departures, traits
from .. import modes
from ..installing.lookalike import call_as_the_caller
from ..reporting import ledger, report
from ..targets import Served
from . import corrections, forms, releases, strict
from .call import REFUSALS, Call, Declined, Target
from .corrections import Correction
from .handbacks import Handback, foreign_argument

_REASON_WIDTH, _MOST_REASONS = 72, 64
_UNSCREENED = -1  # Every trait.
_is_handed_back = ContextVar("is_handed_back", default=False)


class Server:
    def __init__(self, row: Served, original: Callable[..., Any]) -> None:
        self._target = target = Target(row, original)
        self._served = ledger.Key(target.title, report.SERVED)
        self._reasons: set[str] = set()
        self._handbacks: list[Handback] = [one for one in target.handbacks if not one.only_strict]
        self._mismatch = releases.signature_mismatch(
            target.signature, inspect.signature(target.ours)
        )
        if not self._mismatch and not releases.is_tested(row.package):
            from ..checking.probes import mismatch_of

            self._mismatch = mismatch_of(target)
        self._all_traits = self._screen([*target.corrections, *target.handbacks], traits.ODD_BYTES)
        self._watch(target.corrections)

    def _screen(
        self, watched: Iterable[Correction | Handback], wanted: int = 0
    ) -> Callable[[tuple, dict], int]:
        """Return what finds the traits that ask for a closer look at a call."""
        target, names = self._target, set[str]()
        wanted |= traits.FOREIGN | traits.NOT_C_ORDER | traits.ANY * bool(self._mismatch)
        for one in watched:
            wanted |= one.traits
            names.update(one.parameters)
        outputs, parameters = map(target.by_name_and_place, (target.outputs, names))
        return traits.Screen(frozenset(target.names), outputs, parameters, wanted).traits

    def _watch(self, unannounced: list[Correction]) -> None:
        self._unannounced = unannounced
        self._noted = [one for one in unannounced if one.note]
        self._always_listens = any(not one.traits for one in self._noted)
        self._traits = self._screen([*unannounced, *self._handbacks])

    def serve(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if (mode := modes.current) is None or modes.is_suspended():
            return call_as_the_caller(self._target.original, args, kwargs)
        start = perf_counter()
        try:
            if mode is modes.DEFAULT:
                if found := self._traits(args, kwargs):
                    result = self._with_notice(*self._admit(args, kwargs, found))
                elif self._always_listens:
                    result = self._listening(args, kwargs)
                else:
                    result = self._target.ours(*args, **kwargs)
            elif mode.check:
                finish = self._start_check(args, kwargs, mode.strict)
            else:
                result = self._strictly(*self._admit_strictly(args, kwargs))
        except Declined as declined:
            reason = str(declined)
        except REFUSALS as error:
            reason = f"refused: {error}"
            if mode is modes.DEFAULT and self._is_overflow(error, args, kwargs):
                ledger.add(self._served, perf_counter() - start)
                raise corrections.overflow_in(self._target.title, error) from None
        else:
            if mode.check:
                return finish()
            ledger.add(self._served, perf_counter() - start)
            return result
        # Out here, the original's errors have no context of morpho's.
        return self._hand_back(args, kwargs, reason)

    def _is_overflow(self, error: Exception, args: tuple, kwargs: dict) -> bool:
        call = Call(self._target, args, kwargs)
        return corrections.is_overflow(call, error) and corrections.has_a_wrong_result(call)

    def _admit(self, args: tuple[Any, ...], kwargs: dict[str, Any], found: int) -> tuple[Call, int]:
        """Return the call for morpho to make, and its traits, unless it must go to the original."""
        if self._mismatch:
            raise Declined(self._mismatch)
        call = Call(self._target, args, kwargs)
        if found & traits.FOREIGN:
            call, found = forms.converted(call), _UNSCREENED
            if reason := foreign_argument(call):
                raise Declined(reason)
        for one in self._handbacks:
            if one.traits & found and one.applies(call):
                raise Declined(one.reason)
        return call, found

    def _admit_strictly(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Call, int]:
        if (found := self._all_traits(args, kwargs)) & traits.FOREIGN:
            strict.check_inputs(Call(self._target, args, kwargs))
        return self._admit(args, kwargs, found)

    def _announce(self, applied: Correction | None) -> None:
        if applied:
            corrections.announce(self._target.title, applied.name, applied.error)
            self._watch([other for other in self._unannounced if other is not applied])

    def _listening(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        """Make a call that only its own notes can make suspect."""
        result, heard = departures.during(self._target.ours, *args, **kwargs)
        if heard and (suspects := [one for one in self._noted if one.note in heard]):
            call = Call(self._target, args, kwargs)
            self._announce(
                corrections.culprit(call, call, result, suspects, asks_the_original=True)
            )
        return result

    def _with_notice(self, call: Call, found: int) -> Any:
        if suspects := corrections.suspected(self._unannounced, call, found):
            result, applied = corrections.attempt(
                call, suspects, self._noted, asks_the_original=True
            )
            self._announce(applied)
        else:
            result = self._listening(call.args, call.kwargs) if self._noted else call.ours()
        return forms.like_the_originals(call, result, found)

    def _strictly(self, call: Call, found: int) -> Any:
        return forms.like_the_originals(call, strict.exact_result(call, found), found)

    def _start_check(self, args: tuple, kwargs: dict, is_strict: bool) -> Callable[[], Any]:
        from ..checking.checks import seeded, start_check

        def run_ours(call: Call) -> tuple[Any, Correction | None]:
            if is_strict:
                return self._strictly(call, found), None
            errors = self._target.corrections
            suspects = corrections.suspected(errors, call, found)
            noted = [one for one in errors if one.note]
            result, applied = corrections.attempt(call, suspects, noted, asks_the_original=False)
            return forms.like_the_originals(call, result, found), applied

        given = seeded(Call(self._target, args, kwargs))
        if is_strict:
            admitted, found = self._admit_strictly(given.args, given.kwargs)
        else:
            admitted, found = self._admit(given.args, given.kwargs, self._all_traits(args, kwargs))
        return start_check(given, admitted, run_ours, is_strict)

    def _hand_back(self, args: tuple[Any, ...], kwargs: dict[str, Any], reason: str) -> Any:
        reason = " ".join(reason.split())[:_REASON_WIDTH]
        if len(self._reasons) < _MOST_REASONS:  # A reason may quote a value.
            self._reasons.add(reason)
        reason = reason if reason in self._reasons else "other reasons"
        is_outermost, token, start = (
            not _is_handed_back.get(),
            _is_handed_back.set(True),
            perf_counter(),
        )
        try:
            return call_as_the_caller(self._target.original, args, kwargs)
        finally:
            _is_handed_back.reset(token)
            key = ledger.Key(self._target.title, report.HANDED_BACK, reason)
            ledger.add(key, (perf_counter() - start) * is_outermost)
