"""Drives the CARLA bridge past standing cars on OpenDRIVE maps, and counts its wrong hazards.

    python -m benchmarks.carla_lanes ../shared/data/carla/*.xodr.gz

The map is the carla package's own; the cars are moved here, so no server is needed.
"""

import argparse
import bisect
import gzip
import itertools
import math
import random
import runpy
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import carla

from monitor import Monitor

BRIDGE = Path(__file__).parents[1] / "examples" / "carla_bridge.py"
LENGTH, TICK, IN_TIME = 4.6, 0.1, 1.5
CORNERING = 6.0
"""m/s². A scene's speed is lowered until its sharpest bend needs no more."""
SLOWEST = 7.0
"""m/s. Much slower, and the guard rightly waits past 1.5 s even on a straight road."""
KINDS = {
    "ahead": "a car in our lane: no hazard by 1.5 s",
    "beside": "a car in another lane: a hazard",
    "branch": "a car on a branch that we could have taken: a hazard",
}


class Scene(NamedTuple):
    kind: str
    poses: list[Any]
    """Ours, at each tick. If the car is ahead, the last is 1.5 s from contact."""
    speed: float
    standing: Any


def load(path: Path) -> Any:
    data = path.read_bytes()
    return carla.Map(path.name, (gzip.decompress(data) if path.suffix == ".gz" else data).decode())


class World:
    """What the bridge asks of a world and of its snapshot. The first car is the hero."""

    def __init__(self, t: float, *cars: tuple[Any, float]) -> None:
        self.timestamp = SimpleNamespace(elapsed_seconds=t)
        self.cars = [self._car(number, *it) for number, it in enumerate(cars)]

    @staticmethod
    def _car(number: int, pose: Any, speed: float) -> Any:
        return SimpleNamespace(
            id=number,
            attributes={"role_name": "autopilot" if number else "hero"},
            bounding_box=carla.BoundingBox(carla.Location(), carla.Vector3D(LENGTH / 2, 0.9, 0.7)),
            get_transform=lambda: pose,
            get_velocity=lambda: pose.get_forward_vector() * speed,
            get_acceleration=carla.Vector3D,
            get_angular_velocity=carla.Vector3D,
            get_control=carla.VehicleControl,
        )

    def get_actors(self) -> Any:
        return SimpleNamespace(filter=lambda _: self.cars)

    def find(self, number: int) -> Any:
        return self.cars[number]


def apart(a: Any, b: Any) -> float:
    return a.transform.location.distance(b.transform.location)


def turn(a: Any, b: Any) -> float:
    return abs(
        math.radians((a.transform.rotation.yaw - b.transform.rotation.yaw + 180) % 360 - 180)
    )


def wander(start: Any, metres: float, chance: random.Random) -> list[Any]:
    """Waypoints 0.25 m apart, by a random branch at each fork."""
    path = [start]
    while len(path) < metres * 4 and (onward := path[-1].next(0.25)):
        path.append(chance.choice(onward))
    return path


def reachable(path: list[Any], target: Any) -> bool:
    """Whether the target stands on or over a branch that leaves the path."""
    for before, taken in itertools.pairwise(path):
        front = [it for it in before.next(0.25) if it.id != taken.id]
        for _ in range(60):
            if any(apart(it, target) < 2.5 for it in front):
                return True
            front = [it for last in front for it in last.next(1)]
    return False


def scenes(roads: Any, seed: int) -> Iterator[Scene]:
    """Without end: random routes, speeds and places in the lane, from all over the map."""
    chance, starts = random.Random(seed), roads.generate_waypoints(2)
    while True:
        path = wander(chance.choice(starts), 130, chance)
        along = [0, *itertools.accumulate(map(apart, path, path[1:]))]
        if len(path) < 520 or max(map(apart, path, path[1:])) > 1:
            continue  # a dead end, or a jump in the map
        bend = max(turn(a, b) / max(apart(a, b), 1) for a, b in zip(path, path[16:], strict=False))
        speed = min(chance.uniform(8, 28), max(math.sqrt(CORNERING / (bend + 1e-6)), SLOWEST))
        index, kind = chance.randrange(380, 440), chance.choice(("ahead", "beside", "beside"))
        standing, end = path[index], along[index] - LENGTH - IN_TIME * speed
        if kind == "beside":
            standing = chance.choice((standing.get_left_lane(), standing.get_right_lane()))
            if chance.random() < 0.3:  # or on any other way from here
                standing = wander(path[index - 120], 30, chance)[-1]
            if standing is None or min(apart(standing, it) for it in path) < 3:
                continue
            kind, end = "branch" if reachable(path[:index], standing) else kind, along[index] + 5
        aside, poses = chance.uniform(-0.4, 0.4), []
        for tick in range(int(min(end / speed, 5) / TICK), -1, -1):
            place = end - tick * TICK * speed
            pose = path[min(bisect.bisect(along, place), len(path) - 1)].transform
            at = pose.transform(carla.Location(y=aside))
            poses.append(carla.Transform(carla.Location(at.x, at.y, at.z), pose.rotation))
        yield Scene(kind, poses, speed, standing.transform)


def goes_wrong(observe: Callable[..., Any], roads: Any, scene: Scene) -> bool:
    monitor, hazard = Monitor(), False
    for tick, pose in enumerate(scene.poses):
        world = World(tick * TICK, (pose, scene.speed), (scene.standing, 0))
        update = monitor.update(observe(world, roads, world, "hero"))
        hazard |= any(it.kind == "hazard" for it in update.alerts)
    return hazard != (scene.kind == "ahead")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+", type=Path)
    parser.add_argument("--bridge", type=Path, default=BRIDGE)
    parser.add_argument("--scenes", type=int, default=500, help="for each map")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    observe = runpy.run_path(str(args.bridge))["observe"]
    for path in args.maps:
        roads, driven, wrong = load(path), Counter[str](), Counter[str]()
        for scene in itertools.islice(scenes(roads, args.seed), args.scenes):
            driven[scene.kind] += 1
            wrong[scene.kind] += goes_wrong(observe, roads, scene)
        for kind, fault in KINDS.items():
            print(f"{path.name}: {fault} in {wrong[kind]} of {driven[kind]}", flush=True)


if __name__ == "__main__":
    main()
