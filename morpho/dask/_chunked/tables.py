"""Joins the tables of an image's parts."""

import re
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._operators.measure import extra_columns

Table = dict[str, Array]


def _elements(table: Table, name: str, separator: str) -> list[str]:
    """Return the columns that hold the elements of a property's arrays."""
    pattern = re.compile(rf"{re.escape(name)}(?:{re.escape(separator)}\d+)+")
    return list(filter(pattern.fullmatch, table))


def _as_objects(table: Table, name: str, separator: str) -> Table:
    """Fold the columns of a property's elements into one column of arrays."""
    if not (elements := _elements(table, name, separator)):
        return table
    shape = [int(last) + 1 for last in re.findall(r"\d+", elements[-1].removeprefix(name))]
    rows = np.stack([table[each] for each in elements], axis=-1).reshape(-1, *shape)
    folded = {name if key in elements else key: column for key, column in table.items()}
    return folded | {name: extra_columns.objects_in_a_row(list(rows))}


def _joined_column(parts: list[Array]) -> Array:
    dtypes = {part.dtype for part in parts}
    if len(dtypes) == 1:
        return np.concatenate(parts)
    # Labels are int64 unless one is too high for that.
    return extra_columns.joined(parts, np.dtype("u8") if np.dtype("u8") in dtypes else None)


def joined(extras: Sequence[str], separator: str, *tables: Table) -> Table:
    """Return the rows of all tables. The `extras` are properties whose shapes may vary."""
    # A table without rows can only guess the dtypes and shapes of some columns.
    full = [table for table in tables if len(next(iter(table.values()), ()))] or [tables[0]]
    for name in extras:
        if len({tuple(_elements(table, name, separator)) for table in full}) > 1:
            full = [_as_objects(table, name, separator) for table in full]
    return {name: _joined_column([table[name] for table in full]) for name in full[0]}


def sorted_by(names: list[str], table: Table) -> Table:
    """Order the rows by some columns, and otherwise leave them in their order."""
    order = np.lexsort([table[name] for name in reversed(names)])
    return {name: column[order] for name, column in table.items()}
