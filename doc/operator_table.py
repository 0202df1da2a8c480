"""Writes the manual's table of operators from their declarations."""

import inspect

import morpho
import morpho.dask
from morpho._operators.declaration import declaration_of
from morpho._operators.homes import HOMES

READS = {"grey": "Grey values", "mask": "A mask", "labels": "Labels", "integers": "Integers"}


def operator_table() -> str:
    rows = ["| Function | Reads | NaN is | `axes` | Dask | GPU |", "| --- " * 6 + "|"]
    for name in sorted(HOMES):
        function = getattr(morpho, name)
        if tags := declaration_of(function):
            has = "axes" in inspect.signature(function).parameters, name in morpho.dask.__all__
            marks = ["yes" if flag else "" for flag in (*has, tags.gpu)]
            cells = [f"{{func}}`~morpho.{name}`", READS[tags.reads], tags.nan, *marks]
            rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows) + "\n"
