"""The operators in memory, as jobs for tasks. They take masked arrays and `axes`."""

import functools
from typing import Any

from .._dispatch.public import public
from ._chunked.tasks import Job

_public = functools.cache(public)


def _call(name: str, *arrays: Any, **options: Any) -> Any:
    return _public(name)(*arrays, **options)


def in_memory(name: str, **options: Any) -> Job:
    return functools.partial(_call, name, **options)
