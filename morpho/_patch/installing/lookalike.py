"""Makes a function that looks like another to `inspect`, `typing`, joblib and their like."""

import functools
import inspect
import sys
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any


@functools.cache
def _passing_on(leading: tuple[str, ...], rest: str, keywords: str) -> Callable[..., FunctionType]:
    """Return a maker of one-line functions with these parameters, which call `serve`."""
    parameters = ", ".join([*leading, f"*{rest}"])
    given = f"({parameters})" if leading else rest
    return eval(f"lambda serve: lambda {parameters}, **{keywords}: serve({given}, {keywords})")


def _takes_anything(code: CodeType) -> bool:
    both = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
    return code.co_flags & both == both and not code.co_kwonlyargcount


def lookalike(original: FunctionType, serve: Callable[[tuple, dict], Any]) -> FunctionType:
    """Return a function that gives `serve` its arguments as they came."""
    code = original.__code__
    if _takes_anything(code):
        # A decorator's wrapper. `getfullargspec` shows its own parameters, and `signature` those
        # of what it wraps, so the lookalike needs the very same ones.
        count = code.co_argcount
        function = _passing_on(code.co_varnames[:count], *code.co_varnames[count : count + 2])(
            serve
        )
        functools.update_wrapper(function, original)
        function.__defaults__ = original.__defaults__
    else:
        function = _passing_on((), "args", "kwargs")(serve)
        functools.update_wrapper(function, original)
        vars(function)["__signature__"] = inspect.signature(original)
    # joblib finds the source by these, and empties a cache whose function's source has changed.
    function.__code__ = function.__code__.replace(
        co_filename=code.co_filename,
        co_firstlineno=code.co_firstlineno,
        co_name=code.co_name,
        co_qualname=code.co_qualname,
    )
    return function


def copy_like(model: FunctionType, function: FunctionType) -> FunctionType:
    """Return a copy of `function` with the docstring and the module of `model`."""
    copy = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    functools.update_wrapper(copy, function)
    copy.__kwdefaults__ = function.__kwdefaults__
    copy.__doc__, copy.__module__ = model.__doc__, model.__module__
    return copy


_RELAY = (lambda function, args, kwargs: function(*args, **kwargs)).__code__


def call_as_the_caller(original: Callable[..., Any], args: tuple, kwargs: dict) -> Any:
    """Call from a frame like the one that called the replacement, for warnings to name."""
    frame = sys._getframe()
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith("morpho._patch."):
        frame = frame.f_back
    code = _RELAY.replace(
        co_filename=frame.f_code.co_filename,
        co_firstlineno=frame.f_lineno or 1,
        co_name=frame.f_code.co_name,
    )
    relay = FunctionType(code, frame.f_globals)
    # Twice: scikit-image counts the replacement among a function's wrappers, and skips a frame.
    return relay(relay, (original, args, kwargs), {})
