"""What a cell can say by itself."""

import re
from typing import Literal

Cell = str | float
"""Only workbooks have cells that are numbers already."""
Row = tuple[int, list[Cell] | str]
"""A line number and its cells or, in their place, why the row cannot be read."""
DecimalMark = Literal[".", ","]

MAX_COLUMNS = 16_384
"""As many as a spreadsheet has."""
MISSING = frozenset(
    ("", ".", "-", "--", "–", "—", "null", "none", "na", "n/a", "nan", "#n/a", "<na>")
)

_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "∞": "inf", "\uff0e": "."} | dict.fromkeys("'\u2019\xa0\u2009\u202f", " ")
)
"""Typographic signs, and the ways to set thousands apart that can mean nothing else."""
_MARKS: dict[DecimalMark, str] = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group} ])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?")
    for mark, group in _MARKS.items()
}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in MISSING


def meanings(text: str) -> dict[DecimalMark, float]:
    """The number that a text is under each decimal mark. 12,5 has one meaning, 1,234 has two."""
    if not text.isascii() or "'" in text:
        text = text.translate(_SIGNS)
    text = text.strip()
    found: dict[DecimalMark, float] = {}
    for mark, other in _MARKS.items():
        plain = text
        if grouped := _GROUPED[mark].fullmatch(text):
            plain = text.replace(grouped[1], "")
        if other not in plain and "_" not in plain:
            try:
                found[mark] = float(plain.replace(",", "."))
            except ValueError:
                continue
    return found


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or (not is_missing(cell) and bool(meanings(cell)))


def decimal_mark(cell: Cell) -> DecimalMark | None:
    """The mark that this cell proves, if it proves one."""
    found = meanings(cell) if isinstance(cell, str) else {}
    return next(iter(found)) if len(found) == 1 else None
