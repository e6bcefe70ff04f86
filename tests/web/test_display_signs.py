"""What the service tells a driver's display."""

import asyncio
import contextlib
import json
import time

import pytest
from pydantic import ValidationError

from monitor import Settings
from monitor.alerts.kinds import BY_URGENCY
from monitor.web.alert_history import AlertHistory
from monitor.web.display import feed
from monitor.web.display.files import display_files
from monitor.web.display.signs import LEVELS, Signs
from tests.support.drives import calm, overwhelmed, struggling
from tests.support.web import about_to_crash, braking_before, serving


class Cab:
    """A vehicle that drives on from where it was, and its display's sign."""

    def __init__(self, site):
        self.site, self._t = site, 0
        site.engine.link = object()
        self._signs = Signs("car", site.engine, AlertHistory(site.fleet, 10))
        site.fleet.publisher.alert_taps.append(lambda it: self._signs.take(it))

    def drive(self, *stretches):
        self.site.send("car", *stretches, start=self._t)
        self._t += sum(map(len, stretches)) / 10
        return self.sign()

    def sign(self, now=0):
        return self._signs.current(now).name


@contextlib.asynccontextmanager
async def in_cab(**settings):
    async with serving(**settings) as site:
        yield Cab(site)


async def next_event(reply):
    async with asyncio.timeout(10):
        return await reply.content.readuntil(b"\n\n")


def test_every_kind_has_a_sign_in_its_order_with_words_and_a_symbol():
    assert tuple(name for name in LEVELS if name in BY_URGENCY) == BY_URGENCY
    display = Settings().display
    page = display_files(display)["index.html"].decode()
    symbols = {name for it in page.split('data-for="')[1:] for name in it.split('"')[0].split()}
    assert symbols == {*LEVELS, "no_service"} == set(dict(display.words)) - {"touch"}


@pytest.mark.parametrize(
    "display", [{"words": {"hazard": " "}}, {"words": {"calm": "x" * 81}}, {"language": 'de"'}]
)
def test_words_that_could_not_be_shown_are_refused(display):
    with pytest.raises(ValidationError):
        Settings(display=display)


@pytest.mark.parametrize(
    ("stretch", "sign"),
    [
        (calm(2), "calm"),
        (struggling(2), "warning"),
        (overwhelmed(2), "takeover"),
        (overwhelmed(2) + about_to_crash(), "hazard"),
        (struggling(3.5, gaze="away"), "distraction"),
        (calm(2, gaze="closed"), "drowsiness"),
        (calm(17, gaze="road", hands_on=False), "hands_off"),
        (calm(1, gaze="road") + calm(11), "no_eyes"),
    ],
)
@pytest.mark.parametrize("warnings", ["on", "off"])
async def test_the_most_urgent_thing_is_shown_unless_the_trial_is_silent(stretch, sign, warnings):
    async with in_cab() as cab:
        assert cab.sign() == "no_vehicle"
        assert cab.drive(calm(0.5, labels={"warnings": warnings})) == "starting"
        assert cab.drive(calm(1), stretch) == (sign if warnings == "on" else "calm")
        link, cab.site.engine.link = cab.site.engine.link, None
        assert cab.sign() == "no_broker"
        cab.site.engine.link = link
        cab.site.silence("car", 5)
        assert cab.sign() == "no_vehicle"


async def test_hard_braking_is_shown_to_the_follower_alone():
    async with in_cab(brake_ahead={"enabled": True}) as cab:
        assert cab.drive(calm(2), braking_before("behind")) == "calm"
        cab.site.send("ahead", calm(2), braking_before("car"))
        assert cab.sign() == "brake_ahead"


async def test_the_hand_back_waits_behind_a_hazard_and_then_has_its_whole_time():
    async with in_cab(hazard={"clear_after": 8}) as cab:
        assert cab.drive(overwhelmed(2), about_to_crash(), calm(6)) == "hazard"
        assert cab.sign(now=100) == "hazard"
        assert cab.drive(calm(4)) == "hand_back"
        assert [cab.sign(now=3.9), cab.sign(now=4)] == ["hand_back", "calm"]


async def test_a_takeover_that_is_lost_or_was_silent_hands_nothing_back():
    async with in_cab() as cab:
        assert cab.drive(overwhelmed(2)) == "takeover"
        cab.site.send("car", calm(2), start=100)
        assert cab.sign() == "calm"
    async with in_cab() as cab:
        silent = overwhelmed(2, labels={"warnings": "off"})
        cab.site.send("car", silent, calm(6))
        cab.site.send("car", calm(1, labels={"warnings": "on"}), start=8)
        assert cab.sign() == "calm"


@pytest.mark.parametrize("labels", [{"warnings": "off"}, {"Warnings": "OFF"}, {"warnings": False}])
async def test_silence_begins_before_the_next_sample_and_ends_with_the_label(labels):
    async with in_cab() as cab:
        assert cab.drive(struggling(2)) == "warning"
        cab.site.fleet.hear("car", json.dumps({"labels": labels}).encode(), time.perf_counter())
        assert cab.sign() == "calm"
    async with in_cab() as cab:
        assert cab.drive(struggling(2, labels=labels)) == "calm"
        assert cab.drive(struggling(1, labels={"warnings": "on"})) == "warning"


async def test_an_alert_is_pushed_at_once_and_a_silent_one_sends_nothing(monkeypatch):
    monkeypatch.setattr(feed, "_LOOK_EVERY", 600)
    monkeypatch.setattr(feed, "_HEARTBEAT", 600)
    async with in_cab() as cab:
        cab.drive(calm(2, labels={"participant": "P07"}))
        async with cab.site.client.get("/driver/car/events") as reply:
            when_calm = await next_event(reply)
            cab.drive(overwhelmed(2, labels={"participant": "P07", "warnings": "off"}))
            assert cab.site.engine.stats.alerts["takeover", "raised"] == 1
            async with cab.site.client.get("/driver/car/events") as second:
                assert await next_event(second) == when_calm
            cab.drive(overwhelmed(1, labels={"participant": "P07", "warnings": "on"}))
            event = await next_event(reply)
            assert json.loads(event.removeprefix(b"data: "))["name"] == "takeover"
            assert b"P07" not in when_calm + event


async def test_bad_ids_and_too_many_displays_are_refused():
    async with serving({"page_clients": 1}) as site:
        assert (await site.get("/driver/a%20b"))[0] == 400
        assert (await site.get("/driver/a%20b/events"))[0] == 400
        async with site.client.get("/page/events"), site.client.get("/driver/a/events") as first:
            assert first.status == 200
            async with site.client.get("/driver/b/events") as second:
                assert second.status == 429
                assert "http.page_clients" in await second.text()
        await site.until("/driver/b/events", 200)
