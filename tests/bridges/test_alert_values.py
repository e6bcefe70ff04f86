import time

import pytest

from monitor import Monitor, Settings
from monitor.alerts.kinds import KINDS
from monitor.bridges.alert_values import AlertValues
from monitor.bus.topics import OFFLINE
from monitor.parsing import parse_sample

CLEAR, CRASH = {"ttc": None}, {"ttc": 0.5}


class Loop:
    """A real monitor whose messages reach `AlertValues`, on a clock that the test moves."""

    def __init__(self):
        self.now = self.t = 0.0
        self.monitor = Monitor()
        self.alert_values = AlertValues("ego", Settings(), lambda: self.now)

    def drive(self, seconds, fields, *, heard=True, pace=1, skew=0):
        """Returns the messages, whether they were heard or not."""
        messages = []
        for _ in range(round(seconds * 10)):
            self.now, self.t = self.now + 0.1 / pace, round(self.t + 0.1, 6)
            sample = {"t": self.t, "speed": 25} | fields
            self.alert_values.sent(parse_sample(sample, Settings().limits).sample)
            result = self.monitor.update(sample)
            sent_at = {"sent_at": time.time() + skew}
            news = [(it.kind, it.model_copy(update=sent_at)) for it in result.alerts]
            news += [("state", result.state)] * (round(self.t * 10) % 5 == 1)
            messages += news
            if heard:
                self.hear(news)
        return messages

    def hear(self, messages):
        for leaf, it in messages:
            self.alert_values.receive(f"hprs/v1/ego/{leaf}", it.model_dump_json().encode(), False)

    def __getitem__(self, name):
        return self.alert_values.current([name])[0]


@pytest.fixture
def loop():
    return Loop()


def test_nothing_is_known_until_the_drive_has_warmed_up(loop):
    loop.drive(0.8, CLEAR)
    assert loop.alert_values.current() == [-99, -1, -1, -1, -1, -1, -1]
    loop.drive(1, CLEAR)
    assert (loop["warning"], loop["takeover"], loop["hazard"]) == (0, 0, 0)
    assert loop["hprs"] == loop.alert_values.state.hprs_window


@pytest.mark.parametrize("skew", [0, -3600, 3600])
def test_an_alert_stands_until_it_is_cleared_whatever_the_clocks_say(loop, skew):
    loop.drive(0.1, CRASH, skew=skew)
    assert loop["hazard"] == 1
    loop.drive(5, CRASH, skew=skew)
    seen = []
    for _ in range(40):
        loop.drive(0.1, CLEAR, skew=skew)
        seen.append(loop["hazard"])
    assert seen == sorted(seen, reverse=True)
    assert (seen[0], seen[-1]) == (1, 0)


@pytest.mark.parametrize("fields", [CLEAR, CRASH])
def test_a_silent_service_is_no_all_clear_nor_are_its_delayed_messages(loop, fields):
    loop.drive(2, fields)
    delayed = loop.drive(0.9, fields, heard=False, skew=-4)
    loop.drive(3.5, fields, heard=False)
    assert (loop["hprs"], loop["hazard"]) == (-99, -1)
    loop.hear(delayed)
    assert (loop["hprs"], loop["hazard"]) == (-99, -1)


def test_a_lost_alert_is_unknown(loop):
    raised = next(it for leaf, it in loop.drive(2, CRASH) if leaf == "hazard")
    loop.hear([("hazard", raised.model_copy(update={"event": "lost"})), ("hazard", raised)])
    assert loop["hazard"] == -1


@pytest.mark.parametrize("next_t", [0, 100])
def test_a_lost_alert_is_forgotten_once_the_next_drive_has_warmed_up(loop, next_t):
    loop.drive(8, CRASH)
    loop.t = next_t
    assert ("hazard", "lost") in [(k, it.event) for k, it in loop.drive(0.1, CLEAR) if k in KINDS]
    loop.drive(0.8, CLEAR)
    assert loop["hazard"] == -1
    loop.drive(0.3, CLEAR)
    assert loop["hazard"] == 0


def test_a_state_from_before_an_alert_was_lost_is_no_all_clear(loop):
    earlier = [it for it in loop.drive(2, CLEAR) if it[0] == "state"][-1]
    raised = next(it for leaf, it in loop.drive(0.3, CRASH) if leaf == "hazard")
    loop.hear([("hazard", raised.model_copy(update={"event": "lost"})), earlier])
    assert loop["hazard"] == -1


def test_an_alert_that_was_missed_is_no_all_clear(loop):
    loop.drive(2, CLEAR)
    loop.hear([it for it in loop.drive(0.6, CRASH, heard=False) if it[0] == "state"])
    assert loop["hazard"] == -1


def test_a_service_that_goes_offline_knows_nothing(loop):
    loop.drive(2, CRASH)
    loop.alert_values.receive("hprs/v1/_service/old/status", OFFLINE.encode(), True)
    assert loop["hazard"] == 1
    loop.alert_values.receive("hprs/v1/_service/one/status", OFFLINE.encode(), False)
    assert (loop["hazard"], loop["warning"]) == (-1, -1)


def test_a_slow_simulator_stays_known_between_states(loop):
    loop.drive(2, CLEAR)
    for _ in range(20):
        loop.drive(0.1, CLEAR, pace=0.1)
        assert loop["warning"] == 0


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, [-1, -1, -1]),
        ({"objects": []}, [0, -1, -1]),
        ({"hands_on": True}, [-1, 0, -1]),
        ({"gaze_yaw": 0, "gaze_pitch": 0, "hands_on": True}, [-1, 0, -1]),
        ({"gaze": "road", "hands_on": True}, [-1, 0, 0]),
    ],
)
def test_a_kind_that_the_input_cannot_raise_is_unknown(loop, fields, expected):
    loop.drive(2, fields)
    assert loop.alert_values.current(["hazard", "distraction", "drowsiness"]) == expected
