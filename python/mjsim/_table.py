"""A DataFrame or a dict of arrays as an analysis's table."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Column = NDArray[np.float64]


def _seconds(values: Any) -> Column | None:
    """Since 1970 on their own clock, if these are times."""
    times = getattr(values, "dt", values)
    if getattr(times, "tz", None) is not None:
        values = times.tz_localize(None)
    array = np.asarray(values)
    if array.dtype.kind != "M":
        return None
    return np.asarray((array - np.datetime64(0, "s")) / np.timedelta64(1, "s"), dtype=float)


def columns_of(table: Any) -> tuple[list[tuple[str, Column]], Column | None]:
    """Its columns of numbers, and its times: the index, or else the first column of them."""
    if not hasattr(table, "items") or getattr(table, "ndim", 2) != 2:
        raise InputError('a table is a DataFrame, or a dict such as {"suns": [100, 500]}')
    columns, times = [], _seconds(getattr(table, "index", []))
    for heading, values in table.items():
        if np.ndim(values) != 1:
            raise InputError(f"the column {heading!r} is no list of values; one value goes into `set`")
        if (own := _seconds(values)) is not None:
            times = own if times is None else times
            continue
        try:
            numbers = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            # It is refused only if the analysis reads it.
            numbers = np.full(len(values), np.nan)
        columns.append((str(heading), numbers))
    return columns, times
