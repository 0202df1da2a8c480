"""Finishes a public function for `help()`."""

import re
import textwrap
from collections.abc import Callable, Mapping
from itertools import groupby
from typing import Any, TypeVar

from .glossary import GLOSSARY
from .sections import entries_of, joined, sections_of

Documented = TypeVar("Documented", bound=Callable[..., Any])

_PLACEHOLDER = re.compile(r"^( *)\{(\w+)\}$", re.MULTILINE)
_CITATION = re.compile(r"\s\[\d+\]_")


class _AsWritten(str):
    """An annotation's source, which signatures show without quotes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def _completed(
    function: Callable[..., Any], entries: Mapping[str, str], like: Callable[..., Any]
) -> str:
    """Return a docstring with the parameters and the result that it leaves out."""
    own, other = sections_of(function.__doc__ or ""), sections_of(like.__doc__ or "")
    given = {name: textwrap.dedent(text).strip() for name, text in entries.items()}
    own.setdefault("Returns", given.pop("returns", other.get("Returns", "")))
    # The other function's references do not come along, so neither may its citations.
    texts = [
        _CITATION.sub("", other.get("Parameters", "")),
        *given.values(),
        own.get("Parameters", ""),
    ]
    known = entries_of("\n".join(texts))
    code = function.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    groups = groupby((name for name in names if name in known), known.__getitem__)
    own["Parameters"] = "\n".join(", ".join(group) + text for text, group in groups)
    return joined(own)


def documented(
    entries: Mapping[str, str] | None = None, *, like: Callable[..., Any] | None = None
) -> Callable[[Documented], Documented]:
    """Return a decorator that completes a docstring, and leaves the function itself in place.

    Each line of the docstring that reads ``{name}`` becomes that entry of `entries`, or else of the
    glossary. With `like`, the parameters and the result that the docstring leaves out are described
    as in `entries` (the result under "returns"), or else as in that function.

    With ``from __future__ import annotations``, the signature reads as it is written.
    """
    known = GLOSSARY | dict(entries or {})

    def entry(line: re.Match[str]) -> str:
        return textwrap.indent(textwrap.dedent(known[line[2]]).strip(), line[1])

    def complete(function: Documented) -> Documented:
        if function.__doc__:  # Not under `python -OO`.
            function.__doc__ = _PLACEHOLDER.sub(entry, function.__doc__)
            if like:
                function.__doc__ = _completed(function, entries or {}, like)
        function.__annotations__ = {
            name: _AsWritten(hint) if isinstance(hint, str) else hint
            for name, hint in function.__annotations__.items()
        }
        return function

    return complete
