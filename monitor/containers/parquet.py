"""Parquet, batch by batch. It needs the `parquet` extra."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from monitor.containers.parquet_pages import chunks, pages
from monitor.containers.table import Table, with_unit
from monitor.errors import InputError, as_input_error
from monitor.notation.cells import MAX_COLUMNS, Cell, Row
from monitor.notation.units import name_key
from monitor.settings import Settings
from monitor.streams import check_expansion

_BATCH_CELLS = 100_000
_BATCH_TEXT = 256 << 20
"""Bytes of text in a batch, were each cell as long as its whole page."""
_LONGEST_WORD = 256
"""Bytes. Old writers save words as binary; what is longer is a picture or the like."""
_TICKS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_DAMAGE = (pa.ArrowException, OSError, LookupError, TypeError, ValueError, OverflowError)


def parquet_table(
    file: IO[bytes], path: str, settings: Settings, on_progress: Callable[[float], None]
) -> Table:
    """A struct's members are columns like `ego.speed`. Of lists, only `objects` is read."""
    with _damage_reported(path):
        parquet = _Parquet(file, path, settings)
    head: Row = (0, [*parquet.titles])
    table = Table(path, settings, head, parquet.rows(on_progress), "Parquet")
    table.left_out = parquet.left_out
    return table


def _damage_reported(path: str) -> AbstractContextManager[None]:
    message = f"{path} is Parquet, but damaged or cut short"
    return as_input_error(message, *_DAMAGE, why=lambda it: ascii(str(it).strip()[:200])[1:-1])


class _Parquet:
    def __init__(self, file: IO[bytes], path: str, settings: Settings) -> None:
        self._file, self._path, self._settings = file, path, settings
        self._size = file.seek(0, 2)
        opened = pq.ParquetFile(file)
        self._metadata = index = opened.metadata
        if index.num_columns > MAX_COLUMNS:
            raise InputError(f"{path} has over {MAX_COLUMNS:,} columns")
        self.titles: list[str] = []
        self.left_out: list[str] = []
        empty = pa.Table.from_batches([], opened.schema_arrow)  # `empty_table` imports pandas
        for field in _flat(empty).schema:
            if pa.types.is_nested(field.type) and name_key(field.name) != "objects":
                self.left_out.append(field.name)
            else:
                self.titles.append(_title(field))
        if not self.titles:
            raise InputError(f"{path} has no column of plain values")
        self._ranges = _pandas_ranges(opened.schema_arrow, index.num_rows)
        self.titles += self._ranges
        leaves = [index.schema.column(it) for it in range(index.num_columns)]
        self._leaves = {
            number: leaf
            for number, leaf in enumerate(leaves)
            if not leaf.max_repetition_level or name_key(leaf.path).startswith("objects.")
        }
        self._batch_rows = self._rows_in_a_batch()

    def _check_expansion(self, unpacked: int) -> None:
        check_expansion(self._path, self._size, unpacked, self._settings.files)

    def _rows_in_a_batch(self) -> int:
        """Refuses pages that hold too much, and gives the rows that fit in a batch."""
        unpacked = 0
        longest: Counter[int] = Counter()
        for number, start, length in chunks(self._file):
            if (leaf := self._leaves.get(number)) is None:
                continue
            for page in pages(self._file, start, length):
                unpacked += max(page.size, page.values * max(leaf.length, 1), 64)
                self._check_expansion(unpacked)
                if leaf.physical_type == "BYTE_ARRAY":
                    longest[number] = max(longest[number], page.size)
        return max(min(_BATCH_CELLS // len(self._leaves), _BATCH_TEXT // (longest.total() + 1)), 1)

    def rows(self, on_progress: Callable[[float], None]) -> Iterator[Row]:
        """A row's line is its number, from 1."""
        line = unpacked = 0
        leaves = self._leaves.values()
        with _damage_reported(self._path):
            reader = pq.ParquetFile(
                self._file,
                metadata=self._metadata,
                read_dictionary=[it.path for it in leaves if it.max_repetition_level],
                buffer_size=1 << 16,
                pre_buffer=False,
                page_checksum_verification=True,
            )
            paths = [it.path for it in leaves]
            for batch in reader.iter_batches(self._batch_rows, columns=paths, use_threads=False):
                flat = _flat(pa.Table.from_batches([batch]))
                arrays = [it.combine_chunks() for it in flat.columns]
                unpacked += sum(map(_unpacked_size, arrays))
                self._check_expansion(unpacked)
                columns = list(map(_cells, arrays))
                columns += [
                    [*map(str, it[line : line + len(batch)])] for it in self._ranges.values()
                ]
                for cells in zip(*columns, strict=True):
                    line += 1
                    yield line, list(cells)
                on_progress(len(batch) / max(self._metadata.num_rows, line, 1))


def _pandas_ranges(schema: Any, rows: int) -> dict[str, range]:
    """pandas saves an index of evenly spaced whole numbers only as its start, stop and step."""
    try:
        ranges = {
            str(it["name"]): range(it["start"], it["stop"], it["step"])
            for it in (schema.pandas_metadata or {}).get("index_columns", ())
            if isinstance(it, dict) and it["kind"] == "range" and it["name"] is not None
        }
        # Other tools keep the metadata when they drop rows, and then it no longer holds.
        return {
            name: it for name, it in ranges.items() if len(it) == rows and name not in schema.names
        }
    except (*_DAMAGE, AttributeError):
        return {}


def _without_nan(value: Any) -> Any:
    """NaN is how pandas and numpy say unknown, within a list as in a column."""
    if isinstance(value, list):
        return list(map(_without_nan, value))
    if isinstance(value, dict):
        return {key: _without_nan(it) for key, it in value.items()}
    return value if value == value else None


def _flat(table: Any) -> Any:
    while any(pa.types.is_struct(it.type) for it in table.schema):
        table = table.flatten()
    return table


def _title(field: Any) -> str:
    metadata = field.metadata or {}
    unit = (metadata.get(b"unit") or metadata.get(b"units") or b"").decode(errors="replace")
    return f"{field.name} (s)" if pa.types.is_duration(field.type) else with_unit(field.name, unit)


def _is_binary(kind: Any) -> bool:
    return kind in (pa.binary(), pa.large_binary()) or pa.types.is_fixed_size_binary(kind)


def _unpacked_size(array: Any) -> int:
    """A byte for each value, and those of its text, however often that is repeated."""
    kind = array.type
    if pa.types.is_struct(kind):
        return sum(map(_unpacked_size, array.flatten()))
    if pa.types.is_map(kind):
        return _unpacked_size(array.values)
    if pa.types.is_nested(kind):
        return len(array) + _unpacked_size(array.flatten())
    coded = pa.types.is_dictionary(kind)
    values = array.dictionary if coded else array
    if not (_is_binary(values.type) or values.type in (pa.string(), pa.large_string())):
        return len(array)
    lengths = pc.binary_length(values)
    return len(array) + int(pc.sum(lengths.take(array.indices) if coded else lengths).as_py() or 0)


def _cells(array: Any) -> list[Cell]:
    """As a CSV of the same table would have them, but floats stay numbers."""
    kind, types = array.type, pa.types
    if types.is_dictionary(kind):
        return _cells(array.dictionary_decode())
    if isinstance(kind, pa.BaseExtensionType):
        return ["" if it is None else str(it) for it in array.to_pylist()]
    if types.is_nested(kind):
        lists = map(_without_nan, array.to_pylist())
        return ["" if it is None else json.dumps(it, default=str) for it in lists]
    if _is_binary(kind):
        words = (it if it and len(it) <= _LONGEST_WORD else b"" for it in array.to_pylist())
        return [it.decode(errors="replace") for it in words]
    if types.is_duration(kind):
        array = pc.divide(array.cast("int64").cast("double", safe=False), float(_TICKS[kind.unit]))
    elif types.is_timestamp(kind):
        array = array.cast(pa.timestamp(kind.unit)).cast("string")  # in UTC
    elif types.is_floating(kind) or types.is_decimal(kind):
        if not types.is_float64(kind):  # a float32's 0.1 is not to become 0.10000000149
            array = array.cast("string").cast("double")
    else:
        array = array.cast("string")
    return ["" if it is None or it != it else it for it in array.to_pylist()]
