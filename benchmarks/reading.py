"""How `hprs score` grows with a log: time and peak memory at ten times the rows, over those at one.

    python -m benchmarks.reading [--share 1] [FORMAT ...]

Each format has a process of its own, which scores the shorter log once to import all that it needs.
Then it scores the longer one, with the shorter twice before and twice after. Times are CPU times,
and memory is the peak resident size.
"""

import argparse
import contextlib
import io
import json
import math
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

CARS = 20
"""In the formats with many vehicles. A row is one car at one time."""


def drive(rows: int) -> Iterator[tuple[float, float, float]]:
    for step in range(rows):
        t = step / 10
        yield t, round(20 + 3 * math.sin(t / 3), 3), round(math.cos(t / 3), 3)


def traffic(rows: int) -> Iterator[tuple[float, list[tuple[int, int, float, float]]]]:
    """Each time, with each car's number, lane, position and speed."""
    for t, speed, _ in drive(rows // CARS):
        yield t, [(car, car % 3, round(car * 15 + t * 20, 2), speed) for car in range(CARS)]


def jsonl(rows: int) -> Iterator[str]:
    return (json.dumps({"t": t, "speed": v, "accel_long": a}) for t, v, a in drive(rows))


def json_array(rows: int) -> Iterator[str]:
    yield "["
    for number, line in enumerate(jsonl(rows), 1):
        yield "  " + line.replace(", ", ",\n   ") + "," * (number < rows)
    yield "]"


def csv(rows: int) -> Iterator[str]:
    yield "t;Speed (m/s);accel_long"
    yield from (f"{t};{v};{a}".replace(".", ",") for t, v, a in drive(rows))


def scaner(rows: int) -> Iterator[str]:
    yield "time\t[00].VehicleUpdate-speed.001\t[00].VehicleUpdate-accel.001"
    yield from (f"{t}\t{v}\t{a}" for t, v, a in drive(rows))


def obd(rows: int) -> Iterator[str]:
    yield "Device Time,Speed (OBD)(km/h)"
    start = datetime(2025, 7, 14, tzinfo=UTC)
    for t, v, _ in drive(rows):
        yield f"{start + timedelta(seconds=t):%d-%b-%Y %H:%M:%S.%f},{v * 3.6:.0f}"


def car_scanner(rows: int) -> Iterator[str]:
    yield '"SECONDS";"PID";"VALUE";"UNITS"'
    for t, v, _ in drive(rows):
        yield f'"{t}";"Vehicle speed";"{v * 3.6:.0f}";"km/h"'
        yield f'"{t + 0.05:.2f}";"Engine RPM";"{v * 90:.0f}";"rpm"'


def openacc(rows: int) -> Iterator[str]:
    cars = range(1, CARS + 1)
    yield ",".join(["Time", *(f"Speed{n}" for n in cars), *(f"IVS{n}" for n in cars[:-1])])
    for t, v, _ in drive(rows // CARS):
        yield ",".join(map(str, [t, *[v] * CARS, *[30] * (CARS - 1)]))


def ngsim(rows: int) -> Iterator[str]:
    yield "Vehicle_ID,Global_Time,Local_Y,v_Vel,Lane_ID"
    for t, cars in traffic(rows):
        yield from (f"{car},{t * 1000:.0f},{y},{v},{lane + 1}" for car, lane, y, v in cars)


def fcd(rows: int) -> Iterator[str]:
    yield "<fcd-export>"
    for t, cars in traffic(rows):
        yield f'<timestep time="{t}">'
        for car, lane, y, v in cars:
            yield f'<vehicle id="{car}" speed="{v}" pos="{y}" lane="road_{lane}"/>'
        yield "</timestep>"
    yield "</fcd-export>"


def fcd_csv(rows: int) -> Iterator[str]:
    yield "timestep_time;vehicle_id;vehicle_speed;vehicle_pos;vehicle_lane"
    for t, cars in traffic(rows):
        yield from (f"{t};{car};{v};{y};road_{lane}" for car, lane, y, v in cars)


def tracks(rows: int) -> Iterator[str]:
    yield "track_id,time,x,y,heading"
    for t, cars in traffic(rows):
        yield from (f"{car},{t},{x},{lane * 3.5},0" for car, lane, x, _ in cars)


def highd(rows: int) -> Iterator[str]:
    yield "frame,id,x,width,xVelocity,laneId"
    for t, cars in traffic(rows):
        yield from (f"{t * 10:.0f},{car},{x},5,20,{lane + 6}" for car, lane, x, _ in cars)


def esmini(rows: int) -> Iterator[str]:
    names = "Entity_Name Current_Speed World_Position_X World_Position_Y World_Heading_Angle"
    yield ",".join(["TimeStamp", *(f"#{n + 1} {it}" for n in range(CARS) for it in names.split())])
    for t, cars in traffic(rows):
        yield ",".join([str(t), *(f"{car},{v},{x},{lane * 3.5},0" for car, lane, x, v in cars)])


TEXTS: dict[str, Callable[[int], Iterator[str]]] = {
    it.__name__: it
    for it in (
        jsonl,
        json_array,
        csv,
        scaner,
        obd,
        car_scanner,
        openacc,
        ngsim,
        fcd,
        fcd_csv,
        tracks,
        highd,
        esmini,
    )
}


def parquet(rows: int, path: Path) -> None:
    import pandas as pd

    pd.DataFrame(drive(rows), columns=["t", "speed", "accel_long"]).to_parquet(path)


def mdf(rows: int, path: Path) -> None:
    import numpy as np
    from asammdf import MDF, Signal

    t, speed, accel = np.array(list(drive(rows))).T
    with MDF() as file:
        file.append([Signal(speed, t, name="speed", unit="m/s")])
        file.append([Signal(accel[::2], t[::2], name="accel_long", unit="m/s^2")])
        file.save(path.with_suffix(".mf4"), compression=2).replace(path)


BINARIES = {"parquet": parquet, "mdf": mdf}
ROWS = {
    **dict.fromkeys(("jsonl", "json_array"), 20_000),
    **dict.fromkeys(("csv", "scaner", "parquet"), 100_000),
    **dict.fromkeys(("obd", "car_scanner", "openacc", "mdf", "xlsx"), 10_000),
    **dict.fromkeys(("ngsim", "fcd", "fcd_csv", "tracks", "highd", "esmini"), 4_000),
}
"""Of the shorter log: about half a second's worth."""


def write(form: str, rows: int, path: Path) -> None:
    if form in TEXTS:
        with path.open("w") as file:
            file.writelines(line + "\n" for line in TEXTS[form](rows))
        return
    if form in BINARIES:
        BINARIES[form](rows, path)
        return
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["t", "speed", "accel_long"])
    for row in drive(rows):
        sheet.append(row)
    book.save(path)


class _Lines(io.TextIOBase):
    count = 0

    def write(self, text: str) -> int:
        self.count += text.count("\n")
        return len(text)


def scored(path: str, rows: int) -> tuple[float, float]:
    """CPU seconds, and the peak so far in MiB."""
    from monitor.cli import app

    states, start = _Lines(), time.process_time()
    with contextlib.redirect_stdout(states):  # type: ignore[type-var]
        app(["score", "--strict", "--jobs", "1", path], standalone_mode=False)
    seconds = time.process_time() - start
    if states.count != rows:
        sys.exit(f"{path}: {states.count} states for {rows} rows")
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def compare(form: str, rows: int, short: str, long: str) -> None:
    _, *before = (scored(short, rows) for _ in range(3))
    seconds, peak = scored(long, 10 * rows)
    after = [scored(short, rows) for _ in range(2)]
    usual = statistics.mean(it[0] for it in (*before, *after))
    print(
        f"| {form} | {rows:,} | {seconds / usual:.1f} | {peak / before[-1][1]:.2f} "
        f"| {10 * rows / seconds:,.0f} | {peak:.0f} |"
    )


def in_a_child(*statements: str) -> None:
    """A child's peak starts at its parent's size, so ours stays small."""
    script = "; ".join(("from benchmarks.reading import *", *statements))
    child = subprocess.run(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, text=True, check=False
    )
    if child.returncode:
        sys.exit(child.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("formats", nargs="*", metavar="FORMAT", help=", ".join(ROWS))
    parser.add_argument("--share", type=float, default=1, help="of the rows, for a quick try")
    args = parser.parse_args()
    if unknown := set(args.formats) - set(ROWS):
        parser.error(f"unknown formats: {', '.join(unknown)}")
    print("| Format | Rows | Time ratio | Memory ratio | Rows a second | Peak MiB |")
    print("|---|---|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        short, long = (str(Path(folder, it)) for it in ("short", "long"))
        for form in args.formats or ROWS:
            rows = math.ceil(ROWS[form] * args.share / CARS) * CARS
            sizes = {short: rows, long: 10 * rows}
            in_a_child(*(f"write({form!r}, {size}, Path({it!r}))" for it, size in sizes.items()))
            in_a_child(f"compare({form!r}, {rows}, {short!r}, {long!r})")


if __name__ == "__main__":
    main()
