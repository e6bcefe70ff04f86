"""numpy reads a text's columns where it can. That must give what splitting each row gives."""

import gzip
import io
import itertools

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from monitor import InputError, Settings
from monitor.containers import delimited
from monitor.containers.columnar import ColumnarRows, read_columns
from monitor.logs import blocks
from monitor.logs.file import LogFile
from monitor.logs.reading import read_file
from monitor.profiles.model import load_profile
from monitor.readings import Note
from monitor.streams import passages
from tests.support.logs import one_by_one, save

WANTED = {0: float, 1: str}
NUMBERS = st.sampled_from(["1.5", "-2", " 3e2 ", '"4"', "1_0", "nan", "1e999", "", "٣", "0x1"])
WORDS = st.text('a1 ,;"\t\0\xa0\x0c\u2028#é\\', max_size=4)
CELLS = WORDS | WORDS.map('"{}"'.format)


def table_of(lines, delimiter):
    text = io.BytesIO("\n".join([delimiter.join("abc"), *lines]).encode())
    text = passages(io.BufferedReader(text), 1000)
    return delimited.text_table(text, "a", Settings(), lambda it: it[0] == "a", delimiter)


def split_row_by_row(lines, delimiter):
    return [cells for _, cells in table_of([*lines, ""], delimiter)]


def rows_in_blocks(table):
    """Each row's cells or why it is refused, while the first column is wanted as numbers."""
    found = []
    for _, rows in table.blocks(4):
        found += [rows] if isinstance(rows, str) else rows
        table.wanted[0] = float
    return found


@given(st.lists(st.tuples(NUMBERS, CELLS, CELLS), min_size=1, max_size=2), st.sampled_from(",;\t"))
@example([("1.5", '" a"', "")], ",")
@example([("1.5", '"a"b', "")], ",")
def test_what_numpy_takes_has_the_cells_that_splitting_gives(rows, delimiter):
    lines = [delimiter.join(it).rstrip("\0") for it in rows]
    if columnar := read_columns(lines, delimiter, 3, WANTED):
        expected = split_row_by_row(lines, delimiter)
        assert list(columnar) == expected
        assert columnar.columns == {
            (0, float): [float(it[0]) for it in expected],
            (1, str): [it[1] for it in expected],
        }


@pytest.mark.parametrize(
    "line", ["1.5,far ahead,x", '"1.5","far ahead",""', "  1.5,  far ahead, x", "1.5,far ahead,東"]
)
def test_lines_as_loggers_and_r_write_them_are_taken(line):
    rows = read_columns([line, line], ",", 3, WANTED)
    assert rows.columns == {(0, float): [1.5, 1.5], (1, str): ["far ahead"] * 2}


def test_without_numbers_an_empty_row_cannot_be_told_from_the_others():
    assert read_columns([",,"], ",", 3, {1: str}) is None


def test_between_spaces_no_cell_is_empty():
    rows = rows_in_blocks(table_of([*["1.5 2 3"] * 299, "1.5  3", ""], " "))
    assert rows[-1].startswith("the row has 2 of 3 cells")


def test_a_last_row_is_held_against_the_two_above_it_however_they_were_read():
    lines = ["1.5,2,3"] * 3 + ["1.5"] + ["1.5,2,3"] * 4 + ["1.5,2"]
    assert rows_in_blocks(table_of(lines, ","))[-1] == "the last row is cut short"


def test_a_cut_last_row_is_refused_though_it_is_as_wide_as_the_header():
    lines = ["1.5,2,34,"] * 4 + ["1.5,2,3"]
    assert rows_in_blocks(table_of(lines, ","))[-1] == "the last row is cut short"


def test_the_parts_of_a_long_row_keep_their_turn():
    table = table_of(["1,a,a"] * 3 + ["2,b,b,3,c,c"] + ["4,d,d"] * 4, ",")
    table.split_long_row = lambda cells: [cells[:3], cells[3:]]
    assert "".join(it[0] for it in rows_in_blocks(table)) == "111234444"


def test_rows_that_were_looked_at_ahead_keep_their_turn():
    table = table_of([f"{step},a,a" for step in range(20)], ",")
    next(itertools.islice(table.ahead(), 9, None))
    assert [int(it[0]) for it in rows_in_blocks(table)] == [*range(20)]


def row(step):
    return f"{step / 10},{20 + step / 100:.2f},{step % 7 + 3.5},{('road', 'away')[step % 9 > 6]},x"


def outcome(path, profile):
    settings = Settings(profile=str(profile), limits={"message_bytes": 4096})
    items, error = [], None
    try:
        items += read_file(LogFile.at(str(path), settings, load_profile(settings)))
    except InputError as raised:
        error = str(raised)
    return one_by_one(items), [str(it) for it in items if isinstance(it, Note)], error


@pytest.mark.parametrize("ending", ["a line end", "none", "a short row", "a cut archive"])
@pytest.mark.parametrize(
    "fault",
    [
        "t,speed,ttc,gaze,note",
        "",
        ",,,,",
        "NA,NA,NA,NA,NA",
        "9.95,21",
        "9.95,21,4,road,x,y",
        "9.95,21,4,road,x,",
        "9.95,nan,inf,road,x",
        "9.95,21,,road,x",
        "9.95,21,9999.0,road,x",
        "9.95,2_1,4,road,x",
        '9.95,21,4,road,"a\n10.0,30,4,away,b"',
        '9.95,21,4,"road,x"',
        '9.95,21,4," road",x',
        '9.95,21,4,ro"ad",x',
        "9.95,21,4,road," + "x" * 5000,
    ],
    ids=lambda it: it[:30],
)
def test_a_fault_far_down_is_told_as_it_is_row_by_row(fault, ending, tmp_path, monkeypatch):
    lines = ["t,speed,ttc,gaze,note", *map(row, range(100)), fault, *map(row, range(100, 200))]
    text = "\n".join(lines) + {"none": "", "a short row": "\n20.0,2"}.get(ending, "\n")
    content = gzip.compress(text.encode())[:-8] if ending == "a cut archive" else text
    files = save(tmp_path / "a.csv", content), save(tmp_path / "p.toml", "missing = [9999]")
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 16)
    taken = []
    monkeypatch.setattr(
        delimited, "read_columns", lambda *given: taken.append(read_columns(*given)) or taken[-1]
    )
    by_columns = outcome(*files)
    assert sum(len(it) for it in taken if isinstance(it, ColumnarRows)) > 120
    monkeypatch.setattr(delimited, "read_columns", lambda *given: None)
    assert outcome(*files) == by_columns
    assert len(by_columns[0]) >= 200
    assert 9999 not in [it.sample.ttc for it in by_columns[0]]


def test_a_code_with_a_point_does_not_make_decimal_commas_into_thousands(tmp_path):
    log = save(tmp_path / "a.csv", "t;speed;ttc\n0;20;-999.9\n1;20;4,125\n2;20;4,25\n")
    readings, *_ = outcome(log, save(tmp_path / "p.toml", "missing = [-999.9]"))
    assert [it.sample.ttc for it in readings] == [None, 4.125, 4.25]


def test_a_point_is_no_decimal_mark_before_the_column_has_shown_it(tmp_path, monkeypatch):
    rows = [f"{step}.5\t20\t{'1.250' if step == 50 else 3}\n" for step in range(61)]
    log = save(tmp_path / "a.csv", "".join(["t\tspeed\tgaze_yaw\n", *rows, "61.5\t20\t2,5\n"]))
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 20)
    _, notes, _ = outcome(log, save(tmp_path / "p.toml", "version = 1"))
    assert "gaze_yaw is 1250" in notes[0]
