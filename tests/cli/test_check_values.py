import pytest
from typer.testing import CliRunner

from monitor.cli import app
from monitor.offline.distributions import KEPT, Numbers


def values(tmp_path, charset="utf-8"):
    rows = [
        f"{n / 10},{10 + n / 10},0.5,,{'0.1' * (n < 50)},{'away' if n % 4 else 'road'},"
        f'"[{{""gap"": {30 + n / 10}, ""rel_speed"": 1, ""lane_offset"": 0}}]"'
        for n in range(100)
    ]
    path = tmp_path / "drive.csv"
    path.write_text("\n".join(["t,speed,throttle,lane_position,steering,gaze,objects", *rows]))
    text = CliRunner(charset=charset).invoke(app, ["check", str(path)]).stdout
    lines = text.partition("\nValues")[2].partition("\nConditions")[0].splitlines()[1:]
    return {it[12:28].strip(): " ".join(it[28:].split()) for it in lines}


def test_each_field_in_a_unit_that_people_know(tmp_path):
    found = values(tmp_path)
    figures, _, line = found.pop("speed").rpartition(" ")
    assert figures == "100% 36 53.8 71.6 km/h"
    assert (line[0], line[-1], len(line), sorted(line)) == ("▁", "█", 24, list(line))
    assert found == {
        "throttle": "100% 50 50 50 % never changes",
        "steering": "50.0% 5.73 5.73 5.73 deg never changes",
        "lane_position": "0% no value",
        "gaze": "100% away 75.0%, road 25.0%",
        "lead's gap": f"100% 30 35 39.9 m {line}",
        "lead's rel_speed": "100% 3.6 3.6 3.6 km/h never changes",
    }


@pytest.mark.parametrize("charset", ["ascii", "cp1252", "cp437"])
def test_a_console_without_blocks_gets_a_sparkline_too(tmp_path, charset):
    line = values(tmp_path, charset)["speed"].split()[-1]
    assert (line[0], line[-1], len(set(line))) == ("_", "#", 8)


def test_a_long_log_keeps_its_extremes_its_median_and_its_holes():
    numbers, count = Numbers(), 8 * KEPT
    for start in range(0, count, 1000):
        numbers.add([None if n >= count / 2 else n for n in range(start, start + 1000)])
    assert (numbers.known, numbers.least, numbers.greatest) == (count / 2, 0, count / 2 - 1)
    assert numbers.median == pytest.approx(count / 4, rel=0.03)
    assert [it is None for it in numbers.means_over_time(5)] == [False, False, False, True, True]
