"""The function that stands in an original's place, and decides who takes each call."""

import functools
import inspect
import threading
from collections.abc import Callable
from time import perf_counter
from typing import Any

from . import objections, report, size_limits
from .targets import counterpart

# How morpho refuses a call. It does so before it changes any argument.
_REFUSALS = (TypeError, ValueError, RuntimeError, IndexError, OverflowError, AttributeError)

# Clear while no patch holds. A replacement that outlives its patch then only passes calls on.
enabled = threading.Event()


def replacement_for(package: str, original: Callable[..., Any]) -> Callable[..., Any]:
    name = original.__name__
    ours = counterpart(package, name)
    if name in size_limits.OLDER_KEYWORD:
        ours = size_limits.following(original, ours)
    signature = inspect.signature(original)
    places = {parameter: at for at, parameter in enumerate(signature.parameters)}
    outputs = objections.OUTPUTS | {places[key] for key in objections.OUTPUTS & places.keys()}
    mismatch = objections.to_signature(signature, inspect.signature(ours))
    to_value, to_call = objections.to_value, objections.to_call(package, original)
    scans, is_enabled = objections.minds_nan(package, name), enabled.is_set

    def objection(args: tuple[Any, ...], kwargs: dict[str, Any]) -> str | None:
        for at, value in enumerate(args):
            if reason := to_value(value, scans and at not in outputs):
                return reason
        for key in kwargs:
            if key not in places:
                return f"this release has no keyword {key}"
            if reason := to_value(kwargs[key], scans and key not in outputs):
                return reason
        if to_call:
            return to_call(
                lambda key: args[places[key]] if places[key] < len(args) else kwargs.get(key)
            )
        return None

    @functools.wraps(original)
    def replacement(*args: Any, **kwargs: Any) -> Any:
        if not is_enabled():
            return original(*args, **kwargs)
        start = report.current and perf_counter()
        try:
            if not (reason := mismatch or objection(args, kwargs)):
                result = ours(*args, **kwargs)
                if start and report.current:
                    report.current.note(f"{package}.{name}", perf_counter() - start, None)
                return result
        except _REFUSALS as error:
            reason = f"refused: {error}"
        if report.current:
            report.current.note(f"{package}.{name}", 0, reason)
        return original(*args, **kwargs)

    return replacement
