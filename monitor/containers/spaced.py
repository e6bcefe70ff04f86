"""Lines that are split at spaces or colons, which also occur inside names and times."""

import itertools
import re
from collections.abc import Iterator

from monitor.notation.cells import Cell, Row, is_missing, is_number

_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_PHRASE = re.compile(r'"[^"]*"(?!\S)|\S+(?: \S+)*')
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_UP_TO_COLON = re.compile(
    r"((?:[^:]*[ T])?(?:[01]?\d|2[0-3]):[0-5]\d:[0-5]\d(?:[.,]\d+)?(?: ?Z|[+-]\d\d:\d\d)? *|[^:]*):"
)

Span = tuple[int, int]


class _CellsWithSpans(list[Cell]):
    """Cells that know where in their line they stood."""

    def __init__(self, line: str, spans: list[Span]) -> None:
        if len(spans) > 1 and line[slice(*spans[0])] in ("#", "%"):  # a header as a comment
            spans = spans[1:]
        super().__init__(line[start:end].strip('"') for start, end in spans)
        self.spans = spans


def at_spaces(line: str) -> list[Cell]:
    """A unit in brackets stays with the name before it."""
    spans: list[Span] = []
    for word in _WORD.finditer(line):
        last = line[slice(*spans[-1])] if spans and word[0][0] in "([" else ""
        if last[:1].isalpha() and last[-1] not in ")]" and _UNIT.fullmatch(word[0]):
            spans[-1] = (spans[-1][0], word.end())
        else:
            spans.append(word.span())
    return _CellsWithSpans(line, spans)


def at_gaps(line: str) -> list[Cell]:
    """For aligned columns, whose cells may hold single spaces. Numbers are apart all the same."""
    spans: list[Span] = []
    for phrase in _PHRASE.finditer(re.sub(r"^[#%] ", "  ", line)):
        words = list(_WORD.finditer(line, *phrase.span()))
        apart = all(is_number(word[0]) or is_missing(word[0]) for word in words)
        spans += [word.span() for word in words] if apart else [phrase.span()]
    return _CellsWithSpans(line, spans)


def at_colons(line: str) -> list[Cell]:
    """Those within a time of day do not count."""
    return _UP_TO_COLON.findall(line + ":")


def aligned(head: list[Cell] | str, rows: Iterator[Row]) -> Iterator[Row]:
    """Spaces do not show an empty cell, so a short row's cells go by where they stand."""
    full = head.spans if isinstance(head, _CellsWithSpans) else []
    names = full
    for line, cells in rows:
        if not isinstance(cells, _CellsWithSpans) or len(cells) > len(head):
            yield line, cells
        elif len(cells) == len(head):
            full = cells.spans
            yield line, cells
        elif places := _places(cells.spans, names) or _places(cells.spans, full):
            placed = dict(zip(places, cells, strict=True))
            yield line, [placed.get(column, "") for column in range(len(head))]
        else:
            yield line, f"the row has {len(cells)} of {len(head)} cells; write . for an empty one"


def lines_up(head: list[Cell] | str, cells: list[Cell] | str) -> bool:
    """Whether each of the cells stands below one of the names."""
    if isinstance(head, _CellsWithSpans) and isinstance(cells, _CellsWithSpans):
        return bool(_places(cells.spans, head.spans))
    return False


def _places(spans: list[Span], columns: list[Span]) -> list[int] | None:
    """The column with which each cell starts or ends, if that leaves no doubt."""
    if all(after[0] - before[1] < 2 for before, after in itertools.pairwise(columns)):
        return None  # nothing is aligned, so edges meet by chance
    starts = {start: at for at, (start, _) in enumerate(columns)}
    ends = {end: at for at, (_, end) in enumerate(columns)}
    found = [{starts.get(start, -1), ends.get(end, -1)} - {-1} for start, end in spans]
    places = [min(it) for it in found if len(it) == 1]
    return places if len(set(places)) == len(spans) else None
