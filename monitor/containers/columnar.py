"""Reads the wanted columns from lines of text with numpy, which makes nothing of the other cells.

It takes only lines that leave no question open. Those that it refuses are split row by row, where
each fault gets its words.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from monitor.notation.cells import Cell

Wanted = Mapping[int, type]
"""By a column's place: `float` for its numbers, or `str` for its cells as they are written."""
_DTYPES: dict[type | None, str] = {float: "f8", str: "O", None: "S0"}


class ColumnarRows(Sequence[list[Cell]]):
    """Rows of which some columns have been read. One is split only if somebody asks for it."""

    def __init__(self, lines: list[str], delimiter: str, *, has_spaces: bool) -> None:
        self.columns: dict[tuple[int, type], list[Any]] = {}
        """By their place, and what they were wanted as."""
        self._lines, self._delimiter, self._has_spaces = lines, delimiter, has_spaces
        self._rows: list[list[Any]] = []

    def __len__(self) -> int:
        return len(self._lines)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, int):
            return self.unpadded(self._lines[rows].split(self._delimiter))
        return [*self][rows]

    def __iter__(self) -> Iterator[list[Cell]]:
        self._rows = self._rows or [self[row] for row in range(len(self))]
        return iter(self._rows)

    def unpadded(self, cells: list[str]) -> list[str]:
        return [it.lstrip(" ") for it in cells] if self._has_spaces else cells


def already_read(rows: Sequence[list[Cell]], place: int, kind: type) -> list[Any] | None:
    """That column, if the rows were read by columns."""
    return rows.columns.get((place, kind)) if isinstance(rows, ColumnarRows) else None


def read_columns(
    lines: list[str], delimiter: str, width: int, wanted: Wanted
) -> ColumnarRows | None:
    """None unless each line has `width` cells, and a finite number wherever one is wanted.

    Some column must be wanted as numbers, since that rules out an empty row and a second header.
    """
    if not lines or float not in wanted.values():
        return None
    text = "\n".join(lines)
    if '"' in text:
        lines = _unquoted(text, delimiter).split("\n")
    if not all(lines):
        return None
    import numpy as np  # a short log does without it

    dtype = np.dtype([(str(place), _DTYPES[wanted.get(place)]) for place in range(width)])
    try:
        table = np.loadtxt(lines, dtype, comments=None, delimiter=delimiter, ndmin=1)
    except ValueError:
        return None
    rows = ColumnarRows(lines, delimiter, has_spaces=" " in text)
    for place, kind in wanted.items():
        if kind is float and not np.isfinite(table[str(place)]).all():
            return None
        values = table[str(place)].tolist()
        rows.columns[place, kind] = values if kind is float else rows.unpadded(values)
    return rows


def _unquoted(text: str, delimiter: str) -> str:
    """Empty unless all quotes stand around whole cells that do not need them, as R writes words."""
    within = f"[^{re.escape(delimiter)}\n"
    quoted_cells = re.findall(f'"(?<!{within}]")(?! ){within}"]*"(?!{within}])', text)
    unquoted = text.replace('"', "")
    return unquoted if len(text) - len(unquoted) == 2 * len(quoted_cells) else ""
