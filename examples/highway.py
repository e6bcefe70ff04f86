"""Drive a car in highway-env, and be warned by the monitor. Start the monitor first, in a
folder that `hprs init` made:

hprs udp --listen 5300 --profile examples/highway.toml --config monitor.toml
"""

import argparse
import contextlib
import importlib.util
import json
import os
import socket
import sys
import time

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
try:
    import gymnasium
    import highway_env  # noqa: F401  (it registers its roads with gymnasium)
    import pygame
except ModuleNotFoundError as error:
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    has_pip = importlib.util.find_spec("pip")
    install = f"{python} -m pip install" if has_pip else f"uv pip install --python {python}"
    sys.exit(f"{error.name} is missing. Install it with:\n  {install} highway-env")

RATE = 20  # steps a second
LANES = 3
START_SPEED = 33  # m/s. The traffic is slower, so a driver who does nothing runs into it.
HEAD_START = 60  # m from us to the last car of the traffic, at the start
ACCELERATION, BRAKING = 3, 7  # m/s² with a pedal down
REPLY_TIMEOUT = 0.5  # s. Replies come ten times a second, so by then the monitor is gone.
WIDTH, ROAD_HEIGHT, PANEL_HEIGHT = 1100, 180, 150
RED, AMBER, GREEN, GREY = "#c62828", "#a85f00", "#1b6e3c", "#50555c"
ALERTS = {  # the most urgent first
    "hazard": ("BRAKE! Collision ahead", RED),
    "takeover": ("TAKEOVER: this is too much for a driver", RED),
    "warning": ("WARNING: slow down, keep your distance", AMBER),
}
UNKNOWN = {"hprs": -99} | dict.fromkeys(ALERTS, -1)


class Monitor:
    """The link to `hprs udp`. In a reply an alert is 1, 0, or -1 for "not known"."""

    def __init__(self, host: str, port: int) -> None:
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.connect((host, port))
        self.socket.setblocking(False)
        self.reply, self.expires = UNKNOWN, 0.0

    def send(self, sample: dict) -> None:
        with contextlib.suppress(OSError):  # nobody listens yet
            self.socket.send(json.dumps(sample).encode())

    def latest(self) -> dict:
        with contextlib.suppress(OSError, ValueError):  # until no reply is left to read
            while True:
                self.reply = UNKNOWN | json.loads(self.socket.recv(4096))
                self.expires = time.perf_counter() + REPLY_TIMEOUT
        return self.reply if time.perf_counter() < self.expires else UNKNOWN


class Highway:
    """highway-env's motorway. Our car keeps its lane by itself, and has two pedals."""

    def __init__(self, seed: int) -> None:
        config = {
            "lanes_count": LANES,
            "vehicles_count": 15,
            "simulation_frequency": RATE,
            "policy_frequency": RATE,
            "observation": {"type": "AttributesObservation", "attributes": ["time"]},
            "offscreen_rendering": True,
            "screen_width": WIDTH,
            "screen_height": ROAD_HEIGHT,
            "scaling": 8,
            "centering_position": [0.15, 0.5],
        }
        env = gymnasium.make("highway-fast-v0", config=config, render_mode="rgb_array")
        self.env = env.unwrapped
        self.env.reset(seed=seed)
        self.car = self.env.vehicle
        self.car.position[0] -= 100  # out of the traffic's way for now
        for _ in range(50):  # New traffic stands too close and brakes hard, so let it settle.
            self.env.road.act()
            self.env.road.step(0.1)
        last = min(it.position[0] for it in self.env.road.vehicles if it is not self.car)
        self.car.position[0], self.car.speed = last - HEAD_START, START_SPEED

    def step(self, pedal: int, action: str) -> None:
        """`pedal` is 1 to speed up, -1 to brake, or 0. `action` may be a change of lane."""
        wanted = {1: ACCELERATION, 0: 0, -1: -BRAKING}[pedal]
        # The car has a speed controller and no pedals: this target makes it accelerate as wanted.
        self.car.target_speed = max(0, self.car.speed + wanted / self.car.KP_A)
        self.env.step(self.env.action_type.actions_indexes[action])

    def sample(self) -> dict:
        """In highway-env's own terms, which highway.toml translates."""
        car = self.car
        return {
            "time": self.env.time,
            "speed": float(car.speed),
            "acceleration": float(car.action["acceleration"]),
            "lane": int(car.lane_index[2]),
            "lanes": LANES,
            "traffic": [
                {
                    "id": number,
                    "dx": float(other.position[0] - car.position[0]),
                    "dy": float(other.position[1] - car.position[1]),
                    "speed": float(other.speed),
                }
                for number, other in enumerate(self.env.road.vehicles)
                if other is not car
            ],
        }

    def is_empty(self) -> bool:
        """Whether we have passed all the traffic, or it has left us far behind."""
        return all(not -50 < it["dx"] < 400 for it in self.sample()["traffic"])


def status_line(reply: dict) -> tuple[str, str]:
    """The words and the colour for a reply. "No alert" needs every alert to be known."""
    for kind, shown in ALERTS.items():
        if reply[kind] == 1:
            return shown
    if all(reply[kind] == 0 for kind in ALERTS):
        return "No alert", GREEN
    return "Not known: the monitor is warming up, or hprs udp is not running", GREY


class Console:
    """Nobody drives, and each new status line is printed."""

    def __init__(self) -> None:
        self.clock = pygame.time.Clock()
        self.said = ""

    def controls(self) -> tuple[int, str]:
        return 0, "IDLE"

    def show(self, highway: Highway, reply: dict) -> None:
        if (words := status_line(reply)[0]) != self.said:
            print(f"{highway.env.time:5.1f} s  {words}", flush=True)
            self.said = words
        self.clock.tick(RATE)


class Window(Console):
    """The road, with the status line below it. A person drives with the arrow keys."""

    def __init__(self) -> None:
        super().__init__()
        pygame.display.init()
        pygame.font.init()
        self.screen = pygame.display.set_mode((WIDTH, ROAD_HEIGHT + PANEL_HEIGHT))
        self.large, self.small = pygame.font.Font(None, 44), pygame.font.Font(None, 24)

    def controls(self) -> tuple[int, str]:
        action = "IDLE"
        for event in pygame.event.get():
            key = event.key if event.type == pygame.KEYDOWN else None
            if event.type == pygame.QUIT or key == pygame.K_ESCAPE:
                sys.exit()
            action = {pygame.K_UP: "LANE_LEFT", pygame.K_DOWN: "LANE_RIGHT"}.get(key, action)
        held = pygame.key.get_pressed()
        return -1 if held[pygame.K_LEFT] else int(held[pygame.K_RIGHT]), action

    def show(self, highway: Highway, reply: dict) -> None:
        words, colour = status_line(reply)
        if highway.is_empty():
            words = "No traffic is left, so a new drive starts"
        score = "not known" if reply["hprs"] == UNKNOWN["hprs"] else f"{reply['hprs']:.1f}"
        facts = [f"{highway.car.speed * 3.6:.0f} km/h", f"HPRS: {score}"]
        facts += [f"{it}: { {1: 'YES', 0: 'no'}.get(reply[it], 'not known') }" for it in ALERTS]
        keys = "Right: speed up      Left: brake      Up, Down: change lane      Esc: quit"
        self.screen.fill(colour)
        self.screen.blit(pygame.surfarray.make_surface(highway.env.render().swapaxes(0, 1)), (0, 0))
        for font, text, y in (
            (self.large, "Crashed" if highway.car.crashed else words, 40),
            (self.small, "      ".join(facts), 88),
            (self.small, keys, 124),
        ):
            line = font.render(text, True, "white")
            self.screen.blit(line, line.get_rect(center=(WIDTH / 2, ROAD_HEIGHT + y)))
        pygame.display.flip()
        super().show(highway, reply)


def drive(highway: Highway, monitor: Monitor, view: Console, obey: bool, seconds: float) -> bool:
    """Drives until a crash, an empty road or the end of the time. Returns whether it crashed."""
    while highway.env.time < seconds and not highway.car.crashed and not highway.is_empty():
        monitor.send(highway.sample())
        view.show(highway, monitor.latest())
        pedal, action = view.controls()
        highway.step(-1 if obey and monitor.latest()["hazard"] == 1 else pedal, action)
    return highway.car.crashed


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--host", default="127.0.0.1", help="where hprs udp runs")
    parser.add_argument("--port", type=int, default=5300, help="its --listen port")
    parser.add_argument("--obey", action="store_true", help="brake while a hazard stands")
    parser.add_argument("--headless", action="store_true", help="one drive, with no window")
    parser.add_argument("--seconds", type=float, default=20, help="the length of that drive")
    parser.add_argument("--seed", type=int, default=1, help="picks the traffic")
    args = parser.parse_args()
    monitor = Monitor(args.host, args.port)
    if args.headless:
        highway = Highway(args.seed)
        crashed = drive(highway, monitor, Console(), args.obey, args.seconds)
        print(f"{highway.env.time:5.1f} s  {'Crashed' if crashed else 'No crash'}")
        return
    window, seed = Window(), args.seed
    while True:
        highway = Highway(seed)
        drive(highway, monitor, window, args.obey, float("inf"))
        for _ in range(2 * RATE):  # time to see how the drive ended
            window.show(highway, monitor.latest())
            window.controls()
        seed += 1


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
