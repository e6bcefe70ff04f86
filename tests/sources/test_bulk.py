"""Reading by columns gives the bytes and the messages of reading row by row."""

import gzip
import random
import re
from datetime import UTC, datetime
from math import nan

import numpy as np
import pytest
from typer.testing import CliRunner

from monitor.cli import app
from monitor.sources import bulk, streams
from monitor.sources.bulk import rows as bulk_rows
from monitor.sources.bulk.decimals import decimals
from monitor.sources.profiles import columns
from monitor.sources.source import Source
from monitor.vehicle import Vehicle

COMMANDS = (
    ("score",),
    ("score", "--format", "csv"),
    ("score", "--alerts"),
    ("score", "--alerts", "--format", "csv"),
    ("measure",),
    ("measure", "--events"),
)
SPELLS = {  # each value lasts a while
    "accel_long": (0.1, 0.1, -1.5, -4, 3, ""),
    "accel_lat": (0.1, 2, -5, ""),
    "yaw_rate": (0.01, 0.01, 0.2, 0.9, 2),
    "ttc": (9, 9, 4, 2.6, 1.1, 0.4, 0, "", "inf", -1),
    "surrounding": (0, 2, 6, 6, 255, ""),
    "available_lanes": (1, 1, 3, ""),
    "density": (3, 40, 60, 999, "", ""),
    "lanes": (3, 3, 2, 1, "", ""),
    "lane": (1, 2, 3, "", ""),
    "visibility": ("good", "Fog", "poor", "", ""),
    "surface": ("dry", "wet", ""),
    "sensor": ("fused", "radar", ""),
    "brake": (0, 0, 0.4, 1, "true", ""),
    "gaze": ("road", "road", "road", "road", "away", "mirror", "closed", "", "NA"),
    "hands_on": (1, 0, 0, "no", ""),
    "automation": ("off", "assisted", "automated", ""),
    "steering": (0.02, -0.1, 0.1, 0.3, 0.01, 0.05, 0.2, 3),
    "throttle": (0, 0.3, 1, 0.5, 0.2, 1.05),
    "lane_position": (0.1, -0.4, 1.234, 9999),
    "marker": ("", "", 0, "lead brakes", "task on", 7),
    "participant": ("P1", "P1", "P2", "007", ""),
    "condition": ("calm", "busy  road", ""),
}
JUNK = ("", "x", "nan", "NA", "-1", "255", "0", "1e999", "1_0", " 2 ", "1,5", "2.5", "9999", "−3")
JUNK += ('"', '"4"', '" 4"', '"a;,b"', '"a""b"', '"a\nb"', 'a"', '""', "4\0", "\udce9")
SETTINGS = (
    "scoring.window = 0.3",
    "scoring.tactical_above = 1.5\nscoring.opportunistic_above = -0.5",
    "scoring.weight_reduced = -1.25",
    "alerts.takeover_after_warning = 1.7",
    "alerts.warning_clear_after = 0.4\nalerts.repeat_interval = 2.5",
    "driver.hands_off = 2\ndriver.lost_after = 1.5\ndriver.asleep_after = 2",
    "driver.long_glance = 1\ndriver.many_glances = 2\ndriver.respond_within = 0.5",
    "driver.perclos = 0.02\ndriver.afresh_after = 1",
    "files.drop_sentinels = false",
    "files.look_ahead = 20",
    "conditions.ttc.enabled = false",
    "limits.vehicles = 2",
)


def drive(chance, names, count, mess):
    """Rows of one vehicle. `mess` is the chance of each kind of fault in a row."""
    step, t, speed, push = chance.choice((1 / 60, 0.05, 0.1, 0.25)), chance.uniform(0, 9), 20, 0
    row = {name: chance.choice(SPELLS[name]) for name in names}
    lasts = {name: chance.choice((0.5, 3, 10, 30)) for name in names}
    for _ in range(count):
        t += chance.choice((0, -0.3, -5, 2.9, 7)) if chance.random() < mess else step
        push = chance.choice((0, 0, 1, 3, -2, -6)) if chance.random() < step / 2 else push
        speed = min(max(speed + push * step, 0), 44)
        speed = chance.uniform(0, 40) if chance.random() < mess / 3 else speed
        row |= {it: chance.choice(SPELLS[it]) for it in names if chance.random() < step / lasts[it]}
        yield {"t": round(t, 4), "speed": round(speed, 3), **row}


def experiment(seed, folder):
    """The arguments that name some logs, their settings and their profile."""
    chance = random.Random(seed)
    names = [it for it in SPELLS if chance.random() < (0.8 if it in ("gaze", "ttc") else 0.5)]
    mess, delimiter = chance.choice((0, 0.002, 0.03)), chance.choice(",,;\t")
    commas = delimiter == ";" and chance.random() < 0.8
    vehicles = chance.choice(((), (), (), ("ego",), ("a", "b c", "b_c")))
    clock = chance.choice(("s", "s", "s", "ms", "unix", "iso"))
    quotes, newline = chance.random() < 0.3, chance.choice(("\n", "\r\n"))
    in_kmh = chance.random() < 0.5
    titles = {"t": "t (ms)" if clock == "ms" else "t", "speed": "v_kmh" if in_kmh else "speed"}
    profile = ['fields.speed.from = "v_kmh"'] * in_kmh + [
        line
        for line, needs in (
            ("missing = [9999]", "t"),
            ("fields.speed.missing = [-1]", "t"),
            ('fields.ttc = { empty = "clear", values = { "0" = inf } }', "ttc"),
            ('fields.gaze.values = { NA = "closed" }', "gaze"),
            ("fields.brake.above = 0.5", "brake"),
            ("fields.accel_lat = { scale = -0.7, offset = 0.05 }", "accel_lat"),
            ('fields.steering.unit = "deg"', "steering"),
            ("constants.density = 50\nconstants.lanes = 2", "t"),
            ('labels.load = { from = "lane", values = { 1 = "low" } }', "lane"),
        )
        if needs in ("t", *names) and chance.random() < 0.25
    ]

    def line(row):
        if clock == "iso":
            row["t"] = datetime.fromtimestamp(1.7e9 + row["t"], UTC).isoformat()
        elif clock != "s":
            row["t"] = round(row["t"] * 1000) + 1_700_000_000_000 * (clock == "unix")
        row["speed"] = round(row["speed"] * 3.6, 2) if in_kmh else row["speed"]
        cells = [str(it) for it in row.values()]
        cells = [it.replace(".", ",") for it in cells] if commas else cells
        cells = [f'"{it}"' if quotes and it[:1].isalpha() else it for it in cells]
        while chance.random() < 3 * mess:
            cells[chance.choice((0, 1, chance.randrange(len(cells))))] = chance.choice(JUNK)
        if chance.random() < mess:
            cells = chance.choice((cells[:3], [*cells, "1"], [*cells, ""], [], [""] * 4, header))
        return delimiter.join(cells)

    paths = []
    for number in range(chance.choice((1, 1, 2))):
        drives = {it: drive(chance, names, 500, mess) for it in vehicles or [None]}
        header = [titles.get(it, it) for it in ("t", "speed", *names)] + ["vehicle"] * any(drives)
        lines = [delimiter.join(header)]
        for name in chance.choices([*drives], k=500):
            lines.append(line(next(drives[name]) | ({"vehicle": name} if name else {})))
        data = (newline.join(lines) + chance.choice(("", newline))).encode(errors="surrogateescape")
        paths.append(folder / f"log{number}.csv")
        paths[-1].write_bytes(gzip.compress(data)[:-200] if chance.random() < 0.05 else data)
    (folder / "p.toml").write_text("\n".join(profile) or "version = 1")
    (folder / "s.toml").write_text(
        "\n".join(it for it in SETTINGS if chance.random() < 0.35) + "\n#"
    )
    return [*paths, "--profile", folder / "p.toml", "--config", folder / "s.toml"]


def run(*words):
    result = CliRunner().invoke(app, [*map(str, words)], catch_exceptions=True)
    error = result.exception
    if error and not isinstance(error, SystemExit) and type(error).__name__ != "InputError":
        raise error
    return result.stdout.splitlines(), result.stderr.splitlines(), str(error)


def count_calls(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *it, **named: calls.append(1) or real(*it, **named))
    return calls


def both_ways(monkeypatch, *words):
    with monkeypatch.context() as patch:
        patch.setattr(columns, "is_ordinary", lambda *it: False)
        plain = run(*words)
    monkeypatch.setattr(bulk, "FEWEST_ROWS", 100)
    one_by_one = count_calls(monkeypatch, Vehicle, "update")
    by_columns = run(*words)
    assert by_columns[1:] == plain[1:]
    assert by_columns[0] == plain[0]
    return plain, len(one_by_one)


@pytest.mark.parametrize("seed", range(24))
def test_columns_give_what_rows_give(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(bulk_rows, "BLOCK_ROWS", (37, 150, 8192, 8192, 8192)[seed % 5])
    monkeypatch.setattr(streams, "_CHUNK", (300, 2000, 1 << 16)[seed // 5 % 3])
    both_ways(monkeypatch, *COMMANDS[seed % len(COMMANDS)], *experiment(seed, tmp_path))


def watched_log(seed, folder):
    """A clean one, whose few changes leave much to skip."""
    chance = random.Random(seed)
    spells = {
        "speed": ((25, 25, 12, 0.5), 5),
        "surrounding": ((0, 6), 4),
        "ttc": ((9, 9, 9, 3, 2.5), 2),
        "gaze": (("road", "road", "away", "mirror", "away", "closed", ""), 0.9 + seed % 2 * 2),
        "hands_on": ((0, 1, ""), 3),
        "automation": (("off", "off", "automated"), 6),
    }
    row, lines = {name: it[0][0] for name, it in spells.items()}, []
    for step in range(1200):
        row |= {k: chance.choice(it) for k, (it, s) in spells.items() if chance.random() < 0.1 / s}
        lines.append(",".join(map(str, (step / 10, 0, *row.values()))))
    (folder / "a.csv").write_text("\n".join(["t,accel_long," + ",".join(spells), *lines]))
    (folder / "s.toml").write_text(
        "scoring.tactical_above = 2.5\nalerts.takeover_after_warning = 1.7\n"
        f"[driver]\nhands_off = 2\nlost_after = 1.5\nmany_glances = 3\nlong_glance = {1 + seed}\n"
        "afresh_after = 1\nperclos = 0.5\nclear_after = 0.3\nrespond_within = 1\n"
    )
    return [folder / "a.csv", "--config", folder / "s.toml"]


@pytest.mark.parametrize("seed", range(8))
def test_watchers_miss_nothing_while_they_are_idle(seed, tmp_path, monkeypatch):
    watched = count_calls(monkeypatch, Vehicle, "follow")
    both_ways(monkeypatch, "score", *["--alerts"] * (seed % 3 == 2), *watched_log(seed, tmp_path))
    assert 0 < len(watched) < 1200


@pytest.mark.parametrize(
    ("story", "alert"),
    [
        ([(0.5, "road")] * 53 + [(12, "road")] * 30, '"warning","event":"raised","t":5.3'),
        (
            [(25, "away")] * 32 + [(25, "")] * 3 + [(25, "closed")] * 2 + [(25, "away")] * 60,
            '"takeover","event":"raised","t":6.0',
        ),
    ],
    ids=["moving off", "an alert that cleared unanswered"],
)
def test_an_alert_that_comes_out_of_calm_is_on_time(story, alert, tmp_path, monkeypatch):
    lines = (f"{step / 10},{speed},0,{gaze}\n" for step, (speed, gaze) in enumerate(story))
    (tmp_path / "a.csv").write_text("t,speed,accel_long,gaze\n" + "".join(lines))
    (tmp_path / "s.toml").write_text(
        "scoring.tactical_above = 2.5\ndriver.clear_after = 0.3\nalerts.repeat_interval = 2.3"
    )
    words = "score", "--alerts", tmp_path / "a.csv", "--config", tmp_path / "s.toml"
    (out, *_), one_by_one = both_ways(monkeypatch, *words)
    assert (one_by_one, alert in "".join(out)) == (0, True)


def calm_log(path, spoil=lambda row, line: line):
    lines = (f"{row / 50};{20 + row / 1000};9.5;road".replace(".", ",") for row in range(2000))
    path.write_text("t;speed;ttc;gaze\n" + "\n".join(map(spoil, range(2000), lines)) + "\n")
    return path


def test_a_bad_row_costs_only_that_row(tmp_path, monkeypatch):
    log = calm_log(tmp_path / "a.csv", lambda row, it: it + "?" * (row % 100 == 50))
    parsed = count_calls(monkeypatch, Source, "reading")
    watched = count_calls(monkeypatch, Vehicle, "follow")
    (out, said, _), one_by_one = both_ways(monkeypatch, "score", log)
    assert (len(out), said[-1]) == (2000, "2,000 samples taken; 20 values or objects dropped")
    assert one_by_one == 0
    assert len(parsed) - 2000 < 25
    assert len(watched) < 150


def test_numbers_with_exponents_are_written_alike(tmp_path, monkeypatch):
    rows = "".join(f"{row * 2e-5:.5f},20\n" for row in range(200))
    (tmp_path / "a.csv").write_text("t,speed\n" + rows)
    (out, *_), one_by_one = both_ways(monkeypatch, "score", "--format", "csv", tmp_path / "a.csv")
    assert (one_by_one, out[2].split(",")[1]) == (0, "2e-05")


@pytest.mark.parametrize("mark", [".", ",", None])
def test_decimals_are_those_of_float(mark):
    chance = random.Random(1)
    cells = [
        "".join(chance.choices("0123456789" * 4 + "0000..,,--+e _", k=chance.randrange(19)))
        for _ in range(20_000)
    ]
    ends = np.cumsum([len(it) + 1 for it in cells]) - 1
    text = np.frombuffer(";".join([*cells, ""]).encode(), np.uint8)
    found = decimals(text, ends - [*map(len, cells)], ends, mark).tolist()
    plain = re.compile(rf"-?(?=.?\d)(?!.{{16}})\d*{f'[{mark}]?' if mark else ''}\d*")
    expected = [float(it.replace(",", ".")) if plain.fullmatch(it) else nan for it in cells]
    assert [*map(repr, found)] == [*map(repr, expected)]


def test_the_report_is_the_same(tmp_path, monkeypatch):
    words, pages = experiment(4, tmp_path), []
    for fewest in (10**9, 100):
        monkeypatch.setattr(bulk, "FEWEST_ROWS", fewest)
        run("report", "-o", tmp_path / "r.html", *words)
        pages.append((tmp_path / "r.html").read_text().splitlines())
    assert pages[0] == pages[1]


def test_without_numpy_rows_are_read_one_by_one(tmp_path, monkeypatch):
    monkeypatch.setattr(bulk.importlib.util, "find_spec", lambda name: None)
    assert both_ways(monkeypatch, "score", calm_log(tmp_path / "a.csv"))[1] == 2000
