"""The demo's traffic: a two-lane motorway with a bend and a fog bank, and five drivers on it.

Every vehicle follows the one ahead by the intelligent driver model (Treiber, Hennecke and
Helbing). Nothing here knows about scores: they follow from where the cars are and what they meet.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from monitor.telemetry import Gaze

STEP = 0.05
"""s. The cars report at 20 Hz."""
SCENE_LENGTH = 40.0
"""s after which the traffic is set up afresh."""
LANES = 2
SENSOR_RANGE = 150.0
JERK = 10.0
SAFE_STOP = 2.5
"""m/s² at which the automation stops a car whose driver sleeps."""


@dataclass(frozen=True, slots=True)
class Look:
    """A time in which the eyes are not on the road, in s of the scene."""

    start: float
    end: float
    gaze: Gaze
    hands_on: bool = True


TEXTING = (
    Look(2, 2.7, "mirror"),
    Look(6, 7.2, "away"),
    Look(10, 10.6, "mirror"),
    Look(17, 18.5, "away", hands_on=False),
    Look(19.2, 21, "away", hands_on=False),
    Look(21.6, 26, "away", hands_on=False),
    Look(31, 31.7, "mirror"),
)
DOZING = (
    Look(1.5, 2.1, "mirror"),
    Look(3.5, 4, "closed"),
    Look(6, 6.8, "closed"),
    Look(9, 12, "closed"),
    Look(12, 28, "closed", hands_on=False),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Driver:
    desired_speed: float
    headway: float = 1.5
    acceleration: float = 1.2
    comfortable_braking: float = 2.0
    hardest_braking: float = 7.0
    attention: float = math.inf
    """m. A vehicle further ahead goes unnoticed."""
    looks: tuple[Look, ...] | None = None
    """What the cabin camera sees. None in a car that has no camera."""
    rests_from: float = math.inf
    """s of the scene at which the driver switches the car off."""


AUTOMATION = Driver(desired_speed=22, headway=2.2, comfortable_braking=3.0)


@dataclass(frozen=True, slots=True)
class RoadSection:
    start: float
    end: float
    fog: bool = False
    curvature: float = 0.0
    """1/m, left positive."""


ROAD = (
    RoadSection(3150, 3550, fog=True, curvature=1 / 800),
    RoadSection(6250, 7050, fog=True, curvature=-1 / 700),
)
_OPEN_ROAD = RoadSection(-math.inf, math.inf)


@dataclass(slots=True)
class Car:
    name: str
    lane: int
    front: float
    speed: float
    driver: Driver
    length: float = 4.5
    accel: float = 0.0
    automated: bool = False
    stopping: bool = False
    """The automation has found the driver asleep. The car stops, and stays."""

    def gap_to(self, other: "Car") -> float:
        """Bumper to bumper: positive if the other is ahead, 0 if it is alongside."""
        ahead = other.front - other.length - self.front
        behind = other.front - (self.front - self.length)
        return ahead if ahead > 0 else min(behind, 0.0)


def _convoy(name: str, rear: float, count: int) -> list[Car]:
    """Lorries in the slow lane, close enough together to leave no gap to move into."""
    leader = Driver(desired_speed=22)
    follower = Driver(desired_speed=30, headway=0.65)
    return [
        Car(f"{name}-{i}", 1, rear + 35.5 * i, 22, leader if i == count - 1 else follower, 16.5)
        for i in range(count)
    ]


def _scene() -> list[Car]:
    steady = Driver(desired_speed=25)
    return [
        Car("cruiser", 1, 0, 25, steady),
        Car("van", 1, 110, 25, steady, 6.0),
        Car("saloon", 2, -90, 30, Driver(desired_speed=30)),
        Car("hurried", 2, 3000, 34, Driver(desired_speed=34)),
        *_convoy("tanker", 3075, 4),
        Car("reckless", 2, 5900, 40, Driver(desired_speed=40, hardest_braking=3, attention=75)),
        *_convoy("lorry", 6055, 13),
        Car("caravan", 2, 6195, 24, replace(steady, desired_speed=24), 11.0),
        Car("texting", 1, 9000, 25, replace(steady, looks=TEXTING)),
        Car("coach", 1, 9095, 25, steady, 12.0),
        Car("sleepy", 1, 12000, 25, replace(steady, looks=DOZING, rests_from=33)),
    ]


MONITORED = ("cruiser", "hurried", "reckless", "texting", "sleepy")


class Motorway:
    def __init__(self) -> None:
        self._steps = 0
        self.cars = {car.name: car for car in _scene()}

    @property
    def t(self) -> float:
        return round(self._steps * STEP, 3)

    @property
    def running(self) -> list[str]:
        """The monitored cars that are switched on, and so report."""
        now = self.t % SCENE_LENGTH
        return [name for name in MONITORED if now < self.cars[name].driver.rests_from]

    def step(self) -> None:
        self._steps += 1
        if self._steps % round(SCENE_LENGTH / STEP) == 0:
            self.cars = {car.name: car for car in _scene()}
            return
        for car in self.cars.values():
            if car.automated and (look := self._look(car)) and look.gaze == "closed":
                car.stopping = True
        wanted = [(car, self._wanted_accel(car)) for car in self.cars.values()]
        for car, accel in wanted:
            car.accel += max(-JERK * STEP, min(accel - car.accel, JERK * STEP))
            car.speed = max(car.speed + car.accel * STEP, 0.0)
            car.front += car.speed * STEP

    def _look(self, car: Car) -> Look | None:
        now = self.t % SCENE_LENGTH
        return next((it for it in car.driver.looks or () if it.start <= now < it.end), None)

    def _wanted_accel(self, car: Car) -> float:
        driver = AUTOMATION if car.automated else car.driver
        free_road = driver.acceleration * (1 - (car.speed / driver.desired_speed) ** 4)
        accel = max(free_road, -driver.comfortable_braking)
        if car.stopping:
            accel = -SAFE_STOP if car.speed else 0.0
        ahead = [o for o in self.cars.values() if o.lane == car.lane and o.front > car.front]
        lead = min(ahead, key=lambda other: other.front, default=None)
        if lead and (gap := car.gap_to(lead)) < min(driver.attention, SENSOR_RANGE):
            ease = 2 * math.sqrt(driver.acceleration * driver.comfortable_braking)
            closing = car.speed * (car.speed - lead.speed) / ease
            wanted_gap = 2 + max(car.speed * driver.headway + closing, 0)
            accel -= driver.acceleration * (wanted_gap / max(gap, 0.1)) ** 2
        return max(accel, -driver.hardest_braking)

    def sample(self, name: str) -> dict[str, Any]:
        """What the car's sensors report now."""
        car = self.cars[name]
        here = next((part for part in ROAD if part.start <= car.front < part.end), _OPEN_ROAD)
        seen = [o for o in self.cars.values() if o is not car and abs(car.gap_to(o)) < SENSOR_RANGE]
        return {
            "t": self.t,
            "speed": round(car.speed, 3),
            "accel_long": round(car.accel, 3),
            "yaw_rate": round(car.speed * here.curvature, 5),
            "brake": car.accel < -0.5,
            "lanes": LANES,
            "lane": car.lane,
            "density": round((len(seen) + 1) / (2 * SENSOR_RANGE / 1000 * LANES), 1),
            "visibility": "poor" if here.fog else "good",
            "surface": "wet" if here.fog else "dry",
            "objects": [
                {
                    "id": other.name,
                    "gap": round(car.gap_to(other), 2),
                    "rel_speed": round(other.speed - car.speed, 2),
                    "lane_offset": other.lane - car.lane,
                }
                for other in seen
            ],
        } | self._cabin(car)

    def _cabin(self, car: Car) -> dict[str, Any]:
        if car.driver.looks is None:
            return {}
        look = self._look(car)
        automated = car.automated or (car.stopping and car.speed > 0)
        return {
            "gaze": look.gaze if look else "road",
            "hands_on": look.hands_on if look else True,
            "automation": "automated" if automated else "off",
        }
