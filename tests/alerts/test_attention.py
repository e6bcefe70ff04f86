"""Driver stories: watch(look("road", 2), look("away", 3.5), look("road", 3))."""

import random
from pathlib import Path

import pytest

from monitor import Monitor, Settings
from tests.support.approaches import Car, approach, hazards
from tests.support.drives import CALM, OVERWHELMED, events, times
from tests.support.processes import hprs, json_lines


def look(gaze, seconds, **fields):
    return [(seconds, {"gaze": gaze, **fields})]


def road(seconds, **fields):
    return look("road", seconds, **fields)


def away(seconds, **fields):
    return look("away", seconds, **fields)


def closed(seconds, **fields):
    return look("closed", seconds, **fields)


def unknown(seconds, **fields):
    return look(None, seconds, **fields)


class Story(list):
    """The alerts, with all `updates` beside them."""

    def at(self, kind, event="raised"):
        return pytest.approx(times(self, kind, event), abs=1.01 / self.rate)

    def course(self, kind):
        return events(self, kind, ignoring="repeated")

    def causes(self, kind):
        return [it.causes for it in self if (it.kind, it.event) == (kind, "raised")]

    def states(self):
        states = [update.state.driver for update in self.updates]
        return [it for at, it in enumerate(states) if not at or it != states[at - 1]]


@pytest.fixture(params=[10, 60, 250])
def watch(request):
    def watch(*parts, **settings):
        story, monitor = Story(), Monitor(settings=Settings(**settings))
        story.rate, story.updates, step, end = request.param, [], 0, 0
        for seconds, fields in (stretch for part in parts for stretch in part):
            end += seconds
            while (t := step / story.rate) < end - 1e-9:
                story.updates.append(monitor.update({"t": round(t, 4), **CALM, **fields}))
                story += story.updates[-1].alerts
                step += 1
        return story

    return watch


@pytest.mark.parametrize("where", ["away", "mirror"])
def test_a_glance_is_long_from_3_s_and_forgiven_after_2(watch, where):
    assert watch(road(1), look(where, 2.95), road(1)) == []
    story = watch(road(1), look(where, 3.5), road(2.5))
    assert (story.at("distraction"), story.at("distraction", "cleared")) == ([4], [6.5])
    assert story.causes("distraction") == [("long_glance",)]
    assert story.states() == ["attentive", "distracted", "attentive"]


def test_a_dropout_does_not_end_a_glance_but_a_longer_one_does(watch):
    assert watch(away(1.5), unknown(0.3), away(1.4)).at("distraction") == [3]
    assert watch(away(1.5), unknown(0.4), away(1.4)) == []


@pytest.mark.parametrize("seconds", [0.1, 0.3, 0.4, 0.9])
def test_closed_eyes_end_no_glance(watch, seconds):
    assert watch(away(1.5), closed(seconds), away(1.6)).at("distraction") == [3]


def test_a_driver_who_nods_is_warned_and_then_relieved():
    alerts = json_lines(
        hprs("score", Path(__file__).parent / "cases/nodding.csv", "--alerts").stdout
    )
    assert [(it["kind"], it["t"], it["causes"]) for it in alerts if it["event"] == "raised"] == [
        ("distraction", 5, ["long_glance"]),
        ("takeover", 8, ["unresponsive"]),
    ]


def first_alerts(rate, parts):
    """The time of the first alert of each kind, for pairs of a gaze and its seconds."""
    monitor, raised, step, end = Monitor(), {}, 0, 0
    for gaze, seconds in parts:
        end += seconds
        while (t := step / rate) < end:
            for alert in monitor.update({"t": round(t, 4), **CALM, "gaze": gaze}).alerts:
                raised.setdefault(alert.kind, alert.t)
            step += 1
    return raised


@pytest.mark.parametrize("seed", range(4))
def test_time_off_the_road_counts_however_away_and_closed_alternate(seed):
    chance = random.Random(seed)
    for _ in range(30):
        rate, longest = chance.choice([10, 20, 25, 30, 60, 120]), chance.choice([0.1, 0.5, 1, 6])
        parts, first = [], chance.randrange(2)
        while sum(seconds for _, seconds in parts) < 7:
            gaze = "closed" if len(parts) % 2 == first else chance.choice(["away", "mirror"])
            parts.append((gaze, chance.uniform(longest / 10, longest)))
        raised = first_alerts(rate, [("road", 2), *parts])
        slack = 0.3 * (not first) + 3 / rate  # it may begin with a blink
        assert min(raised.values()) <= 5 + slack, (rate, parts)
        assert raised.get("distraction", 5) >= 5, (rate, parts)
        assert 8 <= raised["takeover"] <= 8 + slack, (rate, parts)


@pytest.mark.parametrize("rate", [10, 25, 60])
def test_ordinary_blinks_and_glances_raise_nothing(rate):
    chance, parts = random.Random(rate), []
    for _ in range(40):
        parts += [("road", chance.uniform(2.2, 6)), ("closed", chance.uniform(0.1, 0.4))]
        parts += [("away", chance.uniform(0.3, 2)), ("closed", 0.2)] * (chance.random() < 0.4)
    assert first_alerts(rate, parts) == {}


def test_closures_count_among_many_glances_from_their_start_but_blinks_do_not(watch):
    story = watch(*[closed(0.8), road(0.6), away(1.6), road(0.6)] * 5)
    assert (story.at("distraction"), story.causes("distraction")) == ([14.8], [("many_glances",)])
    assert watch(*[closed(0.3), road(0.6), away(1.9), road(0.6)] * 5) == []


def test_a_sleeper_is_not_also_distracted_and_keeps_their_own_limit(watch):
    story = watch(road(1), closed(12), road(4), driver={"asleep_after": 9})
    assert (story.course("distraction"), story.at("takeover")) == ([], [10])


def test_nor_does_it_start_one_or_upset_the_state(watch):
    assert watch(road(1), closed(0.3), away(2.9), road(1)) == []
    story = watch(*[road(1.7), closed(0.3), road(1), unknown(0.3)] * 3)
    assert (story, story.states()) == ([], ["attentive"])


def test_a_look_at_the_road_ends_a_glance_but_a_trackers_flicker_does_not(watch):
    assert watch(away(2), road(0.1), away(2)) == []
    story = watch(*[away(1.01), road(0.03), away(0.06)] * 6)
    assert (story.at("distraction"), story.at("takeover")) == ([3], [6])


def test_10_s_of_glances_in_30_are_many(watch):
    assert watch(*[away(2.4), road(1)] * 4) == []
    story = watch(*[away(2.4), road(1)] * 5, road(4))
    assert (story.at("distraction"), story.causes("distraction")) == ([14], [("many_glances",)])
    assert (story.at("distraction", "cleared"), story.course("takeover")) == ([20], [])


def test_2_s_on_the_road_start_the_count_afresh_even_with_a_blink(watch):
    glances = [away(2.4), road(0.2)] * 3
    assert watch(*glances, road(0.8), closed(0.2), road(0.9), *glances) == []
    assert watch(*glances, road(1.7), *glances).course("distraction") == ["raised"]


def test_glances_older_than_30_s_are_forgotten(watch):
    assert watch(*[away(0.8), road(1.9)] * 14) == []


def test_hands_may_leave_the_wheel_for_15_s(watch):
    assert watch(road(14.9, hands_on=False), road(1, hands_on=True)) == []
    free = [unknown(7, hands_on=False), unknown(0.3), unknown(8.2, hands_on=False)]
    story = watch(*free, unknown(2.2, hands_on=True))
    assert (story.at("distraction"), story.at("distraction", "cleared")) == ([15], [17.5])
    assert (story.causes("distraction"), story.course("takeover")) == ([("hands_off",)], [])


def test_eyes_closed_for_1_s_are_a_microsleep(watch):
    assert watch(road(1), closed(0.95), road(1)) == []
    story = watch(road(1), closed(0.5), unknown(0.3), closed(0.5), road(2.5))
    assert (story.at("drowsiness"), story.at("drowsiness", "cleared")) == ([2], [4.3])
    assert story.causes("drowsiness") == [("eyes_closed",)]
    assert story.states() == ["attentive", "drowsy", "attentive"]


def test_perclos_is_over_15_percent_of_a_minute(watch):
    assert watch(*[closed(0.8), road(5.2)] * 13) == []
    story = watch(*[closed(0.8), road(0.7)] * 12)
    assert 16.7 <= times(story, "drowsiness", "raised")[0] <= 16.8
    assert story.causes("drowsiness") == [("perclos",)]


def test_a_sleeper_gets_a_takeover_that_stands_until_they_watch_the_road(watch):
    assert watch(closed(5.95), road(1)).course("takeover") == []
    stopped = {"speed": 0, "automation": "automated"}
    story = watch(closed(6.5), away(4, **stopped), road(3.5, **stopped))
    assert (story.at("takeover"), story.causes("takeover")) == ([6], [("unresponsive",)])
    assert 13.5 <= times(story, "takeover", "cleared")[0] <= 13.7
    assert story.states()[:3] == ["attentive", "drowsy", "unresponsive"]


def test_the_eyes_have_3_s_to_answer_an_alert(watch):
    assert watch(away(5.95), road(1)).course("takeover") == []
    assert watch(away(5.5), road(0.2), away(2.5)).course("takeover") == []
    assert watch(away(4), closed(0.6), away(1.6)).at("takeover") == [6]
    many = [away(2.4), road(0.5)] * 4
    assert watch(*many, away(2), closed(0.6), away(1)).at("takeover") == [15]


def test_no_takeover_is_cleared_while_the_gaze_is_off_the_road(watch):
    start = road(2, **OVERWHELMED)
    [usual] = times(watch(start, road(4)), "takeover", "cleared")
    assert watch(start, road(2.5), away(2), road(1)).at("takeover", "cleared") == [6.5]
    assert watch(start, unknown(4)).at("takeover", "cleared") == [usual]
    assert watch(start).causes("takeover") == [("scrambled",)]


@pytest.mark.parametrize(
    ("start", "kind"),
    [(away(4), "distraction"), (closed(4), "drowsiness"), (closed(7), "takeover")],
)
def test_a_lost_camera_is_no_recovery(watch, start, kind):
    assert watch(start, unknown(9.5)).course(kind) == ["raised"]
    story = watch(start, road(1), unknown(12))
    assert (story.course(kind), story.states()[-1]) == (["raised", "lost"], None)
    assert story.at(kind, "lost") == [start[0][0] + 11]
    assert [it.reason for update in story.updates for it in update.problems] == ["gaze_lost"]


def test_a_lost_camera_is_neither_attentive_nor_grounds_for_a_takeover(watch):
    assert watch(road(1, hands_on=True), unknown(1, hands_on=True)).states() == ["attentive", None]
    story = watch(away(4), unknown(5))
    assert (story.course("takeover"), story.states()[-1]) == ([], "distracted")
    assert watch(away(4), road(1), unknown(3), road(2.5)).at("distraction", "cleared") == [10]
    assert watch(away(4), unknown(5), away(0.2)).at("takeover") == [9]
    story = watch(unknown(11))
    assert (story.states(), any(it.problems for it in story.updates)) == ([None], False)


def test_alerts_begin_at_20_kmh_but_slowing_ends_none(watch):
    slow, fast = {"speed": 19.9 / 3.6}, {"speed": 20 / 3.6}
    story = watch(away(7, **slow), closed(7, **slow))
    assert (story, "unresponsive" in story.states()) == ([], True)
    assert watch(away(3.2, **fast), away(2.5, **slow)).course("distraction") == ["raised"]


def test_while_automated_the_driver_may_look_away_but_not_sleep(watch):
    assert watch(away(0.1, automation="automated"), away(8)) == []
    assert watch(away(3.2, automation="assisted")).at("distraction") == [3]
    assert watch(closed(6.2, automation="automated")).at("takeover") == [6]
    story = watch(away(8, automation="automated"), away(3.2, automation="off"))
    assert (story.at("distraction"), story.at("takeover")) == ([8], [11])


@pytest.mark.parametrize(("kmh", "limit"), [(50, 3.5), (49, 6), (20, 6)])
def test_the_addw_preset(watch, kmh, limit):
    def glance(seconds):
        return watch(away(seconds, speed=kmh / 3.6), driver={"rule": "addw"})

    assert (glance(limit - 0.05), glance(limit + 0.15).at("distraction")) == ([], [limit])


def test_switched_off_it_sees_nothing(watch):
    story = watch(closed(7), driver={"enabled": False})
    assert (story, story.states()) == ([], [None])


def test_a_new_drive_starts_with_a_clean_slate():
    monitor = Monitor()
    for step in range(70):
        monitor.update({"t": step / 10, "speed": 25, "gaze": "closed"})
    assert [(it.kind, it.event) for it in monitor.end_drive()] == [
        ("takeover", "lost"),
        ("drowsiness", "lost"),
    ]
    update = monitor.update({"t": 7, "speed": 25, "gaze": False})
    assert (update.alerts, update.state.driver) == ((), "attentive")


def test_the_guard_allows_more_time_while_the_eyes_are_off_the_road_and_a_second_after():
    def raised_at(gaze):
        samples = approach(20, Car(gap=150))
        return hazards([it | {"gaze": gaze(it["t"])} for it in samples])[0].t

    usual = raised_at(lambda t: "road")
    assert (
        raised_at(lambda t: None)
        == raised_at(lambda t: "closed" if 3.4 < t < 3.7 else "road")
        == usual
    )
    assert raised_at(lambda t: "away") == pytest.approx(usual - 0.7)
    assert raised_at(lambda t: "away" if t < usual - 1.5 else "road") == pytest.approx(usual - 0.7)
    assert raised_at(lambda t: "away" if t < usual - 1.9 else "road") == usual


def test_a_tracker_that_flickers_at_250_hz_takes_bounded_memory():
    monitor, chance = Monitor(), random.Random(1)
    for step in range(250 * 70):
        gaze = chance.choice(["away", "closed"])
        monitor.update({"t": step / 250, "speed": 25, "gaze": gaze})
    [attention] = (it for it, _ in monitor._vehicle._watchers if hasattr(it, "unresponsive"))
    assert 1000 < len(attention._closures._window._ends) <= 3072
