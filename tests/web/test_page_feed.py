"""What the live page is told, and what it may cost the service."""

import asyncio
import json
import socket
import time

from monitor import Settings
from monitor.service.engine import Engine
from monitor.web import page_view
from monitor.web.alert_history import AlertHistory
from monitor.web.page_feed import Feed, Viewer
from monitor.web.trials import Trials
from tests.support.drives import calm, overwhelmed, struggling
from tests.support.web import Site, about_to_crash, braking_before, most_in_one_turn, serving


def names(update):
    return [row["name"] for row in update["fleet"]["rows"]]


async def test_the_worst_come_first_and_silence_is_not_recovery():
    async with serving(brake_ahead={"enabled": True}) as site:
        site.fleet.telemetry("broken", b"{", time.perf_counter())
        site.send("parked", calm(2))
        site.send("fine", calm(2))
        site.send("follower", calm(2))
        site.send("braking", braking_before("follower"))
        site.send("vanished", overwhelmed(2))
        site.send("warned", struggling(2))
        site.send("taken-over", overwhelmed(2))
        site.send("crashing", about_to_crash())
        for name in ("parked", "vanished"):
            site.silence(name, 5)
        update = await site.update()
    assert names(update) == [
        *("crashing", "taken-over", "follower", "warned", "vanished"),
        *("braking", "fine", "parked", "broken"),
    ]
    assert update["vehicle"]["name"] == "crashing"
    assert (update["fleet"]["counts"]["warning"], update["fleet"]["counts"]["silent"]) == (2, 3)


async def test_a_long_list_is_cut_but_any_vehicle_can_be_chosen():
    async with serving({"page_vehicles": 2}) as site:
        for name, stretch in (("a", calm), ("b", struggling), ("c", calm), ("d", overwhelmed)):
            site.send(name, stretch(2))
        update = await site.update("c")
        assert (names(update), update["fleet"]["known"]) == (["d", "b"], 4)
        assert [point[1:] for point in update["vehicle"]["trace"]] == [[7, 7, True]]
        assert (await site.update("nobody"))["vehicle"] is None
        assert (await site.get("/page/events", params={"vehicle": "<b>"}))[0] == 400


async def test_the_page_follows_another_vehicle_only_when_that_is_clearly_worse():
    async with serving() as site:
        site.send("first", calm(2))
        await site.update()
        site.send("second", calm(2, visibility="fair"))
        slightly = await site.update()
        site.send("second", struggling(2), start=2)
        clearly = await site.update()
    assert (names(slightly)[0], slightly["vehicle"]["name"]) == ("second", "first")
    assert clearly["vehicle"]["name"] == "second"


async def test_limits_are_those_of_the_settings_and_of_the_speed():
    conditions = {"ttc": {"reduced_below": 3}, "density": {"enabled": False}}
    async with serving(conditions=conditions) as site:
        site.send("car", calm(1, speed=31))
        shown = {it["name"]: it for it in (await site.update())["vehicle"]["conditions"]}
    limits = {name: (it["improved"], it["reduced"]) for name, it in shown.items()}
    assert limits["ttc"] == ([">", 5.5], ["<", 3])
    assert limits["accel_long"] == (None, [">", 1.13])
    assert limits["available_lanes"] == (["≥", 3], ["≤", 1])
    assert limits["visibility"] == (["≤", "good"], ["≥", "poor"])
    assert (shown["ttc"]["known"], shown["ttc"]["value"]) == (True, None)  # nothing is closing
    assert (shown["lane"]["known"], shown["density"]["enabled"]) == (False, False)


async def test_the_road_is_mirrored_with_the_traffic_and_radar_tracks_get_no_ttc():
    beside = [{"gap": 0, "rel_speed": 0, "lateral": -3.5}]
    async with serving(traffic={"keep": "left"}) as site:
        site.send("fused", calm(1, lanes=3, lane=1, objects=beside))
        site.send("radar", calm(1, sensor="radar", objects=beside))
        fused, radar = [(await site.update(it))["vehicle"]["traffic"] for it in ("fused", "radar")]
    assert (fused["road"], radar["road"]) == ([-2, 0], None)
    assert [(it["side"], it["surrounding"]) for it in fused["objects"]] == [(-1, True)]
    assert (radar["raw"], radar["objects"][0]["surrounding"]) == (True, False)


async def test_the_first_sample_command_has_the_prefix_and_no_password():
    settings = {"broker": "mqtt://user:hunter2@127.0.0.1:1", "prefix": "my lab"}
    async with serving(**settings) as site:
        update = await site.update()
    assert "hunter2" not in str(update)
    assert "@127.0.0.1:1/my lab/my-car/telemetry'" in update["fleet"]["setup"]["one_sample"]
    assert update["fleet"]["setup"]["demo_cars"].startswith("HPRS_PREFIX='my lab' hprs demo")


async def test_the_history_is_bounded_keeps_what_is_active_and_forgets_who_left():
    site = Site(Engine(Settings()), None, None)
    history = AlertHistory(site.fleet, keep=4)
    site.send("car", *[overwhelmed(2), struggling(4)] * 6)
    episodes = [(it.kind, it.ended) for it in history.episodes("car")]
    assert episodes == [("warning", None), *[("takeover", "cleared")] * 3]
    assert history.raised("car", "takeover") == 6
    site.silence("car", 5)
    assert history.episodes("car")[0].ended == "lost"
    site.silence("car", 100)
    history.forget_evicted()
    assert (history.episodes("car"), history.raised("car", "takeover")) == ((), 0)


async def shown(feed, vehicle):
    with feed.viewer(vehicle) as viewer:
        await feed.update()
        return json.loads((await anext(viewer)).removeprefix(b"data: "))


async def test_a_trace_reaches_back_no_further_than_the_history():
    site = Site(Engine(Settings()), None, None)
    feed = Feed(site.engine, AlertHistory(site.fleet, 10), Trials(site.fleet, site.engine.settings))
    site.send("car", calm(1))
    site.fleet.members["car"].scored_at -= Settings().http.page_history + 1
    await feed.update()
    site.send("car", calm(1), start=1)
    assert len((await shown(feed, "car"))["vehicle"]["trace"]) == 1


async def test_a_fault_in_one_update_does_not_end_the_page(monkeypatch, caplog):
    row = page_view.row

    def fails_once(*_):
        monkeypatch.setattr(page_view, "row", row)
        raise ZeroDivisionError

    monkeypatch.setattr(page_view, "row", fails_once)
    async with serving() as site:
        site.send("car", calm(1))
        assert names(await site.update()) == ["car"]
    assert "missed an update" in caplog.text


async def test_a_slow_page_holds_only_the_newest_update():
    viewer = Viewer(None)
    for event in (b"1", b"2", b"3"):
        viewer.offer(event)
    assert await anext(viewer) == b"3"


async def test_pages_are_limited_and_a_closed_one_frees_its_place():
    async with serving({"page_clients": 1}) as site:
        async with site.client.get("/page/events"):
            status, text = await site.get("/page/events")
            assert (status, "http.page_clients" in text) == (429, True)
        await site.until("/page/events", 200)


async def test_a_page_that_stops_reading_holds_up_no_other_and_is_dropped():
    async with serving({"page_clients": 2, "page_vehicles": 500, "send_timeout": 1}) as site:
        for number in range(500):
            site.send(f"car-{number:060}", calm(0.1))
        loop = asyncio.get_running_loop()
        with socket.socket() as frozen:
            frozen.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            frozen.setblocking(False)
            await loop.sock_connect(frozen, ("127.0.0.1", site.port))
            await loop.sock_sendall(frozen, b"GET /page/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert b" 200 " in await loop.sock_recv(frozen, 100)
            async with site.client.get("/page/events") as lively:
                received = bytearray()

                async def keep_reading():
                    async for data in lively.content.iter_any():
                        received.extend(data)

                reading = asyncio.create_task(keep_reading())
                await site.until("/page/events", 429)
                await site.until("/page/events", 200)
                assert not reading.done()
                reading.cancel()
    assert received.count(b"data: ") > 4  # more than the frozen one's buffers hold


async def test_an_update_at_a_thousand_vehicles_lets_the_loop_turn(monkeypatch):
    site = Site(Engine(Settings()), None, None)
    for number in range(1000):
        site.send(f"car-{number}", calm(0.1))
    feed = Feed(site.engine, AlertHistory(site.fleet, 10), Trials(site.fleet, site.engine.settings))
    calls, rank = [], page_view.rank
    monkeypatch.setattr(page_view, "rank", lambda *args: calls.append(1) or rank(*args))
    await feed.update()
    assert calls == []  # nobody is looking
    with feed.viewer(None):
        assert await most_in_one_turn(feed.update(), calls) <= 250
    assert len(calls) == 1000


async def test_a_glance_between_two_updates_is_drawn_and_old_ones_go():
    async with serving() as site:
        site.send("blind", calm(1))
        site.send("car", calm(2, gaze="road"), calm(0.1, gaze="mirror"), calm(1, gaze="road"))
        spans = (await site.update("car"))["vehicle"]["cabin"]["spans"]
        assert (spans["mirror"], spans["road"]) == ([[1.1, 1]], [[3.1, 1.1], [1, 0]])
        site.send("car", calm(70, hands_on=False, automation="automated"), start=3.1)
        shown = (await site.update("car"))["vehicle"]
        assert {fact: it for fact, it in shown["cabin"]["spans"].items() if it} == {
            fact: [[60, 0]] for fact in ("no_gaze", "hands_off", "automated")
        }
        assert shown["camera_lost"]
        site.send("car", calm(1), start=500)
        for name in ("car", "blind"):
            assert (await site.update(name))["vehicle"]["cabin"] is None


async def test_a_lost_alert_says_whether_the_camera_or_the_drive_went():
    async with serving() as site:
        for name in ("camera", "silence", "jump"):
            site.send(name, calm(2, gaze="closed"))
        site.send("camera", calm(11), start=2)
        site.silence("silence", 5)
        site.send("jump", calm(1), start=100)
        for name in ("camera", "silence", "jump"):
            (episode,) = (await site.update(name))["vehicle"]["episodes"]
            assert (episode["ended"], episode["unseen"]) == ("lost", name == "camera")
