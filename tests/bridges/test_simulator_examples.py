"""The examples for highway-env, Octave and Unity, each through a real `hprs udp`."""

import functools
import re
import runpy
import shlex
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests.support.tools import ROOT, free_port, tool, wait_until

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def example():
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / "highway.py")))


def start_bridge(lab, profile, env=None):
    udp, mqtt = free_port(), free_port()
    flags = ("--listen", udp, "--port", mqtt, "--profile", EXAMPLES / profile)
    return lab.service(*flags, command="udp", env=env), udp, mqtt


class InStep:
    """Takes the place of the window. The simulation waits until the service has scored its last
    sample and the reply agrees, so the outcome is the same on a machine of any speed."""

    def __init__(self, monitor, states):
        self.monitor, self.states = monitor, states

    def controls(self):
        return 0, "IDLE"

    def show(self, highway, _):
        state = self.states.expect("state", t=highway.env.time)
        if state["status"] == "live":
            hazard = "hazard" in state["alerts"]
            wait_until(lambda: self.monitor.latest()["hazard"] == hazard)


@pytest.mark.parametrize("obey", [False, True])
def test_highway_env_crashes_unless_the_hazard_is_obeyed(example, lab, monkeypatch, obey):
    monkeypatch.setitem(example.drive.__globals__, "REPLY_TIMEOUT", 60)
    env = {"HPRS_STATE_INTERVAL": "0", "HPRS_DRIVES__SILENCE": "30"}
    _, udp, mqtt = start_bridge(lab, "highway.toml", env)
    bus = lab.subscribe(mqtt)
    highway, monitor = example.Highway(seed=0), example.Monitor("127.0.0.1", udp)
    with monitor.socket:
        crashed = example.drive(highway, monitor, InStep(monitor, bus), obey, seconds=8)
    assert bus.on("hazard", event="raised")
    assert bus.on("errors") == []
    assert crashed is not obey
    if obey:
        assert highway.env.time >= 8
        assert highway.car.speed > 10  # it drives on, and has not just stopped


@pytest.mark.parametrize(
    ("warning", "takeover", "hazard", "words"),
    [
        (0, 0, 0, "No alert"),
        (-1, -1, -1, "Not known"),
        (0, 0, -1, "Not known"),
        (-1, 0, 0, "Not known"),
        (1, 0, -1, "WARNING"),
        (1, 1, 0, "TAKEOVER"),
        (-1, -1, 1, "BRAKE"),
    ],
)
def test_only_a_known_all_clear_is_shown_as_one(example, warning, takeover, hazard, words):
    reply = {"warning": warning, "takeover": takeover, "hazard": hazard}
    assert example.status_line(reply)[0].startswith(words)


def test_an_all_clear_ends_when_the_replies_do(example):
    with socket.socket(type=socket.SOCK_DGRAM) as bridge:
        bridge.bind(("127.0.0.1", 0))
        monitor = example.Monitor(*bridge.getsockname())
        bridge.sendto(b'{"hazard": 0}', monitor.socket.getsockname())
    with monitor.socket:
        wait_until(lambda: monitor.latest()["hazard"] == 0)
        monitor.send({})  # to a closed port
        wait_until(lambda: monitor.latest()["hazard"] == -1, timeout=5)


def test_the_window_shows_the_hazard_and_takes_the_keys(example, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "offscreen")  # highway-env draws nothing under "dummy"
    pygame, highway, window = example.pygame, example.Highway(seed=0), example.Window()
    press = functools.partial(pygame.event.Event, pygame.KEYDOWN)
    try:
        for hazard, colour in ((-1, example.GREY), (1, example.RED)):
            window.show(highway, example.UNKNOWN | {"hazard": hazard})
            assert window.screen.get_at((0, example.ROAD_HEIGHT)) == pygame.Color(colour)
        lane = highway.sample()["lane"]
        pygame.event.post(press(key=pygame.K_UP if lane else pygame.K_DOWN))
        for _ in range(example.RATE):
            highway.step(*window.controls())
        assert highway.sample()["lane"] == (lane - 1 if lane else 1)
        pygame.event.post(press(key=pygame.K_ESCAPE))
        with pytest.raises(SystemExit):
            window.controls()
    finally:
        pygame.quit()


def test_without_highway_env_the_example_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "highway_env", None)
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(EXAMPLES / "highway.py"))
    advice = shlex.split(stop.value.code.splitlines()[-1])
    assert advice == [sys.executable, "-m", "pip", "install", "highway-env"]


def test_octave_brakes_on_a_hazard_and_notices_when_the_monitor_is_gone(lab):
    bridge, udp, _ = start_bridge(lab, "matlab.toml")
    call = f"matlab_drive({udp}, 120)"
    octave = lab.start(tool("octave-cli"), "--no-history", "--path", EXAMPLES, "--eval", call)
    wait_until(lambda: re.search(r"YES\n.*: no$", octave.output, re.M), 60, lambda: octave.output)
    assert octave.lines[0].endswith("hazard: not known")
    assert float(re.search(r"YES\n.* ([\d.]+) m/s", octave.output)[1]) < 30
    bridge.kill()
    wait_until(lambda: octave.lines[-1].endswith("not known"), explain=lambda: octave.output)


def test_the_unity_script_hears_a_hazard_and_notices_when_the_monitor_is_gone(lab, tmp_path):
    sources = (EXAMPLES / "HprsLink.cs", ROOT / "tests/bridges/UnityStandIns.cs")
    subprocess.run([tool("mcs"), f"-out:{tmp_path / 'scene.exe'}", *sources], check=True)
    bridge, udp, _ = start_bridge(lab, "unity.toml")
    scene = lab.start(tool("mono"), tmp_path / "scene.exe", udp)
    scene.wait_for("hazard: Yes")
    assert scene.lines[0] == "hazard: NotKnown"
    bridge.kill()
    wait_until(lambda: scene.lines[-1] == "hazard: NotKnown", explain=lambda: scene.output)
