"""Reads the wanted columns from lines of text with numpy, which makes nothing of the other cells.

It takes only lines that leave no question open. Whatever it refuses is split row by row, where
each fault gets its words.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from monitor.notation.cells import Cell

Wanted = Mapping[int, type]
"""By a column's place: `float` for its numbers, or `str` for its cells as they are written."""


class ColumnarRows(Sequence[list[Cell]]):
    """Rows of which some columns have been read. They are split only if somebody asks for one."""

    def __init__(self, lines: list[str], delimiter: str) -> None:
        self.columns: dict[tuple[int, type], list[Any]] = {}
        """By their place, and what they were wanted as."""
        self._lines, self._delimiter = lines, delimiter

    def __len__(self) -> int:
        return len(self._lines)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, int):
            return self._lines[rows].split(self._delimiter)
        return [it.split(self._delimiter) for it in self._lines[rows]]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._rows)

    @cached_property
    def _rows(self) -> Any:
        return self[:]


def read_columns(
    lines: list[str], delimiter: str, width: int, wanted: Wanted
) -> ColumnarRows | None:
    """None unless each line has `width` cells without quotes or padding, and finite numbers.

    Some column must be wanted as numbers, since that rules out an empty row and a second header.
    """
    text = delimiter + delimiter.join(lines)
    is_padded = " " in text and delimiter + " " in text
    if '"' in text or is_padded or not (lines and all(lines) and float in wanted.values()):
        return None
    import numpy as np  # a short log does without it

    kinds: dict[type | None, str] = {float: "f8", str: "O", None: "S0"}
    row = np.dtype([(str(place), kinds[wanted.get(place)]) for place in range(width)])
    try:
        table = np.loadtxt(lines, row, comments=None, delimiter=delimiter, ndmin=1)
    except ValueError:
        return None
    rows = ColumnarRows(lines, delimiter)
    for place, kind in wanted.items():
        if kind is float and not np.isfinite(table[str(place)]).all():
            return None
        rows.columns[place, kind] = table[str(place)].tolist()
    return rows
