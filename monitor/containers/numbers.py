"""The numbers in a table's column, however they are written."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from monitor.containers.columnar import already_read
from monitor.errors import quoted
from monitor.notation.cells import Cell, DecimalMark, decimal_mark, is_missing, meanings

if TYPE_CHECKING:
    from monitor.containers.table import Table


def _finite(cells: list[Cell]) -> list[float] | None:
    try:
        numbers = list(map(float, cells))
    except ValueError:
        return None
    return numbers if math.isfinite(sum(numbers)) else None


class Numbers:
    """A column's numbers. What 1,234 means is settled by the column, or else by the table."""

    def __init__(self, table: "Table", column: int, codes: Iterable[str] = ()) -> None:
        """`codes` are cells that stand for something else, such as 9999 for "no value"."""
        self.table, self.column, self.mark = table, column, table.decimal
        self._codes = {number for it in codes for number in meanings(it).values()}

    def cells(self, rows: Sequence[list[Cell]]) -> list[Cell]:
        """As they are written."""
        self.table.wanted[self.column] = str
        return self._cells(rows)

    def plain(self, rows: Sequence[list[Cell]]) -> list[float] | None:
        """The cells' numbers, if all are finite and none can mean more than `float` makes of it."""
        if not self.mark and rows and self._mark_of(first := rows[0][self.column]):
            self.read(first)  # which settles the mark
        has_points = self.mark == "."
        numbers = already_read(rows, self.column, float) if has_points else None
        numbers = numbers or self._floats(self._cells(rows))
        if numbers and self._codes and not self._codes.isdisjoint(numbers):
            numbers = None
        if numbers and has_points:
            self.table.wanted.setdefault(self.column, float)
        else:
            self.table.wanted[self.column] = str
        return numbers

    def _cells(self, rows: Sequence[list[Cell]]) -> list[Any]:
        place = self.column
        return already_read(rows, place, str) or [row[place] for row in rows]

    def _floats(self, cells: list[Any]) -> list[float] | None:
        try:
            text = "".join(cells)
        except TypeError:  # a workbook's or Parquet's cells may be numbers
            return None if str in map(type, cells) else _finite(cells)
        if "_" in text or (self.mark != "." and "." in text):
            return None
        return _finite([it.replace(",", ".") for it in cells] if self.mark == "," else cells)

    def read(self, cell: Cell) -> float | str | None:
        if not isinstance(cell, str):
            return cell
        if (self.mark == "." or "." not in cell) and "_" not in cell:
            try:
                number = float(cell)
            except ValueError:
                pass
            else:
                return number if number == number else None
        if is_missing(cell):
            return None
        found = meanings(cell)
        if len(found) == 1:
            [(mark, number)] = found.items()
            self.mark = self.mark or mark
            self.table.marks.add(mark)
            return number
        if not found:
            return cell.strip()
        if found["."] != found[","]:
            self.mark = self.mark or self._settle(cell, found)
        return found[self.mark or "."]

    def _mark_of(self, cell: Cell) -> DecimalMark | None:
        """A logger may write its code in another way than its values, so that proves nothing."""
        mark = decimal_mark(cell)
        return None if mark and meanings(str(cell))[mark] in self._codes else mark

    def _settle(self, cell: str, found: dict[DecimalMark, float]) -> DecimalMark:
        table = self.table
        written: DecimalMark = "." if "." in cell else ","
        if written == "." and table.delimiter == "," and "," not in table.marks:
            return "."
        marks = set(table.marks)
        for cells in table.ahead():
            if mark := self._mark_of(cells[self.column]):
                return mark
        if not marks:
            for cells in table.ahead():
                if marks := {mark for mark in map(decimal_mark, cells) if mark}:
                    break
        if len(marks) == 1:
            return marks.pop()
        if not marks and (written == ",") == (table.delimiter == ";"):
            return written  # semicolons go with decimal commas, and the others with points
        raise table.ambiguous(
            self.column,
            f"{quoted(cell)} could be {found['.']:g} or {found[',']:g}, and no other value tells; "
            'put decimal = "." or decimal = "," in a profile',
        )
