"""The watch on the driver rests while the eyes stay on the road. That must change nothing."""

import random

import pytest

from monitor import Monitor, Settings
from monitor.alerts.attention import Attention

GAZES = ("road", "road", "road", "away", "mirror", "closed", None)
DRIVERS = (
    {},
    {"hands_off": 1, "long_glance": 0.5, "many_glances": 1, "respond_within": 0.5},
    {"perclos": 0.05, "perclos_window": 10, "asleep_after": 2},
    {"afresh_after": 0.001, "clear_after": 0, "long_glance": 0.3, "flicker": 0.2, "blink": 0.3},
)


def story(seed):
    chance, step, told = random.Random(seed), 0, []
    monitor = Monitor(settings=Settings(driver=DRIVERS[seed % len(DRIVERS)]))
    for _ in range(80):
        driver = {"gaze": chance.choice(GAZES), "hands_on": chance.choice((True, False, None))}
        for _ in range(chance.choice((1, 2, 3, 8, 30))):
            update = monitor.update({"t": (step := step + 1) / 10, "speed": 25, **driver})
            told.append((update.state.driver, [(it.kind, it.event) for it in update.alerts]))
    return told


@pytest.mark.parametrize("seed", range(16))
def test_a_watch_that_never_rests_says_the_same(seed, monkeypatch):
    resting = story(seed)
    assert len({state for state, _ in resting}) > 2
    monkeypatch.setattr(Attention, "_is_settled", property(lambda _: False, lambda *_: None))
    assert story(seed) == resting
