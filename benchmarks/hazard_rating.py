"""Rates the times of alerts against the labelled events of the 100-Car drives."""

import csv
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from scipy import stats

Raised = Mapping[str, Sequence[float]]
"""For each drive, the times at which an alert was raised."""


@dataclass(frozen=True)
class Drive:
    name: str
    is_conflict: bool
    ordinary: tuple[float, float]
    """An alert in this stretch is a nuisance."""
    in_time: tuple[float, float]
    """An alert in this stretch catches the conflict."""
    hardest_braking: float


def read_drives(events: Path) -> list[Drive]:
    with events.open(newline="") as file:
        return [
            Drive(
                name=row["vehicle"],
                is_conflict=row["forward"] == "1",
                ordinary=(float(row["first_t"]) + 2, float(row["event_t"]) - 10),
                in_time=(float(row["event_t"]) - 3, float(row["peak_t"]) - 0.5),
                hardest_braking=float(row["peak_t"]),
            )
            for row in csv.DictReader(file)
        ]


@dataclass(frozen=True)
class Rating:
    conflicts: int
    leads: list[float]
    """s from the first timely alert to the hardest braking, for each conflict that was caught."""
    nuisances: int
    hours: float

    @property
    def caught(self) -> float:
        return len(self.leads) / self.conflicts

    @property
    def per_hour(self) -> float:
        return self.nuisances / self.hours

    @property
    def median_lead(self) -> float | None:
        return statistics.median(self.leads) if self.leads else None

    def caught_interval(self) -> tuple[float, float]:
        """95%, by Wilson's method."""
        low, high = stats.binomtest(len(self.leads), self.conflicts).proportion_ci(method="wilson")
        return low, high

    def per_hour_interval(self) -> tuple[float, float]:
        """95%, exact for a Poisson count."""
        low = stats.gamma.ppf(0.025, self.nuisances) if self.nuisances else 0
        return low / self.hours, stats.gamma.ppf(0.975, self.nuisances + 1) / self.hours


def rate(drives: Sequence[Drive], raised: Raised) -> Rating:
    def during(drive: Drive, stretch: tuple[float, float]) -> list[float]:
        return sorted(t for t in raised.get(drive.name, ()) if stretch[0] <= t <= stretch[1])

    conflicts = [drive for drive in drives if drive.is_conflict]
    return Rating(
        conflicts=len(conflicts),
        leads=[it.hardest_braking - ts[0] for it in conflicts if (ts := during(it, it.in_time))],
        nuisances=sum(len(during(drive, drive.ordinary)) for drive in drives),
        hours=sum(max(0, drive.ordinary[1] - drive.ordinary[0]) for drive in drives) / 3600,
    )
