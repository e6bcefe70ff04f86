"""Excel workbooks. Sheets are streamed, since openpyxl's reader grows with every row."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import IO, TYPE_CHECKING

from monitor.containers.header import Found, Recognise, find_header
from monitor.containers.signatures import refuse_other_zip
from monitor.containers.table import Table
from monitor.errors import InputError, as_input_error, quoted
from monitor.notation.cells import MAX_COLUMNS, Cell, Row
from monitor.notation.units import name_key
from monitor.settings import Settings
from monitor.streams import check_expansion

if TYPE_CHECKING:
    from monitor.containers.markup import Tag

_MAX_SHEETS = 256
_MAX_TEXT = 32_767
"""Characters in a cell, as in Excel."""
_DAY = 86_400
_DAMAGE = (zipfile.BadZipFile, zlib.error, LookupError, ValueError, RuntimeError, OverflowError)


def is_workbook(stream: io.BufferedReader) -> bool:
    return stream.peek(4).startswith(b"PK\x03\x04")


def workbook_table(
    file: IO[bytes],
    path: str,
    settings: Settings,
    recognise: Recognise | None,
    sheet: str | None,
    on_progress: Callable[[float], None],
) -> Table:
    """The named sheet, or the first with a header. Progress comes as shares of that sheet."""
    with _damage_reported(path):
        size, archive = file.seek(0, io.SEEK_END), zipfile.ZipFile(file)
        refuse_other_zip(archive.namelist(), path)
        unpacked = sum(part.file_size for part in archive.infolist())
        check_expansion(path, size, unpacked, settings.files)
        book = _Workbook(archive, path, settings)
    names = [it for it in book.sheets if not sheet or name_key(it) == name_key(sheet)]
    if sheet and not names:
        raise InputError(f"{path} has no sheet {quoted(sheet)}: {quoted(list(book.sheets))}")
    best: Found | None = None
    for name in sorted(names, key=book.hidden.__contains__):
        found = find_header({name: book.rows(name)}, recognise, settings)
        if found and (best is None or _rank(found) > _rank(best)):
            best = found
        if best and best.recognised:
            break
    if best is None:
        raise InputError(f"{path} has no sheet with a header: a row that names the columns")
    # The sheet is begun again, so that no other sheet counts as progress.
    rows = book.rows(best.choice, on_progress)
    best = find_header({best.choice: rows}, recognise, settings) or best
    form = f"the workbook's sheet {quoted(best.choice)}"
    table = Table(path, settings, best.head, best.rows, form, has_header=best.has_header)
    if not sheet:
        table.other_sheets = [it for it in names if it != best.choice and book.has_rows(it)]
    return table


def _rank(found: Found) -> tuple[bool, bool, int]:
    return found.recognised, found.has_header, len(found.head[1])


def _damage_reported(path: str) -> AbstractContextManager[None]:
    return as_input_error(f"{path} is no .xlsx workbook, or is damaged", *_DAMAGE)


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile, path: str, settings: Settings) -> None:
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

        self._archive, self._path, self._settings = archive, path, settings
        self._epoch = WINDOWS_EPOCH
        self.sheets: dict[str, str] = {}
        """Each name, and the part of the archive that holds it."""
        self.hidden: set[str] = set()
        targets, kinds = {}, {}
        for _, name, link, _ in self._bounded_tags("xl/_rels/workbook.xml.rels"):
            if name == "Relationship" and link:
                part = posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
                targets[link["Id"]] = kinds[link["Type"].rpartition("/")[2]] = part
        for _, name, given, _ in self._bounded_tags("xl/workbook.xml"):
            if name == "workbookPr" and given and given.get("date1904") in ("1", "true"):
                self._epoch = MAC_EPOCH
            elif name == "sheet" and given and len(self.sheets) < _MAX_SHEETS:
                links = [targets.pop(value) for key, value in given.items() if key.endswith(":id")]
                self.sheets[given["name"]] = links[0]
                if given.get("state", "visible") != "visible":
                    self.hidden.add(given["name"])
        strings = kinds.get("sharedStrings")
        self._texts = [] if strings is None else list(self._shared_strings(strings))
        self._time_styles = self._read_styles(kinds["styles"]) if "styles" in kinds else {}

    def _tags(
        self, part: str, on_progress: Callable[[float], None] | None = None
    ) -> Iterator["Tag"]:
        from monitor.containers.markup import tags  # xml.sax is slow to import

        info = self._archive.getinfo(part)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is packed in a way that Excel does not use")

        def chunks() -> Iterator[bytes]:
            with self._archive.open(info) as file:
                while chunk := file.read(1 << 15):
                    if on_progress:
                        on_progress(len(chunk) / info.file_size)
                    yield chunk

        return tags(chunks(), f"{self._path} ({part})", self._settings)

    def _bounded_tags(self, part: str) -> Iterator["Tag"]:
        limit = self._settings.files.workbook_text
        if self._archive.getinfo(part).file_size > limit:
            raise InputError(f"{self._path}: {part} has over {limit:,} bytes; save it as CSV")
        return self._tags(part)

    def _shared_strings(self, part: str) -> Iterator[str]:
        runs: list[str] = []
        for _, name, attributes, text in self._bounded_tags(part):
            if attributes is not None:
                continue
            if name == "t":
                runs.append(text)
            elif name == "rPh":  # a reading aid, which is not shown in the cell
                del runs[-1:]
            elif name == "si":
                yield "".join(runs)[:_MAX_TEXT]
                runs = []

    def _read_styles(self, part: str) -> dict[str, bool]:
        """The styles that show a time, and for each whether it is a duration."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format

        formats, styles = dict(BUILTIN_FORMATS), {}
        index = None
        for _, name, attributes, _ in self._bounded_tags(part):
            if name == "cellXfs":
                index = None if attributes is None else 0
            elif name == "numFmt" and attributes:
                formats[int(attributes["numFmtId"])] = attributes["formatCode"][:255]
            elif name == "xf" and attributes is not None and index is not None:
                code = formats.get(int(attributes.get("numFmtId", 0)), "")
                if is_date_format(code):
                    styles[str(index)] = is_timedelta_format(code)
                index += 1
        return styles

    def has_rows(self, sheet: str) -> bool:
        return sheet not in self.hidden and next(self.rows(sheet), None) is not None

    def rows(self, sheet: str, on_progress: Callable[[float], None] | None = None) -> Iterator[Row]:
        from openpyxl.utils import column_index_from_string

        limit = self._settings.limits.message_bytes
        line = column = size = 0
        cells: list[Cell] = []
        cell: dict[str, str] = {}
        value = ""
        with _damage_reported(self._path):
            for _, name, attributes, text in self._tags(self.sheets[sheet], on_progress):
                if attributes is not None:
                    if name == "c":
                        cell, value = attributes, ""
                        letters = cell.get("r", "").rstrip("0123456789")
                        column = column_index_from_string(letters) if letters else column + 1
                    elif name == "row":
                        line, column, size, cells = int(attributes.get("r", line + 1)), 0, 0, []
                elif name in ("v", "t"):
                    value += text
                    if (size := size + len(text)) > limit or column > MAX_COLUMNS:
                        raise InputError(f"{self._path}:{line}: the row has over {limit:,} bytes")
                elif name == "c" and value and (content := self._cell(cell, value)) != "":
                    cells += [""] * (column - len(cells))
                    cells[column - 1] = content
                elif name == "row" and cells:
                    yield line, cells

    def _cell(self, cell: dict[str, str], value: str) -> Cell:
        kind = cell.get("t", "n")
        if kind == "b":
            return "true" if value == "1" else "false"
        if kind != "n":
            return (self._texts[int(value)] if kind == "s" else value).strip()
        number, is_duration = float(value), self._time_styles.get(cell.get("s", ""))
        if is_duration is None or not 0 <= number < 1e6:
            return number
        if is_duration or number < 2:  # a clock time, which may have run past midnight
            minutes, seconds = divmod(round(number * _DAY, 6), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        from openpyxl.utils.datetime import from_excel

        return str(from_excel(number, self._epoch))
