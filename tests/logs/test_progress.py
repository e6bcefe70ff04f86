"""A file's progress adds up to its size, however many passes it takes."""

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from monitor.logs.file import LogFile
from monitor.logs.reading import read_file
from monitor.profiles.model import Profile
from monitor.readings import Notice
from monitor.settings import Settings

ROWS = range(300)
SAMPLES = {"t": [it / 10 for it in ROWS], "speed": [20.0 for _ in ROWS]}
TRACKS = SAMPLES | {
    "track_id": [1 for _ in ROWS],
    "x": [2.0 * it for it in ROWS],
    "y": [0.0 for _ in ROWS],
}


def as_parquet(path, columns):
    pq.write_table(pa.table(columns), path, compression="none")


def as_workbook(path, columns, others=()):
    book = openpyxl.Workbook()
    for row in (list(columns), *zip(*columns.values(), strict=True)):
        book.active.append(row)
    for place, name in enumerate(others):
        book.create_sheet(name, 2 * place).append(["recorded on Monday"])
    book.save(path)


def between_other_sheets(path, columns):
    as_workbook(path, columns, others=("Notes", "Setup"))


@pytest.mark.parametrize("save", [as_parquet, as_workbook, between_other_sheets])
@pytest.mark.parametrize("columns", [SAMPLES, TRACKS], ids=["samples", "tracks"])
def test_each_byte_counts_once(tmp_path, monkeypatch, save, columns):
    monkeypatch.setattr("monitor.streams._CHUNK", 512)  # the first chunk always counts at once
    save(path := tmp_path / "log", columns)
    steps = []
    items = read_file(LogFile.at(str(path), Settings(), Profile(), steps.append))
    next(it for it in items if not isinstance(it, Notice))
    at_first_sample = sum(steps)
    list(items)
    assert sum(steps) == pytest.approx(path.stat().st_size)
    if columns is TRACKS:  # some is kept for the pass over the sorted rows
        assert at_first_sample < 0.9 * sum(steps)
