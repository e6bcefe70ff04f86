"""The live page in Chromium, in front of the real service."""

import json
import re
import shlex
import signal
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.approaches import Car, approach
from tests.support.drives import calm, overwhelmed, samples, struggling
from tests.support.tools import tool, wait_until
from tests.support.web import about_to_crash, braking_before

PATIENT = {"HPRS_DRIVES__SILENCE": "120", "HPRS_BRAKE_AHEAD__ENABLED": "true"}
expect.set_options(timeout=30_000)


@pytest.fixture
def broker(lab):
    return lab.mosquitto()


@pytest.fixture
def send(lab, broker):
    def send(vehicle, *stretches, start=0):
        lab.publish(broker.port, f"hprs/v1/{vehicle}/telemetry", samples(*stretches, start=start))

    return send


def test_labels_and_markers_stay_text_and_it_says_that_it_records(
    lab, broker, send, visit, tmp_path
):
    service = lab.service("--broker", broker.url, "--record", tmp_path / "drives", env=PATIENT)
    page, markup = visit(service.url), "<img src=x>Ann"
    expect(page.locator("#recording")).to_have_text("Recording")
    lab.publish(broker.port, "hprs/v1/car/signals", {"labels": {"who": markup}, "marker": markup})
    send("car", calm(1))
    expect(page.locator("#labels")).to_have_text(f"who {markup}")
    expect(page.locator("#markers li")).to_contain_text([markup])
    expect(page.locator("#chart .marker-name")).to_have_text(markup)
    lab.publish(broker.port, "hprs/v1/car/signals", {"labels": {"who": "Bo"}, "marker": "end"})
    expect(page.locator("#labels")).to_contain_text("next:who Bo")
    expect(page.locator("#markers li").first).to_have_text("endwaits for a sample")
    lab.publish(broker.port, "hprs/v1/car/signals", {"labels": {"who": "Cy"}})
    send("car", calm(1), start=1)
    expect(page.locator("#markers li").first).to_contain_text("enddropped: the trial ended")
    assert not page.errors


def test_from_empty_to_a_warning_to_a_takeover(lab, broker, send, visit):
    service, heard = lab.service("--broker", broker.url, env=PATIENT), lab.subscribe(broker.port)
    page = visit(service.url)
    expect(page.get_by_text("No vehicle yet")).to_be_visible()
    expect(page.locator("#recording")).to_have_text("Not recording")

    program, *arguments = shlex.split(page.inner_text("#one-sample"))
    assert arguments[1].startswith(broker.url)
    subprocess.run([tool(program), *arguments], check=True)
    expect(page.locator("#name")).to_have_text("my-car")
    expect(page.locator("#conditions .unknown")).to_have_count(8)
    expect(page.locator("#unknown")).to_contain_text("from −7 to +8")

    send("my-car", struggling(2, speed=30.04), start=0.1)
    expect(page.locator("#standing")).to_have_text("warning")
    expect(page.locator("#mode")).to_have_text("opportunistic")
    expect(page.locator("[data-condition=speed]")).to_have_text(
        re.compile(r"▼ −1Speed30\.04\sm/s.*reduced > 30")
    )
    expect(page.locator("#alerts")).to_contain_text("traffic density 20.0 /km (limit 15)")

    beside = [{"gap": 0, "rel_speed": 0, "lane_offset": 1}]
    send("my-car", overwhelmed(2, objects=beside), start=2.1)
    expect(page.locator("#standing")).to_contain_text("takeover, not acknowledged")
    expect(page.locator("#score")).to_have_text("−7.0")
    expect(page.locator("#traffic .near")).to_have_count(1)
    expect(page).to_have_title("1 takeover · hprs-monitor")
    dot, band = page.evaluate(
        "['.head', '.band.scrambled'].map(it => document.querySelector(it).getBoundingClientRect())"
    )
    assert band["top"] < dot["top"] < dot["bottom"] < band["bottom"]

    ack = json.dumps({"id": heard.expect("takeover")["id"]}).encode()
    lab.publish(broker.port, "hprs/v1/my-car/ack", ack)
    expect(page.locator("#standing")).to_contain_text("takeover, acknowledged")
    send("my-car", calm(5), start=4.1)
    expect(page.locator("#standing")).to_have_text("no alert")
    expect(page.locator("#alerts .ended")).to_have_count(2)

    assert page.errors == []
    assert [url for url in page.requested if not url.startswith(service.url + "/")] == []


def test_the_driver_is_shown_and_each_episode_sounds_once_if_asked(lab, broker, send, visit):
    page = visit(lab.service("--broker", broker.url, env=PATIENT).url)
    page.evaluate("""() => {
        const start = OscillatorNode.prototype.start;
        window.pitches = [];
        OscillatorNode.prototype.start = function () {
            pitches.push(this.frequency.value);
            start.call(this);
        };
    }""")
    state, facts = page.locator("#driver-state"), page.locator("#cabin-facts")
    send("car", calm(1))
    expect(facts).to_have_text("not seen: send gaze or hands_on")
    send("car", calm(4, gaze="away", hands_on=False), start=1)
    expect(state).to_have_text("distracted")
    expect(facts).to_contain_text("hands off the wheel")
    expect(page.locator("#standing")).to_contain_text("a long glance away from the road")
    assert page.evaluate("pitches") == []

    page.get_by_role("button", name="Sound").click()
    send("car", calm(3, gaze="road"), calm(2, gaze="closed"), start=5)
    expect(state).to_have_text("drowsy")
    send("car", calm(2, gaze="closed"), start=10)
    expect(page.locator("#facts")).to_contain_text("t = 11.9")
    send("car", calm(3, gaze="closed", visibility="poor"), start=12)
    expect(state).to_have_text("unresponsive")
    expect(page.locator("#alerts .why").first).to_have_text("the driver does not respond")
    assert page.evaluate("document.querySelector('[data-fact=closed] path').getBBox().width") > 50
    send("car", calm(11), start=15)
    expect(state).to_contain_text("camera lost")
    expect(page.locator("#vehicles")).to_contain_text("camera lost")
    on_switching, drowsiness, takeover = page.evaluate("pitches")
    assert on_switching < drowsiness < takeover
    assert page.errors == []


def test_choosing_among_vehicles_on_a_phone_behind_a_token(lab, broker, send, visit):
    env = PATIENT | {"HPRS_HTTP__TOKEN": "open-sesame", "HPRS_HTTP__PAGE_VEHICLES": "3"}
    service, longest = lab.service("--broker", broker.url, env=env), "W" * 64
    send("follower", calm(2))
    send(longest, braking_before("follower"))
    send("crashing", about_to_crash())
    lab.publish(broker.port, "hprs/v1/broken/telemetry", b"{")
    page = visit(
        service.url,
        viewport={"width": 340, "height": 700},
        http_credentials={"username": "", "password": "open-sesame"},
    )

    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= 340

    expect(page.locator("#vehicles .id")).to_have_text(["crashing", "follower", longest])
    expect(page.locator("#alerts")).to_contain_text(re.compile("hazard.*collision.*injury risk"))
    page.get_by_role("link", name="follower").click()
    expect(page.locator("#standing")).to_have_text("brake ahead")
    expect(page.locator("#alerts")).to_contain_text(f"{longest} brakes at 6.0 m/s²")
    assert fits()
    page.get_by_role("link", name=longest).click()
    expect(page.locator("#name")).to_have_text(longest)
    assert fits()

    for name, answer in (("broken", "hprs/v1/broken/errors"), ("nobody", "nobody is not here")):
        page.fill("#find-id", name)
        page.press("#find-id", "Enter")
        expect(page.locator("#absent")).to_contain_text(answer)
    page.get_by_role("button", name="Follow the worst").click()
    expect(page.locator("#name")).to_have_text("crashing")
    assert page.errors == []


def test_it_says_when_a_vehicle_the_broker_or_the_service_is_gone(lab, broker, send, visit):
    env = {"HPRS_DRIVES__SILENCE": "0.5", "HPRS_HTTP__PAGE_CLIENTS": "1"}
    service = lab.service("--broker", broker.url, env=env)
    page = visit(service.url)
    outage = page.locator("#outage")
    send("car", overwhelmed(2))
    expect(page.locator("#mode")).to_have_text("silent, was scrambled")
    expect(page.locator("#alerts")).to_contain_text("the drive ended")
    one_too_many = visit(service.url)
    expect(one_too_many.locator("#outage")).to_contain_text("http.page_clients")
    one_too_many.close()

    service.child.send_signal(signal.SIGSTOP)  # its socket stays open
    expect(outage).to_contain_text("Lost the service. What you see is from")
    service.child.send_signal(signal.SIGCONT)
    expect(page.locator("#connection")).to_have_text("Live")
    expect(outage).to_be_hidden()

    broker.process.kill()
    expect(outage).to_contain_text("cannot reach its broker")
    assert service.stop() == 0
    expect(page.locator("#connection")).to_have_text("Disconnected")
    assert "Traceback" not in service.output


def test_a_stopped_recorder_is_never_just_live(lab, broker, send, visit, tmp_path):
    folder = tmp_path / "drives"
    service = lab.service("--broker", broker.url, "--record", folder, env=PATIENT)
    page = visit(service.url)
    send("my-car", calm(2))
    expect(page.locator("#totals")).to_contain_text("20 samples")
    expect(page.locator("#connection")).to_have_text("Live")
    wait_until(lambda: b"zstd" in next(folder.iterdir()).read_bytes())
    folder.rename(tmp_path / "moved")
    folder.touch()
    expect(page.locator("#connection")).to_have_text("Live, not recording")
    folder.unlink()
    expect(page.locator("#outage")).to_contain_text("The recording runs, but lacks")
    assert service.stop() == 2


def test_it_shows_a_doubt_about_the_sender_until_that_is_mended(lab, broker, send, visit):
    service = lab.service("--broker", broker.url, env=PATIENT)
    page = visit(service.url)
    in_milliseconds = [it | {"t": it["t"] * 1000} for it in samples(calm(2))]
    lab.publish(broker.port, "hprs/v1/car/telemetry", in_milliseconds)
    expect(page.locator("#doubts")).to_contain_text("Is its unit ms?")
    send("car", calm(3))
    expect(page.locator("#doubts")).to_be_hidden()
    closing = approach(25, Car(gap=80, speed=15), seconds=4)
    for sample in closing:
        sample["t"] += 3
        sample["objects"][0]["rel_speed"] *= -1
    lab.publish(broker.port, "hprs/v1/car/telemetry", closing)
    expect(page.locator("#doubts")).to_contain_text("Has it the other sign?")


def test_it_shows_the_learning_and_the_gaze_against_the_road(lab, broker, send, visit):
    page = visit(lab.service("--broker", broker.url, env=PATIENT).url)
    send("car", calm(1.1, gaze_yaw=0.19, gaze_pitch=-0.1, eyelid=9))
    expect(page.locator("#learning")).to_contain_text("Road's centre learning, 50%")
    send("car", calm(8.5, gaze_yaw=0.19, gaze_pitch=-0.1, eyelid=9), start=1.1)
    send("car", calm(1, gaze_yaw=-0.3, gaze_pitch=-0.5, eyelid=9), start=9.6)
    expect(page.locator("#learning li")).to_have_text(
        [
            "Road's centre learnt at 11° left, 6° down",
            "Open eye learnt at 9",
            "Gaze 28° right, 23° down of the centre",
        ]
    )
    road, dot = (page.locator(f"#zones {it}").bounding_box() for it in ("rect.zone", "circle"))
    assert dot["x"] > road["x"] + road["width"]
    assert dot["y"] > road["y"] + road["height"]
    assert not page.errors
