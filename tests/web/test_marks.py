"""`POST /vehicles/{vehicle}/marks`: its guards, and the trials that a script runs through it."""

import asyncio
import contextlib
import json
import urllib.request
import warnings

import pytest

from monitor import measure
from monitor.parsing import SIGNALS
from monitor.service.recorder import recording
from monitor.web import server
from tests.support.drives import calm, samples, struggling
from tests.support.processes import hprs
from tests.support.tools import wait_until
from tests.support.web import serving

ROUTE, TOKEN = "/vehicles/car/marks", "open:sesame-42"
GO, END = {"marker": "go"}, {"labels": {"trial": "(idle)"}}
DISCARD = {"marker": "(discard trial)"}
JSON = {"Content-Type": "application/json"}


def start(participant="P1", condition="fog", **others):
    labels = {"participant": participant, "condition": condition, "trial": "(next)"}
    return {"labels": labels | others}


async def post(site, marks, headers=None, route=ROUTE):
    body = marks if isinstance(marks, bytes) else json.dumps(marks)
    async with site.client.post(route, data=body, headers=JSON | (headers or {})) as reply:
        return reply.status, await (reply.json() if reply.ok else reply.text())


async def refusal(site, marks, headers=None):
    """Its status, once it is sure that nothing came of the request."""
    status, _ = await post(site, marks, headers)
    assert site.fleet.senders.get("car") is None
    assert not site.engine.outbox
    return status


@pytest.mark.parametrize("others", [SIGNALS - {"labels", "marker"}, {"t", "speed", "Marker", "id"}])
async def test_nothing_but_labels_and_markers_is_taken(others):
    async with serving({"marks_per_second": 1000}) as site:
        assert await refusal(site, GO | {"gaze": "road"}) == 400
        for name in others:
            assert await refusal(site, GO | {name: None}) == 400


async def test_a_bad_request_is_refused_whole_and_told_why():
    async with serving() as site:
        for marks, why in [
            (b"{", "unreadable JSON"),
            (b"\xff\xfe\x00", "unreadable JSON"),
            (b"[" * 5000, "unreadable JSON"),
            ([GO], "send an object"),
            ({}, "send an object"),
            ({"marker": ""}, "1 to 200"),
            (start() | {"marker": "x" * 201}, "1 to 200"),
            (GO | {"labels": None}, "labels are an object"),
            (GO | {"labels": {"a": "x" * 129}}, "labels"),
            (GO | {"labels": {"a": ["b"]}}, "labels"),
        ]:
            assert await refusal(site, marks) == 400
            assert why in (await post(site, marks))[1]
        assert await refusal(site, DISCARD) == 409
        assert (await post(site, GO, route="/vehicles/a+b/marks"))[0] == 400


async def test_other_sites_are_refused():
    async with serving() as site:
        own = f"http://127.0.0.1:{site.port}"
        for origin in ("http://lab.example", "null", "", "http://127.0.0.1:1", f"{own}.example"):
            assert await refusal(site, GO, {"Origin": origin}) == 403
        for kind in ("text/plain", "application/x-www-form-urlencoded", "text/plain; a=/json"):
            assert await refusal(site, GO, {"Content-Type": kind}) == 415
        async with site.client.options(ROUTE, headers={"Origin": "http://lab.example"}) as reply:
            assert "Access-Control-Allow-Origin" not in reply.headers
        assert (await post(site, GO, {"Origin": own}))[0] == 200


async def test_a_site_that_points_its_name_at_loopback_is_refused():
    async with serving({"token": TOKEN}) as site:
        headers = {"Host": "lab.example", "Origin": "http://lab.example"}
        assert await refusal(site, GO, headers | {"Authorization": f"Bearer {TOKEN}"}) == 403


async def test_beyond_loopback_it_is_read_only_without_a_token(monkeypatch):
    monkeypatch.setattr(server, "is_loopback", lambda address: False)
    async with serving() as site:
        assert await refusal(site, GO) == 403
        assert "http.token" in (await post(site, GO))[1]
        assert "http.token" in json.loads((await site.get("/page/panel"))[1])["read_only"]
    async with serving({"token": TOKEN}) as site:
        assert await refusal(site, GO) == 401
        assert (await post(site, GO, {"Authorization": f"Bearer {TOKEN}"}))[0] == 200


async def test_through_a_proxy_it_is_read_only_without_a_token():
    async with serving({"allowed_hosts": ["lab.example"]}) as site:
        assert await refusal(site, GO, {"Host": "lab.example"}) == 403
        assert (await post(site, GO))[0] == 200


async def test_the_size_is_limited_and_the_largest_valid_request_fits():
    async with serving() as site:
        assert await refusal(site, json.dumps(GO).encode() + b" " * (16 << 10)) == 413
        labels = {chr(0x4E00 + it) * 64: "霧" * 128 for it in range(16)}
        body = json.dumps({"labels": labels, "marker": "霧" * 200}, ensure_ascii=False).encode()
        assert (await post(site, body))[0] == 200
        assert site.fleet.marking.waiting("car")[0] == labels


async def test_the_rate_is_limited_and_other_sites_cannot_use_it_up():
    async with serving({"marks_per_second": 2}) as site:
        for _ in range(10):
            await post(site, GO, {"Origin": "http://lab.example"})
        statuses = [(await post(site, GO))[0] for _ in range(30)]
        assert statuses[:4] == [200] * 4
        assert statuses.count(429) > 15
        assert len(site.fleet.marking.waiting("car")[1]) == statuses.count(200)
        async with asyncio.timeout(30):
            while (await post(site, GO))[0] != 200:  # noqa: ASYNC110
                await asyncio.sleep(0.05)


class Session:
    """A script and a simulator, in front of a service that records."""

    def __init__(self, site):
        self.site, self._t = site, 0

    async def post(self, marks):
        status, answer = await post(self.site, marks)
        assert status == 200, answer
        return answer

    async def drive(self, stretch):
        for sample in samples(stretch, start=self._t):
            self.site.engine.receive("hprs/v1/car/telemetry", json.dumps(sample).encode(), False)
        self._t += len(stretch) / 10
        while self.site.engine.inbox.messages:  # noqa: ASYNC110
            await asyncio.sleep(0)

    async def listed(self):
        return (await self.site.update("car"))["trials"][::-1]


@contextlib.asynccontextmanager
async def session(folder):
    async with serving(drives={"silence": 120}) as site, recording(site.engine, folder):
        yield Session(site)


def measured(folder, *columns):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        rows = [tuple(row[it] for it in columns) for row in measure(folder)]
    return rows, [str(it.message).partition(": ")[2] for it in said]


async def test_idle_time_is_no_trial_and_a_repeat_is_its_own(tmp_path):
    async with session(tmp_path) as it:
        await it.drive(calm(3))
        for seconds in (2, 4):
            await it.post(start(warnings="off"))
            await it.drive(struggling(seconds))
            idle = await it.post(END)
            await it.drive(calm(9))
        listed = await it.listed()
    assert idle["labels"] == {"trial": "(idle)", "participant": "P1", "warnings": "off"}
    assert measured(tmp_path, "trial", "seconds") == ([("1", 1.9), ("2", 3.9)], [])
    assert [(it["seconds"], it["alerts"]) for it in listed] == [
        (1.9, {"warning": 1}),
        (3.9, {"warning": 1}),
    ]


async def test_numbers_go_on_from_any_senders_and_never_repeat(tmp_path):
    async with session(tmp_path) as it:
        await it.drive(calm(0.1, labels={"trial": "7"}))
        answers = await asyncio.gather(*(it.post(start()) for _ in range(3)))
        assert {answer["labels"]["trial"] for answer in answers} == {"8", "9", "10"}
        it.site.silence("car", 1e6)
        assert "car" not in it.site.fleet.members
        answer = await it.post(start())
        assert (answer["labels"]["trial"], answer["driving"]) == ("11", False)


@pytest.mark.parametrize("steps", ["D", "D.", "ED", "E.D", "E.D.", "EDS.", "ES.2", "ES2."])
async def test_a_discard_holds_whether_or_not_samples_follow(tmp_path, steps):
    """After trial 2: End, Discard, Start, discard number 2, and a dot for driving."""
    marks = {"E": END, "D": DISCARD, "S": start(), "2": {"marker": "(discard trial 2)"}}
    async with session(tmp_path) as it:
        for _ in range(2):
            await it.post(start())
            await it.drive(calm(1))
        for step in steps:
            await (it.drive(calm(1)) if step == "." else it.post(marks[step]))
        assert [trial["discarded"] for trial in await it.listed()][:2] == [False, True]
    rows, said = measured(tmp_path, "trial")
    assert rows == [("1",), ("3",)][: 1 + ("S" in steps)]
    assert said == ["car, participant 'P1', condition 'fog', trial '2': discarded, and left out"]
    assert not [row for row in measure_events(tmp_path) if row["marker"]]


def measure_events(folder):
    with pytest.warns(UserWarning, match="discarded"):
        return measure(folder, events=True)


async def test_a_script_with_its_own_numbers_loses_only_the_attempt_that_it_discards(tmp_path):
    async with session(tmp_path) as it:
        for participant, seconds, then in [("P1", 1, END), ("P2", 2, DISCARD), ("P2", 3, END)]:
            await it.post(start(participant, trial="1"))
            await it.drive(calm(seconds))
            await it.post(then)
            await it.drive(calm(1))
        assert [trial["discarded"] for trial in await it.listed()] == [False, True, False]
    assert measured(tmp_path, "participant", "seconds")[0] == [("P1", 0.9), ("P2", 2.9)]


async def test_the_report_leaves_a_discarded_trial_out_and_says_so(tmp_path):
    async with session(tmp_path / "study") as it:
        for condition in ("fog", "clear", "sleet"):
            await it.post(start(condition=condition))
            await it.drive(calm(1))
        await it.post(DISCARD)
        await it.drive(calm(1))
    page = tmp_path / "report.html"
    result = hprs("report", tmp_path / "study", "--by", "condition", "-o", page)
    assert "condition 'sleet', trial '3': discarded" in result.stderr
    text = page.read_text()
    assert "trials discarded by the experimenter: 1" in text
    assert ("clear" in text, "sleet" in text) == (True, False)


@pytest.mark.parametrize("may_write", [True, False])
def test_a_marker_counts_once_whether_or_not_the_broker_passes_it_on(lab, tmp_path, may_write):
    acl = tmp_path / "acl"
    acl.write_text("topic readwrite #\n" + "topic deny hprs/v1/car/signals\n" * (not may_write))
    broker = lab.mosquitto(f"allow_anonymous true\nacl_file {acl}")
    env = {"HPRS_DRIVES__SILENCE": "120"}
    service = lab.service("--broker", broker.url, "--record", tmp_path / "study", env=env)
    heard = lab.subscribe(broker.port)
    request = urllib.request.Request(service.url + ROUTE, json.dumps(GO).encode(), JSON)
    urllib.request.urlopen(request).close()
    if may_write:
        heard.expect("signals", marker="go")
    lab.publish(broker.port, "hprs/v1/car/telemetry", samples(calm(1)))
    wait_until(lambda: service.metric("hprs_samples_taken_total") == 10)
    assert service.stop() == 0
    assert [row["marker"] for row in measure(tmp_path / "study", events=True)] == ["go"]


async def test_a_trial_is_ended_and_discarded_whatever_the_simulator_labels(tmp_path):
    async with session(tmp_path) as it:
        for then in (DISCARD, END):
            await it.post(start())
            for scene in ("town", "motorway"):
                await it.drive(calm(1, labels={"trial": "0", "scene": scene}))
            await it.post(then)
            await it.drive(calm(1, labels={"trial": "0", "scene": "town"}))
        assert [trial["discarded"] for trial in await it.listed()] == [True, False]
    assert measured(tmp_path, "trial", "scene")[0] == [("2", "town"), ("2", "motorway")]
