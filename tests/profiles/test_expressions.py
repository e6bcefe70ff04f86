import asyncio
import gc
import json
import pickle
import tracemalloc

import pytest

from monitor import Settings
from monitor.errors import InputError
from monitor.profiles.keys import KeyMapping
from monitor.profiles.lines import toml_text
from monitor.profiles.model import Profile, load_profile
from monitor.service.bus_profile import BusProfile
from monitor.service.engine import Engine
from tests.support.logs import column, read, save
from tests.support.tools import wait_until


def line(field, text, more=""):
    return f"fields.{field} = {{ expr = {toml_text(text)}{more} }}\n"


@pytest.fixture(params=["csv", "jsonl"])
def reads(request, tmp_path):
    """Reads the same records as a table or as JSON."""

    def run(records, profile, **settings):
        rows = [",".join("" if it is None else str(it) for it in r.values()) for r in records]
        rows = [",".join(records[0]), *rows] if request.param == "csv" else map(json.dumps, records)
        return read(save(tmp_path / f"a.{request.param}", "\n".join(rows)), profile, **settings)

    return run


def settings_with(tmp_path, profile):
    return Settings(profile=str(save(tmp_path / "p.toml", profile)))


ROW = {
    "t": 0, "speed": 1, "a": 3, "b": 4, "zero": 0, "empty": None, "word": "phone", "off": False,
    "Lead X (m)": 7, "min": 2, "µ": 0.5, "area": "none", "id": "007", "clock": "00:00:05",
}  # fmt: skip


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("hypot(a, b) - abs(-a) * 2 + b / 8", -0.5),
        ("b // a + b % a + min(a, b, min) + max(a, b)", 8),
        ("sin(zero) + cos(zero) + atan2(zero, a) + µ", 1.5),
        ("col('Lead X (m)') - col('lead x (m)') + A", 3),
        ("1 if 2 < a <= 3 and not off or empty else 2", 1),
        ("(a > 1) + (b > 1)", 2),
        ("(word in ['radio', 'phone']) + (a not in (1, 2)) + ('ho' in word)", 3),
        ("(area == 'none') + (id == '007') + (off == 'false') + (off == False)", 4),
        ("clock - 1", 4),
        ("a if b\n else empty", 3),
        ("8", 8),
        *((it, None) for it in ("None", "empty", "empty * 0", "a / zero", "a % zero", "a // zero")),
        *((f"1 if {it} else 2", None) for it in ("empty", "not empty", "empty != 1", "empty or a")),
        ("1 if empty in [1] else 2", None),
        ("1 if (None if a else 1) else 2", None),
        ("min(a, empty)", None),
        ("1 if 1e299 * 1e299 * zero > 0 else 2", None),
    ],
)
def test_the_value_of_an_expression(reads, text, value):
    log = reads([ROW], 'fields.t = "t"\nfields.speed = "speed"\n' + line("accel_lat", text))
    assert (column(log, "accel_lat"), log.problems, log.notes) == ([value], [], "")


@pytest.mark.parametrize("text", ["word * 1e9", "word % a", "1 if word else 2", "word > 1"])
def test_a_text_used_as_a_number_is_reported(reads, text):
    log = reads([{"t": 0, "speed": 1, "word": "%999999999d", "a": 1}], line("accel_lat", text))
    assert column(log, "accel_lat") == [None]
    assert "%999999999d" in log.problems[0][1]


def test_keys_apply_to_the_result_and_missing_to_the_inputs(reads):
    profile = (
        "missing = [-1]\n"
        + line("speed", "a * 12", ', unit = "km/h", scale = 2, offset = 1')
        + line("gaze", "a + b", ', values = { 7 = "away" }')
        + line("accel_lat", "a - b")
        + line("accel_long", "code + 2")
        + line("ttc", "code")
        + line("brake", "a > 2")
        + line("vehicle", "'car' + id")
        + 'labels.participant.expr = "id if a else None"\nlabels.lap.expr = "b // 2"'
    )
    [sample] = reads([{"t": 0, "a": 3, "b": 4, "code": -1, "id": "007"}], profile).samples
    assert sample == {
        "t": 0, "speed": 21, "gaze": "away", "accel_lat": -1, "brake": True, "vehicle": "car007",
        "labels": {"participant": "007", "lap": "2"},
    }  # fmt: skip


@pytest.mark.parametrize(
    ("text", "why"),
    [
        *((it, "not allowed") for it in ("a.b", "a[0]", "9**9**9", "1 << 99", "lambda: 1", "[1]")),
        *((it, "not allowed") for it in ("[a for a in b]", "f'{a}'", "(a := 1)", "a is None")),
        *((it, "not allowed") for it in ("().__class__()", "max(*a, 1)", "max(a, key=b)")),
        ("__import__('os')", "no function"),
        ("hypto(a, b)", "did you mean hypot"),
        ("'a' * 1000000000", "is a text"),
        ("'%999999999d' % 1", "is a text"),
        ("9" * 400, "no number"),
        ("b'a'", "no number"),
        ("atan2(a)", "needs 2 arguments"),
        ("col(a)", "one name in quotes"),
        ("a == None", "empty input is unknown"),
        ("a = 1", "cannot be read"),
        ("Lead X - 1", r"col\('Lead X"),
        ("a\0", "null bytes"),
        ("-" * 999 + "1", "nested"),
        ("1+" * 400 + "1", "nested"),
        ("(" * 400 + "1" + ")" * 400, "nested"),
        ("a" * 1001, "1,000 characters"),
        ("+".join(["rate(a)"] * 9), "over 8 rates"),
    ],
)
def test_a_mistake_is_named_when_the_profile_loads(tmp_path, text, why):
    with pytest.raises(InputError, match=f"fields.speed.expr: .*{why}"):
        load_profile(settings_with(tmp_path, line("speed", text)))


OBJECT = "[[objects]]\nconstants.lane_offset = 0\n"


@pytest.mark.parametrize(
    ("profile", "why"),
    [
        (line("speed", "a", ', from = "a"'), "from or expr, not both"),
        ('labels.a = { from = "a", expr = "a" }', "from or expr, not both"),
        (line("t", "rate(a)"), "cannot give it"),
        (OBJECT + 'each = "a"\nfields.gap = "g"\n' + line("speed", "rate(g)"), "needs fields.id"),
        ((OBJECT + line("gap", "a") + line("speed", "a")) * 51, "over 100 expressions"),
    ],
    ids=range(5),
)
def test_an_expression_in_the_wrong_place_is_refused(tmp_path, profile, why):
    with pytest.raises(InputError, match=why):
        load_profile(settings_with(tmp_path, profile))


def test_joined_texts_are_limited(reads):
    text = "1 if " + "+".join(["word"] * 40) + " == 'a' else 2"
    log = reads([{"t": 0, "speed": 1, "word": "w" * 500}], line("accel_lat", text))
    assert column(log, "accel_lat") == [None]


def test_a_misspelt_name_is_told_with_the_nearest(reads):
    log = reads([{"t": 0, "speed": 1, "a": 1, "lateral_g": 1}], line("accel_lat", "a * latral_g"))
    assert "'latral_g'" in log.notes
    assert "the nearest is 'lateral_g'" in log.notes


def test_a_header_s_unit_is_not_passed_over_in_silence(tmp_path):
    path = save(tmp_path / "a.csv", "t,v (km/h)\n0,36\n")
    assert "give the result's unit" in read(path, line("speed", "abs(v)")).notes
    log = read(path, line("speed", "abs(v)", ', unit = "km/h"'))
    assert (column(log, "speed"), log.notes, log.layout.unread) == ([10], "", [])


def test_a_profile_reaches_worker_processes():
    profile = Profile.model_validate({"fields": {"speed": {"expr": "rate(x) + y"}}})
    keys, limits = KeyMapping(pickle.loads(pickle.dumps(profile))), Settings().limits
    parsed = keys.parse(b'[{"t": 0, "x": 0, "y": 1}, {"t": 1, "x": 2, "y": 1}]', limits)
    assert parsed[1].sample.speed == 3


def test_a_rate_starts_with_each_drive_and_ignores_late_and_repeated_rows(reads):
    rows = [
        (10, 0, None), (11, 2, 2), (11, 99, 2), (10.5, 99, 2), (12, 5, 3), (13, None, None),
        (14, 7, 1), (17.1, 8, None), (18.1, 9, 1), (1, 0, None), (2, 4, 4),
    ]  # fmt: skip
    log = reads([{"t": t, "speed": 1, "x": x} for t, x, _ in rows], line("accel_lat", "rate(x)"))
    assert column(log, "accel_lat") == [it for *_, it in rows]


def test_a_rate_goes_on_in_a_branch_that_is_not_chosen_and_may_be_nested(reads):
    records = [{"t": t * 1000, "speed": 1, "x": t * t} for t in range(4)]
    profile = 'fields.t.unit = "ms"\n' + line("accel_lat", "rate(x) if t == 3000 else 0")
    log = reads(records, profile + line("accel_long", "rate(rate(x))"))
    assert column(log, "accel_lat") == [0, 0, 0, 5]
    assert column(log, "accel_long") == [None, None, 2, 2]


def test_each_vehicle_has_its_own_rate_and_a_first_row_is_skipped(reads):
    records = [
        {"t": t / 10, "vehicle": name, "x": 100 * v + v * t / 10, "steering": 0}
        for t in range(300)
        for name, v in (("a", 5), ("b", 8))
    ]
    log = reads(records, line("speed", "rate(x)"))
    assert column(log, "speed") == pytest.approx([5, 8] * 299)
    assert (log.skipped, log.problems) == (2, [])


def test_looking_ahead_in_a_table_does_not_disturb_a_rate(tmp_path):
    path = save(tmp_path / "a.csv", "t,x,steering\n0,0,0\n0.1,1,0\n0.2,3,0\n")
    assert column(read(path, line("speed", "rate(x)")), "speed") == [10, 20]


def test_an_object_s_rate_follows_its_id(reads):
    rows = [(0, 1, 40), (1, 1, 38), (2, 2, 70), (3, 2, 71)]
    profile = OBJECT + 'fields.gap = "g"\nfields.id = "lead"\n' + line("rel_speed", "rate(g)")
    log = reads([{"t": t, "speed": 9, "lead": lead, "g": g} for t, lead, g in rows], profile)
    assert [it and it[0]["rel_speed"] for it in column(log, "objects")] == [None, -2, None, 1]
    assert not log.problems


def test_each_object_of_a_list_has_its_own_rate(tmp_path):
    lists = [[("a", 40), ("b", 10)], [("b", 11), ("a", 38)]]
    records = [
        {"t": t, "speed": 9, "radar": [{"id": name, "pos": {"x": x}} for name, x in it]}
        for t, it in enumerate(lists)
    ]
    profile = OBJECT + 'each = "radar"\nfields.id = "id"\n' + line("gap", "col('pos.x') - 1")
    profile += line("rel_speed", "rate(col('pos.x'))")
    first, second = column(read(save(tmp_path / "a.json", json.dumps(records)), profile), "objects")
    assert first is None
    assert [(it["gap"], it["rel_speed"]) for it in second] == [(10, 1), (37, -2)]


def test_rates_take_bounded_memory_however_many_vehicles_come():
    settings = Settings(limits={"vehicles": 10})
    fields = {"speed": {"expr": "rate(x) if t else 1"}, "marker": {"expr": "'go'"}}
    keys = KeyMapping(Profile.model_validate({"fields": fields}), settings, only_named=False)

    def held_after(numbers):
        for it in numbers:
            keys.parse_record({"t": 0, "x": 0}, settings.limits, f"car{it}")
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        assert -held_after(range(200)) + held_after(range(200, 1200)) < 30_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("topic", ["hprs/{vehicle}/telemetry", "sim/{vehicle}"])
async def test_on_the_bus_vehicles_are_told_apart_by_their_topics(tmp_path, topic):
    topic = topic.replace("hprs/", Settings().prefix + "/")
    engine = Engine(settings_with(tmp_path, f'topic = "{topic}"\n' + line("speed", "rate(x)")))
    for t in range(3):
        for name, v in (("a", 5), ("b", 8)):
            payload = json.dumps({"t": t, "x": v * (t + 10)}).encode()
            engine.receive(topic.format(vehicle=name), payload, False)
    await asyncio.to_thread(wait_until, lambda: engine.stats.taken == 4)
    speeds = {name: it.vehicle.drive.sample.speed for name, it in engine.fleet.members.items()}
    assert speeds == {"a": 5, "b": 8}


def test_on_the_bus_a_marker_that_holds_is_given_once(tmp_path):
    settings = settings_with(tmp_path, line("marker", "'request' if t >= 2 else None"))
    intake, marked = BusProfile(settings), []
    for t in (1.8, 2, 1.9, 2.1, 5, 0, 2.5):
        for name in "ab":
            payload = json.dumps({"t": t, "speed": 1}).encode()
            [(sample, _)] = intake.parser(name)(payload, settings.limits)
            marked += [(name, t)] * bool(sample.marker)
    assert marked == [("a", 2), ("b", 2), ("a", 2.5), ("b", 2.5)]


def test_a_second_sender_s_expressions(tmp_path):
    profile = "[[signals]]\n" + line("gaze", "'away' if abs(rate(yaw)) > 30 else 'road'")
    profile += '[[signals]]\ntopic = "lid/{vehicle}"\n' + line("gaze", "'closed' if lid > 1 else 0")
    settings = settings_with(tmp_path, profile)
    intake = BusProfile(settings)

    def gaze(vehicle, **record):
        [parse] = intake.usual_signals(vehicle)
        return parse(json.dumps(record).encode(), settings.limits).values["gaze"]

    said = [gaze(name, t=t, yaw=yaw) for name, t, yaw in (("a", 0, 0), ("b", 0, 50), ("a", 1, 50))]
    assert [*said, gaze("b", t=1, yaw=50)] == [None, None, "away", "road"]
    [(_, parse)] = intake.route_signals("lid/a", b"3.1")
    assert parse(b"3.1", settings.limits).values["gaze"] == "closed"
