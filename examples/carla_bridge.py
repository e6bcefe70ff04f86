"""Send a CARLA vehicle's drive to the monitor: python carla_bridge.py --help

It only watches: another client drives the car and, in synchronous mode, ticks the world.
It needs the carla and paho-mqtt packages. It has not been run against a CARLA server.
"""

import argparse
import cmath
import functools
import itertools
import json
import math
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

REACH = 150.0
"""m. Vehicles further away are not sent."""
MOST_OBJECTS = 64
OTHER_LEVEL = 4.0
"""m of height, beyond that of a 10% slope, that put a vehicle on a bridge or under one."""
MAX_ACCEL = 50.0
"""m/s². A car that has just been spawned, or has crashed, can report far more."""
STEP = 2.0
"""m between the points of a route."""
MOST_ROUTES = 48
CAR_WIDTH = 1.9
LEAST_LANE_WIDTH = 3.0
"""m. A lane that opens or ends tapers to nothing, but a car in it needs this much."""
FIT = 0.6
"""m. We may be on any lane that fits our place and heading this nearly as well as the best."""
USUAL_GRIP, MOST_GRIP = 4.0, 9.8
"""m/s² of braking and of cornering: what drivers choose, and what tyres allow."""
LAST_CALL = 1.8
"""s to contact at which a vehicle counts as ahead, though we may yet take another branch."""


class Body(NamedTuple):
    """A vehicle in CARLA's world frame: y is to the right of x, and yaw turns from x to y."""

    id: int
    centre: tuple[float, float, float]
    yaw: float
    """Degrees."""
    velocity: tuple[float, float]
    length: float
    lane: tuple[int, int] | None = None
    """OpenDRIVE's road and lane ids. A lane's sign is its direction, and ±1 is the innermost."""


class Point(NamedTuple):
    """A point of a lane's centre line. Places and directions are complex numbers, x + yj."""

    at: complex
    z: float
    heading: complex
    width: float
    along: float = 0.0
    """m along the route from our car; negative behind it."""

    @classmethod
    def of(cls, waypoint: Any, sense: int = 1) -> "Point":
        pose, width = waypoint.transform, max(waypoint.lane_width, LEAST_LANE_WIDTH)
        at = pose.location
        return cls(complex(at.x, at.y), at.z, sense * direction(pose.rotation.yaw), width)

    def offset(self, body: Body) -> complex:
        """How far the body is ahead of this point (real) and to its right (imaginary)."""
        return (complex(*body.centre[:2]) - self.at) / self.heading


def direction(yaw: float) -> complex:
    return cmath.rect(1, math.radians(yaw))


@functools.lru_cache(maxsize=1)
def waypoint_grid(roads: Any) -> dict[tuple[float, float], list[Any]]:
    """The map's waypoints by 4 m square: `get_waypoint` gives one lane, junctions stack many."""
    grid = defaultdict(list)
    for waypoint in roads.generate_waypoints(1.0):
        at = waypoint.transform.location
        grid[at.x // 4, at.y // 4].append(waypoint)
    return dict(grid)


def lanes_under(roads: Any, ego: Body, sense: int) -> list[Any]:
    """A waypoint of each lane that we may be driving along (1) or against (-1), the best first."""
    grid, (x, y, z) = waypoint_grid(roads), ego.centre
    nearest: dict[tuple[int, int, int], tuple[float, float, Any]] = {}
    for i, j in itertools.product((-1, 0, 1), repeat=2):
        for waypoint in grid.get((x // 4 + i, y // 4 + j), ()):
            point = Point.of(waypoint, sense)
            offset, turn = point.offset(ego), abs(cmath.phase(direction(ego.yaw) / point.heading))
            on_it = abs(offset.real) < 1.5 and abs(offset.imag) < (point.width + CAR_WIDTH) / 2
            if on_it and turn < math.pi / 3 and abs(z - point.z) < OTHER_LEVEL:
                lane = (waypoint.road_id, waypoint.section_id, waypoint.lane_id)
                if lane not in nearest or abs(offset) < nearest[lane][0]:
                    misfit = abs(offset.imag) + 3 * turn  # roughly that of the front bumper
                    nearest[lane] = (abs(offset), misfit, waypoint)
    ranked = sorted(nearest.values(), key=lambda it: it[1])
    return [waypoint for _, misfit, waypoint in ranked if misfit <= ranked[0][1] + FIT]


def follow(starts: list[Any], ego: Body, sense: int, way: int) -> list[list[Point]]:
    """Each route ahead (`way` 1) or behind (-1), over road ends and into all branches."""
    growing, routes = [], []
    for waypoint in starts:
        first = Point.of(waypoint, sense)
        growing.append((waypoint, [first._replace(along=-first.offset(ego).real)]))
    for _ in range(round(REACH / STEP)):
        before, growing = growing, []
        spare = MOST_ROUTES - len(before)
        for waypoint, route in before:
            onward = waypoint.next(STEP) if sense == way else waypoint.previous(STEP)
            if not onward:
                routes.append(route)
            for branch in onward[: 1 + max(spare, 0)]:
                point, last = Point.of(branch, sense), route[-1]
                along = last.along + way * abs(point.at - last.at)
                growing.append((branch, [*route, Point(*point[:4], along)]))
            spare -= len(onward[1:])
    return routes + [route for _, route in growing]


def grip_needed(route: list[Point], speed: float) -> float:
    """m/s² with which to brake before the route's bends, and then to take them."""
    grip = 0.0
    for start, end in zip(route, route[3:], strict=False):
        turn, length = abs(cmath.phase(end.heading / start.heading)), end.along - start.along
        if turn > 0 and length > 0:
            grip = max(grip, speed**2 / (length / turn + 2 * max(start.along, 0)))
    return grip


def nearest_point(route: list[Point], body: Body) -> tuple[float, Point]:
    """Where a route passes the body, and how badly. Of two passes, as on a loop, the first."""
    at, z = complex(*body.centre[:2]), body.centre[2]
    misses = [abs(at - it.at) + abs(z - it.z) + abs(it.along) / 50 for it in route]
    least = min(misses)
    return least, route[misses.index(least)]


class Lanes:
    """Where our lane leads, and where it came from. `ahead` is empty if we are on none."""

    def __init__(self, roads: Any, ego: Body) -> None:
        self.ego, self.speed = ego, (complex(*ego.velocity) / direction(ego.yaw)).real
        sense, starts = 1, lanes_under(roads, ego, 1)
        if not starts:  # overtaking on the other side
            sense, starts = -1, lanes_under(roads, ego, -1)
        self.behind = follow(starts[:1], ego, sense, -1)
        routes = [(grip_needed(it, self.speed), it) for it in follow(starts, ego, sense, 1)]
        routes.sort(key=lambda it: it[0])
        least = routes[0][0] if routes else 0
        self.ahead = [route for grip, route in routes if grip <= least + MOST_GRIP]
        """The routes that our speed allows, the easiest first."""
        self.likely = sum(grip <= least + USUAL_GRIP for grip, _ in routes)

    def place(self, other: Body) -> dict[str, Any] | None:
        """The vehicle as an object, measured along the lanes. None if it is not on our way."""
        passes = [nearest_point(route, other) for route in self.ahead]
        miss, point = min((nearest_point(it, other) for it in self.behind), key=lambda it: it[0])
        if miss < min(it[0] for it in passes):
            return self._measure(point, other)
        views = [self._measure(point, other) for _, point in passes]
        leads = [it for it in views if it and it["lane_offset"] == 0]
        elsewhere = [it for it in views[: self.likely] if it not in leads]
        if not leads:
            return views[0]
        lead = min(leads, key=lambda it: it["gap"])
        if not elsewhere or lead["gap"] <= -lead["rel_speed"] * LAST_CALL:
            return lead
        return elsewhere[0]

    def _measure(self, point: Point, other: Body) -> dict[str, Any] | None:
        offset, velocity = point.offset(other), complex(*other.velocity) / point.heading
        facing = direction(other.yaw) / point.heading
        gap, left = bumper_gap(point.along + offset.real, self.ego, other), -offset.imag
        closing = self.speed - velocity.real
        if abs(other.centre[2] - point.z) > OTHER_LEVEL or abs(offset.real) > 2 * STEP:
            return None  # on a bridge, or past the route's end
        # One that stands askew reaches further across.
        reach = CAR_WIDTH + abs(facing.imag) * max(other.length - CAR_WIDTH, 0) / 2
        in_lane = abs(left) < reach
        if facing.real < -0.5 and (not in_lane or abs(velocity) > 1):
            return None  # oncoming
        if in_lane and facing.real < 0.5 and abs(left - velocity.imag * gap / max(closing, 1)) > 5:
            return None  # it crosses, and will be gone when we get there
        lanes = 0 if in_lane else int(math.copysign(max(round(abs(left) / point.width), 1), left))
        return {"id": other.id, "gap": gap, "rel_speed": -closing, "lane_offset": lanes}


def bumper_gap(ahead: float, ego: Body, other: Body) -> float:
    return math.copysign(max(abs(ahead) - (ego.length + other.length) / 2, 0), ahead)


def to_sample(
    t: float,
    ego: Body,
    acceleration: tuple[float, float],
    yaw_rate: float,
    others: Iterable[Body],
    roads: Any = None,
) -> dict[str, Any]:
    """From the world frame and degrees to the car's own (x forward, y left) and radians."""
    cos, sin = math.cos(math.radians(ego.yaw)), math.sin(math.radians(ego.yaw))

    def seen_from_the_car(x: float, y: float) -> tuple[float, float]:
        return x * cos + y * sin, x * sin - y * cos

    speed, _ = seen_from_the_car(*ego.velocity)
    lanes, objects = roads and Lanes(roads, ego), []
    for other in sorted(others, key=lambda it: math.dist(it.centre, ego.centre)):
        dx, dy, dz = (theirs - ours for theirs, ours in zip(other.centre, ego.centre, strict=True))
        distance = math.hypot(dx, dy)
        oncoming = math.cos(math.radians(other.yaw - ego.yaw)) < -0.5
        if other.id == ego.id or distance > REACH or abs(dz) > OTHER_LEVEL + distance / 10:
            continue
        if lanes and lanes.ahead:
            if placed := lanes.place(other):
                objects.append(placed)
            continue
        ahead, left = seen_from_the_car(dx, dy)
        if ego.lane and other.lane and ego.lane[0] == other.lane[0]:  # holds in bends too
            if ego.lane[1] * other.lane[1] < 0:
                continue
            place = {"lane_offset": abs(ego.lane[1]) - abs(other.lane[1])}
        elif oncoming:
            continue
        else:
            place = {"lateral": left}
        gap = bumper_gap(ahead, ego, other)
        rel_speed = seen_from_the_car(*other.velocity)[0] - speed
        objects.append({"id": other.id, "gap": gap, "rel_speed": rel_speed, **place})

    sample = {"t": t, "speed": speed, "yaw_rate": -math.radians(yaw_rate)}
    if math.hypot(*acceleration) <= MAX_ACCEL:
        sample["accel_long"], sample["accel_lat"] = seen_from_the_car(*acceleration)
    return sample | {"objects": objects[:MOST_OBJECTS]}


def weather_fields(weather: Any) -> dict[str, str]:
    """CARLA gives rain, fog, dust and wetness from 0 to 100, and the sun's height in degrees.

    What was never set is -1 in its `Default` weather. A map without weather gives zeros.
    """
    sun, dust = (
        weather.sun_altitude_angle,
        getattr(weather, "dust_storm", 0),
    )  # older clients lack it
    haze = max(weather.precipitation, weather.fog_density, dust)
    water = max(weather.wetness, weather.precipitation, weather.precipitation_deposits)
    if not (sun or haze or water or weather.cloudiness or weather.sun_azimuth_angle):
        return {}
    fields = {}
    if sun < -6 or haze > 20:
        fields["visibility"] = "poor"
    elif sun != -1 or min(weather.precipitation, weather.fog_density) >= 0:
        fields["visibility"] = "fair" if sun < 20 else "good"
    if water >= 0:
        fields["surface"] = "wet" if water > 20 else "dry"
    return fields


def lane_fields(waypoint: Any) -> dict[str, int]:
    """The driving lanes in our direction, where traffic keeps right. Nothing in a junction."""
    if waypoint is None or waypoint.is_junction:
        return {}

    def count(step: str) -> int:
        lanes, lane = 0, getattr(waypoint, step)()
        while lane and lane.lane_type == waypoint.lane_type and lane.lane_id * waypoint.lane_id > 0:
            lanes, lane = lanes + 1, getattr(lane, step)()
        return lanes

    lane = count("get_right_lane") + 1
    return {"lane": lane, "lanes": lane + count("get_left_lane")}


def observe(world: Any, roads: Any, snapshot: Any, role: str) -> dict[str, Any] | None:
    """The sample of one tick; None while no vehicle has the role."""
    bodies, ego = [], None
    for actor in world.get_actors().filter("vehicle.*"):
        if (seen := snapshot.find(actor.id)) is None:
            continue
        pose, velocity, box = seen.get_transform(), seen.get_velocity(), actor.bounding_box
        at, forward = pose.location, pose.get_forward_vector()
        centre = (at.x + forward.x * box.location.x, at.y + forward.y * box.location.x, at.z)
        waypoint = roads.get_waypoint(at, project_to_road=False)
        lane = waypoint and not waypoint.is_junction and (waypoint.road_id, waypoint.lane_id)
        motion = (velocity.x, velocity.y)
        body = Body(actor.id, centre, pose.rotation.yaw, motion, 2 * box.extent.x, lane or None)
        bodies.append(body)
        if actor.attributes.get("role_name") == role:
            ego = (actor, body, seen.get_acceleration(), waypoint)
    if ego is None:
        return None
    actor, body, accel, waypoint = ego
    t, yaw_rate = snapshot.timestamp.elapsed_seconds, actor.get_angular_velocity().z
    sample = to_sample(t, body, (accel.x, accel.y), yaw_rate, bodies, roads)
    return sample | lane_fields(waypoint) | {"brake": actor.get_control().brake > 0}


def read_weather(world: Any) -> dict[str, str]:
    try:
        return weather_fields(world.get_weather())
    except RuntimeError:  # some servers refuse where a map has no weather
        return {}


def samples(simulator: Any, role: str) -> Iterator[dict[str, Any]]:
    """A sample for each tick, through pauses and changes of map."""
    episode, roads, weather, weather_at, trouble = None, None, {}, -math.inf, None
    while True:
        try:
            snapshot = simulator.get_world().wait_for_tick()
            world = simulator.get_world()  # the tick may be the first of a new one
            if world.id != episode:
                roads, episode, weather_at = world.get_map(), world.id, -math.inf
            sample = observe(world, roads, snapshot, role)
        except RuntimeError as error:  # all that CARLA raises: a time-out, a car that has gone
            if str(error) != trouble:
                print(f"Waiting for CARLA: {error}", file=sys.stderr)
            trouble = str(error)
            time.sleep(0.05)
            continue
        trouble = None
        if sample:
            if abs(sample["t"] - weather_at) >= 1:  # asking takes a call to the server
                weather, weather_at = read_weather(world), sample["t"]
            yield sample | weather


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--carla-host", default="127.0.0.1")
    parser.add_argument("--carla-port", type=int, default=2000)
    parser.add_argument("--host", default="127.0.0.1", help="the MQTT broker")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--role", default="hero", help="the car's role_name, and its vehicle id")
    args = parser.parse_args()

    import carla
    import paho.mqtt.client as mqtt

    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    try:
        client.connect(args.host, args.port)
    except OSError as error:
        sys.exit(f"no broker at {args.host}:{args.port} ({error}); start `hprs serve`")
    client.loop_start()  # reconnects by itself
    for sample in samples(carla.Client(args.carla_host, args.carla_port), args.role):
        client.publish(f"hprs/v1/{args.role}/telemetry", json.dumps(sample))


if __name__ == "__main__":
    main()
