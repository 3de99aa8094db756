"""Arrays to and from the command's CSV files."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._program import UsageError


def write(path: Path, table: Mapping[str, ArrayLike]) -> Path:
    if "time" not in table:
        raise UsageError("the table has no column 'time'")
    names = ["time", *(name for name in table if name != "time")]
    columns = [np.asarray(table[name], dtype=np.float64) for name in names]
    for name, column in zip(names, columns, strict=True):
        if column.ndim != 1 or column.shape != columns[0].shape:
            raise UsageError(f"the table's column {name!r} must be a list with one number for each time")
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([names, *np.column_stack(columns).tolist()])
    return path


def read(path: Path) -> dict[str, NDArray[np.float64]]:
    with path.open(encoding="utf-8", newline="") as file:
        names = next(csv.reader(file))
        columns = np.loadtxt(file, delimiter=",", ndmin=2).T
    return dict(zip(names, np.ascontiguousarray(columns), strict=True))
