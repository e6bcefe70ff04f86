"""What surrounds a vehicle in SUMO.

Neighbours come from SUMO itself, which sees across junctions and along routes. Only what the
chosen vehicles need is asked for, and once a step, so a large network costs no more than a small.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import Any

from traci import constants as tc

from monitor.settings.core import Traffic

AHEAD, BEHIND = 1, -1
_MOST_IN_A_ROW = 8
_RIGHT, _LEADERS = 1, 2
"""Bits of getNeighbors' mode. Its right is the side of the slow lane, also in left-hand nets."""

_SUBSCRIBED = {
    "getSpeed": tc.VAR_SPEED,
    "getAcceleration": tc.VAR_ACCELERATION,
    "getAngle": tc.VAR_ANGLE,
    "getSignals": tc.VAR_SIGNALS,
    "getRoadID": tc.VAR_ROAD_ID,
    "getLaneIndex": tc.VAR_LANE_INDEX,
    "getLanePosition": tc.VAR_LANEPOSITION,
    "getLength": tc.VAR_LENGTH,
    "getMinGap": tc.VAR_MINGAP,
    "getVehicleClass": tc.VAR_VEHICLECLASS,
}


class Surroundings:
    def __init__(self, sumo: Any, traffic: Traffic, reach: float) -> None:
        self._sumo, self._traffic, self._reach = sumo, traffic, reach
        self._answers: dict[Hashable, Any] = {}
        self._roads: dict[tuple[str, str], tuple[float, list[int]]] = {}

    def follow(self, car: str) -> None:
        """Have this vehicle's own values sent with each step."""
        self._sumo.vehicle.subscribe(car, tuple(_SUBSCRIBED.values()))

    def next_step(self) -> None:
        self._answers.clear()

    def ask(self, getter: str, car: str, *args: Any) -> Any:
        """The answer of one of traci.vehicle's getters at this step."""
        sent = self._sumo.vehicle.getSubscriptionResults(car)
        if sent and getter in _SUBSCRIBED:
            return sent[_SUBSCRIBED[getter]]
        return self._once(getattr(self._sumo.vehicle, getter), car, *args)

    def _once(self, question: Callable[..., Any], *args: Any) -> Any:
        key = (question, args)
        if key not in self._answers:
            self._answers[key] = question(*args)
        return self._answers[key]

    def objects(self, car: str) -> list[dict[str, Any]]:
        """The nearest vehicle each way in three lanes, and the next while they are surrounding."""
        speed, found = self.ask("getSpeed", car), {}
        fast_side = 1 if self._traffic.keep == "right" else -1
        for side in (0, 1, -1):
            for way in (AHEAD, BEHIND):
                for other, gap in self._row(car, side, way):
                    rel_speed = self.ask("getSpeed", other) - speed
                    if other != car and other not in found:
                        found[other] = {
                            "id": other[:128],
                            "gap": round(way * gap, 3) if gap > 0 else 0.0,
                            "rel_speed": round(rel_speed, 6),
                            "lane_offset": side * fast_side,
                        }
                    if gap >= self._traffic.surrounding_time * abs(rel_speed):
                        break
        return list(found.values())

    def _row(self, car: str, side: int, way: int) -> Iterator[tuple[str, float]]:
        """One lane's vehicles, outwards from `car`, with their gaps. An overlap is negative."""
        passed = 0.0
        for _ in range(_MOST_IN_A_ROW):
            other, gap = self._next(car, side, way)
            if not other or passed + gap > self._reach:
                return
            yield other, passed + gap
            car, side, passed = other, 0, passed + gap + self.ask("getLength", other)

    def _next(self, car: str, side: int, way: int) -> tuple[str, float]:
        if side:
            mode = (_RIGHT if side < 0 else 0) | (_LEADERS if way == AHEAD else 0)
            answer = min(self.ask("getNeighbors", car, mode), key=lambda it: it[1], default=None)
        else:
            answer = self.ask("getLeader" if way == AHEAD else "getFollower", car, self._reach)
        if not answer or not answer[0]:
            return "", 0
        other, gap = answer
        gap += self.ask("getMinGap", car if way == AHEAD else other)  # SUMO leaves it out
        if gap < 0 and -gap > self.ask("getLength", car) + self.ask("getLength", other):
            return "", 0  # no overlap is that deep: it is SUMO's mark for crossing traffic
        return other, gap

    def lanes(self, car: str) -> dict[str, int]:
        """`lane` and `lanes`, among those that the vehicle may use. Nothing in a junction."""
        edge, index = self.ask("getRoadID", car), self.ask("getLaneIndex", car)
        if edge.startswith(":"):
            return {}
        _, usable = self._road(edge, car)
        return {"lane": usable.index(index) + 1, "lanes": len(usable)} if index in usable else {}

    def density(self, car: str) -> float | None:
        """Vehicles per km and lane within reach along the route. None in a junction."""
        route, here = self.ask("getRoute", car), self.ask("getRouteIndex", car)
        if self.ask("getRoadID", car) != route[here]:
            return None
        reach, count, lane_metres = self._reach, 0, 0.0
        position = self.ask("getLanePosition", car)
        while here > 0 and position < reach:
            here -= 1
            position += self._road(route[here], car)[0]
        for edge in route[here:]:  # `position` is measured from the start of this edge
            if position < -reach:
                break
            length, usable = self._road(edge, car)
            start, end = max(position - reach, 0), min(position + reach, length)
            others = self._once(self._sumo.edge.getLastStepVehicleIDs, edge)
            count += sum(start <= self.ask("getLanePosition", other) <= end for other in others)
            lane_metres += max(end - start, 0) * len(usable)
            position -= length
        # On less road than the reach, the car alone would make dense traffic.
        return round(count * 1000 / max(lane_metres, reach), 1)

    def _road(self, edge: str, car: str) -> tuple[float, list[int]]:
        """An edge's length, and the indices of the lanes that are open to the vehicle's class."""
        kind = self.ask("getVehicleClass", car)
        if (edge, kind) not in self._roads:
            lane, indices = self._sumo.lane, range(self._sumo.edge.getLaneNumber(edge))
            usable = [i for i in indices if kind not in lane.getDisallowed(f"{edge}_{i}")]
            self._roads[edge, kind] = (lane.getLength(f"{edge}_0"), usable)
        return self._roads[edge, kind]
