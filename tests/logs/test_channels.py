"""One signal a row, and Torque's two speeds."""

from itertools import pairwise

import pytest
from typer.testing import CliRunner

from monitor.cli import app
from monitor.errors import InputError
from tests.support.logs import CASES, column, new_vehicle, read, save


def alerts(log):
    car = new_vehicle()
    return [alert for it in log.readings for alert in car.update(it.sample)]


def long(tmp_path, *rows, header='"SECONDS";"PID";"VALUE";"UNITS";'):
    lines = [";".join(f'"{cell}"' for cell in row) + ";" for row in rows]
    return save(tmp_path / "log.csv", "\n".join([header, *lines]) + "\n")


@pytest.mark.parametrize(
    "profile",
    [
        None,
        "obd",
        'fields.speed = "Vehicle speed"',
        'fields.speed.where.pid = "vehicle speed"',
        'fields.t = "SECONDS"\nfields.speed = { from = "VALUE", where.PID = "Vehicle speed" }',
    ],
)
def test_car_scanner_gives_a_sample_for_each_speed(tmp_path, profile):
    log = read(save(tmp_path / "a.csv", (CASES / "long_format.csv").read_bytes()), profile)
    assert column(log, "speed") == pytest.approx([50 / 3.6] * 12)
    assert (log.problems, log.notes) == ([], "")
    assert log.layout.unread == ["Coolant temperature (°C)", "Engine RPM (rpm)"]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('"VALUE"', 'several signals.*where = { "PID" = "Vehicle speed" }'),
        ('{ where.PID = "Vehicle sped" }', "no row has.*nearest signal is 'Vehicle speed'"),
        ('{ where.PIT = "x" }', "needs a column 'PIT', but the nearest is 'PID'"),
        ('{ where.PID = "Coolant temperature" }', "'°C' is not a unit of speed"),
    ],
)
def test_the_coolant_is_no_speed(tmp_path, entry, message):
    path = save(tmp_path / "a.csv", (CASES / "long_format.csv").read_bytes())
    with pytest.raises(InputError, match=message):
        read(path, f'fields.t = "SECONDS"\nfields.speed = {entry}')


def test_signals_under_unknown_titles_are_not_mixed_in_silence(tmp_path):
    rows = [(n, "Tempo" if n % 2 else "Wasser", 20 if n % 2 else 90) for n in range(8)]
    path = long(tmp_path, *rows, header="Zeit;Was;Wert")
    profile = 'fields.t = "Zeit"\nfields.speed.from = "Wert"\n'
    assert "'Was' takes turns among" in read(path, profile).notes
    assert column(read(path, profile + 'fields.speed.where.Was = "Tempo"'), "speed") == [20] * 4


def test_the_speed_is_found_late_in_any_language_and_changing_units(tmp_path):
    others = [(n / 100, "Speed (GPS)", 18, "km/h") for n in range(30)]
    speeds = [(1, "Velocidade do veículo", 36, "km/h"), (2, "Velocidade do veículo", 10, "mph")]
    log = read(long(tmp_path, *others, *speeds), files={"look_ahead": 5})
    assert column(log, "speed") == pytest.approx([10, 4.4704])
    assert column(read(long(tmp_path, *others)), "speed") == [5] * 30
    with pytest.raises(InputError, match=r'where = \{ "PID" = "Nopeus" \}'):
        read(long(tmp_path, (0, "Lämpö", 90, "°C"), (0, "Nopeus", 36, "km/h")))


@pytest.mark.parametrize("order", [lambda row: row[0], lambda row: row[1]], ids=["time", "signal"])
def test_other_fields_join_as_signals_do(tmp_path, order):
    rows = [(t, "speed", 10, "m/s") for t in (0, 0.4, 0.8)]
    rows += [(0, "ax", 0.5, "g"), (0.1, "lanes", 3, ""), (0.5, "d", 9, "m"), (0.7, "dv", -1, "")]
    profile = """fields.accel_long.where.signal = "ax"
    [[objects]]
    fields = { gap.where.signal = "d", rel_speed = "dv" }
    constants.lane_offset = 0"""
    log = read(long(tmp_path, *sorted(rows, key=order), header="t;signal;value;unit"), profile)
    assert column(log, "accel_long") == [4.903325, 4.903325, None]
    assert column(log, "lanes") == [None, 3, None]
    assert [it and it[0]["gap"] for it in column(log, "objects")] == [None, None, 9]


@pytest.mark.parametrize("header", ["SECONDS;PID;VALUE;UNITS", "time;signal;value;unit"])
@pytest.mark.parametrize("name", ["Vehicle speed", "VehSpd"])
def test_a_starter_profile_finds_the_speed_among_the_signals(tmp_path, header, name):
    rows = [(n, *it) for n in range(9) for it in [(name, 36, "km/h"), ("Oil", 90, "°C")]]
    path, profile = long(tmp_path, *rows, header=header), tmp_path / "my.toml"
    result = CliRunner().invoke(app, ["check", str(path), "--write-profile", str(profile)])
    assert result.exit_code == 0
    assert column(read(path, profile), "speed") == [10] * 9


def test_where_keeps_vehicles_apart(tmp_path):
    rows = [(0, "a", "ttc", 2), (0, "b", "speed", 5), (0, "a", "speed", 9)]
    log = read(long(tmp_path, *rows, header="t;vehicle;signal;value"))
    assert [(it["vehicle"], it.get("ttc")) for it in log.samples] == [("b", None), ("a", 2)]
    path = long(tmp_path, (0, 2, 5, 1.5), (0, "1.0", 9, ""), header="t;car;speed;ttc")
    log = read(path, "fields.speed.where.car = 1")
    assert (column(log, "speed"), column(log, "ttc")) == ([9], [None])


def test_the_axes_of_a_speed_may_be_chosen_rows_or_signals(tmp_path):
    path = long(tmp_path, (0, "lead", 6, 8), (0, "ego", 3, 4), header="t;who;vx;vy")
    profile = 'fields.speed.magnitude = ["vx", "vy"]\n'
    assert column(read(path, profile + 'fields.speed.where.who = "ego"'), "speed") == [5]
    path = long(tmp_path, (0, "vx", 3), (0, "vy", 4), header="t;signal;value")
    assert column(read(path, profile), "speed") == [5]


def test_where_is_never_ignored(tmp_path):
    path = save(tmp_path / "a.jsonl", '{"t": 0, "speed": 1, "id": 2}')
    for profile in ("fields.speed", "fields.t", "[[signals]]\nfields.t"):
        with pytest.raises(InputError, match="where is"):
            read(path, f"{profile}.where.id = 1")


def torque(tmp_path, rows):
    """Each row has the time, that of the fix, the GPS speed in m/s and the OBD's in km/h."""
    lines = ["GPS Time, Device Time,GPS Speed (Meters/second),Speed (OBD)(km/h)"]
    lines += [
        f"Mon Mar 03 10:00:{fix:02} GMT 2025,03-Mar-2025 10:00:{t:06.3f},{gps},{obd}"
        for t, fix, gps, obd in rows
    ]
    return save(tmp_path / "trackLog.csv", "\n".join(lines) + "\n")


def test_a_frozen_fix_raises_no_warning():
    log = read(CASES / "torque_stale_gps.csv")
    assert (column(log, "speed"), alerts(log)) == ([16, 17, 18, 31, 31, 31, 31], [])
    assert "the GPS fix stands still in 17 rows" in log.notes


def test_a_fix_may_be_repeated_until_the_next_is_due(tmp_path):
    rows = [(n / 4, n // 4, 20, "-") for n in range(12)]
    assert len(read(torque(tmp_path, rows)).samples) == 12
    rows = [(n / 4, fix, 20, "-") for n, fix in enumerate([0] * 8 + [2] * 4)]
    assert len(read(torque(tmp_path, rows)).samples) == 5


def test_the_gps_stands_in_where_the_obd_drops_out():
    log = read(CASES / "torque_obd_drops.csv")
    assert column(log, "speed") == pytest.approx([33.3] * 20, abs=0.04)
    assert "stands in for the OBD speed in 16 rows" in log.notes


def test_a_stand_in_makes_no_step_and_a_frozen_one_is_none(tmp_path):
    rows = [(n, n, 30, 120 if n in (12, 14, 40, 41) else "-") for n in range(55)]
    speeds = column(log := read(torque(tmp_path, rows)), "speed")
    assert (len(speeds), speeds[0], speeds[27], alerts(log)) == (55, 30, 30, [])
    assert speeds[12:15] == pytest.approx([120 / 3.6] * 3)
    assert max(abs(a - b) for a, b in pairwise(speeds)) < 0.34
    rows = [(n, 0, 30, 108 if n < 4 else "-") for n in range(9)]
    assert len(read(torque(tmp_path, rows)).samples) == 4


def test_a_stand_in_keeps_real_braking_and_the_profiles_word(tmp_path):
    path = torque(tmp_path, [(0, 0, 20, 75), (1, 1, 20, 255), (2, 2, 12, "-"), (3, 3, 0, "-")])
    assert column(read(path, "missing = [255]"), "speed") == pytest.approx(
        [20.83, 20.75, 12.67, 0], abs=0.01
    )
    assert len(read(path, 'missing = [255]\nfields.speed = "Speed (OBD)"').samples) == 1


def test_a_later_header_must_not_move_the_speed(tmp_path):
    text = (
        "Device Time,Speed (OBD)(km/h),Engine RPM(rpm)\n10:00:00,36,900\n"
        "Device Time,Speed (OBD)(km/h),Fuel(%)\n10:00:01,36,50\n"
    )
    assert column(read(save(tmp_path / "a.csv", text)), "speed") == [10, 10]
    text += "Device Time,Engine RPM(rpm),Speed (OBD)(km/h)\n10:00:02,90,36\n"
    with pytest.raises(InputError, match=":5: a new header moves the columns"):
        read(save(tmp_path / "a.csv", text))


def test_markers_between_two_speeds_each_get_a_row(tmp_path):
    rows = ["0,speed,9", "0.2,marker,a", "0.3,marker,b", "1,speed,9", "2,speed,9", "3,speed,9"]
    log = read(save(tmp_path / "log.csv", "\n".join(["t,signal,value", *rows])))
    assert [it.sample.marker for it in log.readings] == [None, "a", "b", None]


def test_columns_that_differ_only_in_their_unit_are_two_signals(tmp_path):
    rows = [(n, "ego", 72, 0.5) for n in range(3)]
    path = long(tmp_path, *rows, header="t;who;lateral (km/h);lateral (m)")
    profile = (
        'fields.speed = { from = "lateral (km/h)", where.who = "ego" }\n'
        'fields.lane_position = { from = "lateral (m)", where.who = "ego" }'
    )
    assert read(path, profile).samples[0] == {"t": 0, "speed": 20, "lane_position": 0.5}
