"""Joins the tables of an image's parts."""

import numpy as np

from ..._core.arrays import Array

Table = dict[str, Array]


def joined(*tables: Table) -> Table:
    """Return the rows of all tables. One without rows can only guess the dtypes of some columns."""
    full = [table for table in tables if len(next(iter(table.values()), ()))] or tables[:1]
    return {name: np.concatenate([table[name] for table in full]) for name in full[0]}


def sorted_by(names: list[str], table: Table) -> Table:
    """Order the rows by some columns, and otherwise leave them in their order."""
    order = np.lexsort([table[name] for name in reversed(names)])
    return {name: column[order] for name, column in table.items()}
