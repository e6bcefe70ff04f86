"""Points in any order are sorted on disk: by track for their motion, then by time into samples."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import Any

from monitor.errors import InputError
from monitor.logs.file import LogFile, as_vehicle_id
from monitor.logs.store import Store, temporary_store
from monitor.logs.traffic.conventions import Conventions, conventions_of
from monitor.logs.traffic.moments import Duplicates, one_frame, with_departures
from monitor.logs.traffic.motion import own_motion
from monitor.logs.traffic.plane import Plane, body_of
from monitor.logs.traffic.points import Point
from monitor.readings import Item, Note, Notice

Surroundings = Callable[[LogFile, list[Point]], Iterable[dict[str, Any]]]
"""Takes all points of one moment, and gives each the fields that depend on the others."""

_BY_TRACK = "scene, vehicle, t, line"
_RATE_ERROR = 0.03
"""Boxes that are cut by the picture's edge move too little, so a rate is rounded this far."""
_MISMATCH = 1.25
"""Positions and speeds that differ by this factor are not in the same units."""


class _WithMotion(Point):
    """A point whose own motion is worked out."""


def on_a_plane(file: LogFile, points: list[Point]) -> Iterator[dict[str, Any]]:
    bodies = [body_of(point, file.settings) for point in points]
    plane = Plane(filter(None, bodies), file.settings)
    for point, body in zip(points, bodies, strict=True):
        yield {"objects": plane.objects(body)} if body and point.has_driver else {}


def read_scenes(
    file: LogFile,
    points: Iterable[Point | Notice],
    surroundings: Surroundings = on_a_plane,
    *,
    in_frames: bool = False,
    known: Conventions | None = None,
) -> Iterator[Item]:
    """`known` is for a format whose conventions need not be found from its rows."""

    def readings() -> Iterator[Item]:
        with temporary_store(file) as store:
            yield from store.fill(Point, points)
            found = known or conventions_of(store.rows(Point, _BY_TRACK))
            rate, has_neighbours = 1.0, True
            if in_frames:
                rate = _frame_rate(file, found)
                yield file.remark(
                    f"there are {rate:g} frames a second, by the positions and speeds"
                )
            elif found.time_unit is not None and not 1 / _MISMATCH < found.time_unit < _MISMATCH:
                has_neighbours = False
                yield file.doubt(
                    "unit",
                    f"the positions move {found.time_unit:.3g} times as far as speed and time say, "
                    "so neighbours are unknown. Write the units in the header, as in time (ms) or "
                    "speed (km/h)",
                )
            if surroundings is on_a_plane and not known:  # one track may be a log of one car
                has_neighbours &= store.count_distinct(Point, "vehicle") > 1
            if not found.heading:
                yield file.remark(
                    "the headings do not follow the direction of travel, and are not used"
                )
            yield from store.fill(_WithMotion, _with_motion(file, store, found, rate))
            rows = store.last_pass(_WithMotion, "scene, t, line")
            for _, moment in itertools.groupby(rows, attrgetter("scene", "t")):
                yield from _samples(file, moment, surroundings if has_neighbours else None)

    return with_departures(readings(), file.settings.drives.max_gap)


def _frame_rate(file: LogFile, found: Conventions) -> float:
    if not found.time_unit:
        raise InputError(
            f"{file.path} counts frames, and has no moving vehicle with a speed that would "
            "show their rate; add a column of time"
        )
    rate = 1 / found.time_unit
    usual = (5 * round(rate / 5), round(rate), float(f"{rate:.3g}"))
    return next(it for it in usual if abs(it - rate) <= _RATE_ERROR * rate)


def _with_motion(
    file: LogFile, store: Store, found: Conventions, rate: float
) -> Iterator[Point | Note]:
    scenes, duplicates, walkers = store.count_distinct(Point, "scene"), Duplicates(), 0
    names: set[str] = set()
    tracks = store.rows(Point, "scene, vehicle, walks, t, line")
    for (scene, vehicle, walks), track in itertools.groupby(
        tracks, attrgetter("scene", "vehicle", "walks")
    ):
        name = as_vehicle_id(f"{scene[-24:]}:{vehicle}" if scenes > 1 else vehicle)
        if name in names:
            name = f"{name[:52]}-{len(names) + 1}"
        names.add(name)
        walkers += walks
        distinct = duplicates.without(track, same="t")
        renamed = (it._replace(vehicle=name, t=round(it.t / rate, 6)) for it in distinct)
        yield from own_motion(renamed, found, file.settings.drives.max_gap)
    if repeats := duplicates.count:
        yield file.remark(f"{repeats:,} duplicate rows repeat a vehicle and time, and were dropped")
    if walkers:
        yield file.remark(
            f"{walkers:,} tracks have no driver, as pedestrians, and are obstacles only"
        )


def _samples(
    file: LogFile, moment: Iterable[Point], surroundings: Surroundings | None
) -> Iterator[Item]:
    points = one_frame(file, moment)
    around = surroundings(file, points) if surroundings else ({} for _ in points)
    for point, others in zip(points, around, strict=True):
        if point.has_driver:
            fields: dict[str, Any] = {"vehicle": point.vehicle, "t": point.t}
            for name in ("speed", "accel_long", "accel_lat", "yaw_rate"):
                if (value := getattr(point, name)) is not None:
                    fields[name] = round(value, 6)
            yield from file.items(point.line, file.parse(fields | others))
