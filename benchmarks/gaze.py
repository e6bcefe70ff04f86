"""What watching the eyes is worth on the 100-Car drives: python -m benchmarks.gaze FOLDER

Every figure is a run of the real monitor. Nothing is timed, so each run gives the same result.
"""

import argparse
import csv
import gzip
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.hazard import Samples, load
from benchmarks.hazard_rating import Drive, rate, read_drives
from monitor import Alert, Settings
from monitor.alerts.kinds import CAUSES
from monitor.api import alert_ids
from monitor.signals import Signals
from monitor.telemetry import PlainSample, ticks
from monitor.vehicle import Rules, Vehicle

SETTINGS = Settings()
STEP = 0.1
OFF_ROAD = ("mirror", "away")
Alerts = dict[str, list[Alert]]


def with_gaze(samples: Samples, path: Path) -> Samples:
    rows = defaultdict(dict)
    with gzip.open(path, "rt", newline="") as file:
        for row in csv.DictReader(file):
            rows[row["vehicle"]][float(row["t"])] = row["gaze"] or None

    def joined(name: str) -> Iterator[PlainSample]:
        signals = Signals(SETTINGS)
        for sample in samples[name]:
            if sample.t in rows[name]:
                signals.offer({"gaze": rows[name][sample.t]}, ticks(sample.t))
            signals.fill(joined := sample.replace())
            yield joined

    return {name: list(joined(name)) for name in samples}


def alerts_of(samples: Samples, settings: Settings = SETTINGS) -> Alerts:
    rules = Rules(settings, alert_ids())
    vehicles = {name: Vehicle(name, rules) for name in samples}
    return {
        name: [alert for sample in drive for alert in vehicles[name].update(sample)]
        for name, drive in samples.items()
    }


def spells(samples: Samples, gazes: tuple[str, ...], seconds: float) -> Iterator[tuple[str, float]]:
    """By plain counting: where an unbroken run has lasted that long, at 20 km/h or more."""
    for name, drive in samples.items():
        for inside, run in itertools.groupby(drive, lambda it: it.gaze in gazes):
            first, *rest = run
            due = [
                it for it in rest if round(it.t - first.t, 3) >= seconds and it.speed >= 20 / 3.6
            ]
            if inside and due:
                yield name, due[0].t


def is_told(alerts: Alerts, kind: str, name: str, t: float) -> bool:
    so_far = [alert for alert in alerts[name] if alert.kind == kind and alert.t <= t]
    return bool(so_far) and so_far[-1].active


def looked_away(drive: Drive, samples: list[PlainSample]) -> bool:
    """For 1 s of the 4 s before the hardest braking."""
    before = (it for it in samples if 0 <= drive.hardest_braking - it.t <= 4)
    return sum(it.gaze in (*OFF_ROAD, "closed") for it in before) * STEP >= 1 - 1e-9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds drives.jsonl.gz, gaze.csv.gz, events.csv")
    folder = parser.parse_args().folder
    paths = [folder / name for name in ("drives.jsonl.gz", "gaze.csv.gz", "events.csv")]
    if missing := [str(path) for path in paths if not path.exists()]:
        parser.error(f"{', '.join(missing)} does not exist")
    blind, drives = load(paths[0]), read_drives(paths[2])
    seeing = with_gaze(blind, paths[1])
    runs = {"Without gaze": alerts_of(blind), "With gaze": alerts_of(seeing)}

    alerts = runs["With gaze"]
    hours = sum(bool(it.gaze) for drive in seeing.values() for it in drive) * STEP / 3600
    every = itertools.chain(*alerts.values())
    episodes = {(it.id, cause) for it in every for cause in getattr(it, "causes", ())}
    counts = Counter(cause for _, cause in episodes)
    print(f"| Cause | Episodes in {hours:.1f} h of known gaze | An hour |\n|---|---|---|")
    for cause in CAUSES:
        print(f"| `{cause}` | {counts[cause]} | {counts[cause] / hours:.1f} |")
    for what, kind, found in (
        ("long glances", "distraction", list(spells(seeing, OFF_ROAD, 3))),
        ("closures", "drowsiness", list(spells(seeing, ("closed",), 1))),
    ):
        print(
            f"\n{sum(is_told(alerts, kind, *it) for it in found)} of {len(found)} {what} are told"
        )

    away = [it for it in drives if it.is_conflict and looked_away(it, seeing[it.name])]
    print(f"\n| Guard | Caught, of {len(away)} | Their median lead | Of all | Nuisance an hour |")
    print("|---|---|---|---|---|")
    for title, run in runs.items():
        raised = {
            name: [it.t for it in its if (it.kind, it.event) == ("hazard", "raised")]
            for name, its in run.items()
        }
        some, whole = rate(away, raised), rate(drives, raised)
        print(
            f"| {title} | {len(some.leads)} | {some.median_lead:.2f} s "
            f"| {len(whole.leads)} | {whole.per_hour:.1f} |"
        )


if __name__ == "__main__":
    main()
