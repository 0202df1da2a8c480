"""Decides who takes each call of a replaced function: morpho, the original, or both."""

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from time import perf_counter
from typing import Any

from .._kernels.arguments import traits
from . import corrections, forms, ledger, modes, objections, report, size_limits
from .call import REFUSALS, Call, Declined, Target
from .corrections import Correction
from .lookalike import call_as_the_caller
from .targets import counterpart, is_tested

_REASON_WIDTH, _MOST_REASONS = 72, 64
_UNSCREENED = -1  # Every trait.
_is_handed_back = ContextVar("is_handed_back", default=False)


class Server:
    def __init__(self, package: str, original: Callable[..., Any]) -> None:
        ours = counterpart(package, original.__name__)
        if original.__name__ in size_limits.OLDER_KEYWORD:
            ours = size_limits.following(original, ours)
        self._target = target = Target(package, original, ours)
        self._served = ledger.Key(target.title, report.SERVED)
        self._reasons: set[str] = set()
        self._objection = objections.of_its_own(target)
        self._mismatch = objections.to_signature(target.signature, inspect.signature(ours))
        if not self._mismatch and not is_tested(package):
            from .probes import mismatch_of

            self._mismatch = mismatch_of(target, self._objection.to)
        self._corrections = corrections.of(target)
        self._all_traits = self._screen(self._corrections, traits.ODD_BYTES)
        self._watch(self._corrections)

    def _screen(self, watched: list[Correction], wanted: int = 0) -> Callable[[tuple, dict], int]:
        """Return what finds the traits that ask for a closer look at a call."""
        target = self._target
        wanted |= traits.FOREIGN | traits.GIVEN | traits.NOT_C_ORDER
        wanted |= traits.NAN * objections.minds_nan(target) | traits.ANY * bool(self._mismatch)
        names = self._objection.parameters
        for correction in watched:
            wanted, names = wanted | correction.traits, f"{names} {correction.parameters}"
        outputs = target.by_name_and_place(target.outputs)
        parameters = target.by_name_and_place(names.split())
        return traits.Screen(frozenset(target.names), outputs, parameters, wanted).traits

    def _watch(self, unannounced: list[Correction]) -> None:
        self._unannounced, self._traits = unannounced, self._screen(unannounced)

    def serve(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if (mode := modes.current) is None or modes.is_suspended():
            return call_as_the_caller(self._target.original, args, kwargs)
        start = perf_counter()
        try:
            if mode is modes.DEFAULT:
                found = self._traits(args, kwargs)
                result = (
                    self._with_notice(*self._admit(args, kwargs, found))
                    if found
                    else self._target.ours(*args, **kwargs)
                )
            elif mode.check:
                finish = self._start_check(args, kwargs, mode.strict)
            else:
                result = self._strictly(*self._admit(args, kwargs, self._all_traits(args, kwargs)))
        except Declined as declined:
            reason = str(declined)
        except REFUSALS as error:
            reason = f"refused: {error}"
        else:
            if mode.check:
                return finish()
            ledger.add(self._served, perf_counter() - start)
            return result
        # Out here, the original's errors have no context of morpho's.
        return self._hand_back(args, kwargs, reason)

    def _admit(self, args: tuple[Any, ...], kwargs: dict[str, Any], found: int) -> tuple[Call, int]:
        """Return the call for morpho to make, and its traits, unless there is an objection."""
        if self._mismatch:
            raise Declined(self._mismatch)
        call = Call(self._target, args, kwargs)
        if found & traits.FOREIGN:
            call, found = forms.converted(call), _UNSCREENED
        if found & traits.NAN and (reason := objections.to_values(call)):
            raise Declined(reason)
        if found & traits.GIVEN and (reason := self._objection.to(call)):
            raise Declined(reason)
        return call, found

    def _with_notice(self, call: Call, found: int) -> Any:
        if suspects := corrections.suspected(self._unannounced, call, found):
            result, applied = corrections.attempt(call, suspects)
            if applied:
                applied.announce(self._target)
                self._watch([other for other in self._unannounced if other is not applied])
        else:
            result = call.ours()
        return forms.as_original(call, result, found)

    def _strictly(self, call: Call, found: int) -> Any:
        from .strictness import exact_result

        suspects = corrections.suspected(self._corrections, call, found)
        return forms.as_original(call, exact_result(call, found, suspects), found)

    def _start_check(self, args: tuple, kwargs: dict, is_strict: bool) -> Callable[[], Any]:
        from .checking import seeded, start_check

        def run_ours(call: Call) -> tuple[Any, Correction | None]:
            if is_strict:
                return self._strictly(call, found), None
            suspects = corrections.suspected(self._corrections, call, found)
            result, applied = corrections.attempt(call, suspects, asks_the_original=False)
            return forms.as_original(call, result, found), applied

        given = seeded(Call(self._target, args, kwargs))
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
