"""Trajectories in a world frame, a row for each road user and time, as INTERACTION and inD."""

from collections.abc import Iterator

from monitor.containers.table import Table
from monitor.logs.columns import Columns
from monitor.logs.file import LogFile
from monitor.logs.formats import own
from monitor.logs.traffic.points import read_points
from monitor.logs.traffic.scenes import read_scenes
from monitor.notation.units import name_key, title_key
from monitor.readings import Item

_AXES = {
    "{}": "{} {}center {}centre center{} centre{} position{} pos{} {}position {}pos location{} "
    "loc{} world{} global{}",
    "v{}": "v{} {}velocity velocity{} vel{} {}vel speed{} {}speed",
    "a{}": "a{} {}acceleration acceleration{} acc{} accel{} {}acc",
}
_NAMES = {
    "scene": "caseid recordingid scenarioid sceneid",
    "vehicle": "trackid vehicleid vehicle vehid carid agentid objectid actorid id name",
    "t": "time timestamp simtime simulationtime elapsedtime t",
    "frame": "frame frameid framenum framenumber timestep step",
    "kind": "agenttype objecttype vehicletype class type category",
    "speed": "speed velocity vehiclespeed v",
    "heading": "psi heading yaw headingangle yawangle orientation angle theta h",
    "accel_long": "accellong lonacceleration longitudinalacceleration",
    "accel_lat": "accellat latacceleration lateralacceleration",
    "yaw_rate": "yawrate",
    "length": "length vehiclelength",
    "width": "width vehiclewidth",
} | {
    name.format(axis): others.replace("{}", axis) for name, others in _AXES.items() for axis in "xy"
}
"""The likeliest name comes first."""


def columns_spelt(header: list[str], names: dict[str, str]) -> Columns:
    """For each of our names, the columns that have the first of its spellings that occurs."""
    places: Columns = {}
    for index, title in enumerate(header):
        for key in {name_key(title), title_key(title)}:
            places.setdefault(key, []).append(index)
    found = {
        name: next((places[it] for it in spellings.split() if it in places), None)
        for name, spellings in names.items()
    }
    return {name: indexes for name, indexes in found.items() if indexes}


def with_t_and_speed(found: Columns) -> Columns:
    """With the columns from which `t` and `speed` come, by which a table is recognised."""
    speed = found.get("speed") or found.get("vx") or found["x"]
    return found | {"t": found.get("t") or found["frame"], "speed": speed}


def _track_columns(header: list[str]) -> Columns:
    found = columns_spelt(header, _NAMES)
    for x, y in (("vx", "vy"), ("ax", "ay")):
        if not (x in found and y in found):
            found = {name: it for name, it in found.items() if name not in (x, y)}
    if "t" in found:
        found.pop("frame", None)
    needs = (["vehicle"], ["t", "frame"], ["x"], ["y"], ["vx", "speed", "heading"])
    return {} if any(found.keys().isdisjoint(either) for either in needs) else found


def columns(header: list[str]) -> Columns:
    if not (found := _track_columns(header)):
        return {}
    ours = own.columns(header)
    more = ours.keys() - _NAMES.keys() - {"lane"}
    plain = "vehicle" in header and ("lane" in ours or found.keys().isdisjoint(("vx", "heading")))
    if "t" in ours and "speed" in ours and (more or plain):
        return {}  # a log of samples that has positions too
    return with_t_and_speed(found)


def read(file: LogFile, table: Table) -> Iterator[Item]:
    found = _track_columns(table.header)
    return read_scenes(file, read_points(file, table, {"": found}), in_frames="frame" in found)
